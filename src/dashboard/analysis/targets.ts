import { extent, least, max, median } from "d3-array";
import type { FrameResult } from "../../contract/frames.js";
import type { RadarDescription } from "../../contract/radar.js";
import type { Target } from "../../contract/targets.js";
import { chirpCountOf } from "./resolution.js";

/** 10 log₁₀ |b|², the scale of an image's `powerDb`. */
export const powerDbOf = ({ amplitude }: Target): number =>
  20 * Math.log10(Math.hypot(amplitude.re, amplitude.im));

/** The `count` targets of highest SNR, in the order given. */
export function strongest(targets: Target[], count: number): Target[] {
  if (targets.length <= count) return targets;
  const kept = new Set(targets.toSorted((a, b) => b.snrDb - a.snrDb).slice(0, count));
  return targets.filter((target) => kept.has(target));
}

/** The weakest of some targets, and how far it lies below the strongest. */
export function contrastOf(targets: Target[]): { weakest: Target | undefined; db: number } {
  const [leastDb = 0, mostDb = 0] = extent(targets, powerDbOf);
  return { weakest: least(targets, powerDbOf), db: mostDb - leastDb };
}

/**
 * Static over the ground. Where tracking does not judge that, it means within half a resolution
 * cell of zero Doppler: without `tracking`, and in the first bins, whose leakage travels with the
 * sensor. While the sensor's velocity is unknown, nothing counts as static.
 */
export function isStatic(
  radar: RadarDescription,
  { egoVelocityMps }: FrameResult,
  { isMoving, dopplerRad }: Target,
): boolean {
  if (typeof isMoving === "boolean") return !isMoving;
  if (egoVelocityMps === null) return false;
  return Math.abs(dopplerRad) < Math.PI / chirpCountOf(radar);
}

/** The end of a scale: the largest magnitude, or three medians if outliers lie beyond that. */
export function typicalReach(values: number[]): number {
  const magnitudes = values.map(Math.abs);
  return Math.min(max(magnitudes) ?? 0, 3 * (median(magnitudes) ?? 0));
}
