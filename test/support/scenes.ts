import type { SceneTarget, Target } from "../../src/contract/targets.js";
import { phasor, scale } from "../../src/math/complex.js";
import type { Random } from "../../src/math/random.js";
import { indices, toDegrees, toRadians, TWO_PI, wrap } from "../../src/math/scalar.js";
import type { Radar } from "../../src/radar/radar.js";
import { wholeFrame } from "../../src/pipeline/frame.js";
import type { Cube } from "../../src/radar/cube.js";

export const uniformArray = (count: number, spacing: number) =>
  indices(count).map((i) => i * spacing);

/** The array of Shang and Cheng's paper, under a random code of 64 chirps. */
export const PAPER_RADAR = {
  txPositionsLambda: uniformArray(10, 5),
  rxPositionsLambda: uniformArray(10, 0.5),
  code: { family: "random" as const, chirps: 64 },
};

/** The noise power that puts a paper scene's weakest target at 10 dB per sample. */
export const PAPER_NOISE_POWER = 1e-3;

export const sine = (azimuthDeg: number | null) => Math.sin(toRadians(azimuthDeg ?? 0));

/** A target of the given magnitude and a random phase. */
export function targetAt(u: number, dopplerRad: number, magnitude: number, random: Random) {
  const amplitude = scale(phasor(random.uniform(0, TWO_PI)), magnitude);
  return { azimuthDeg: toDegrees(Math.asin(u)), dopplerRad, amplitude };
}

/**
 * Targets in one bin over 20 dB, within ±60°, two cells apart or more on the paper's array. The
 * first and weakest is the paper's target of interest.
 */
export function paperScene(random: Random, count = 20): SceneTarget[] {
  const amplitude = scale(phasor(Math.PI / 4), 0.1);
  const targets = [{ azimuthDeg: 15, dopplerRad: 0.1, amplitude }];
  while (targets.length < count) {
    const [u, dopplerRad] = [sine(random.uniform(-60, 60)), random.uniform(-3, 3)];
    const isApart = (other: SceneTarget) =>
      Math.abs(u - sine(other.azimuthDeg)) > 0.04 || Math.abs(dopplerRad - other.dopplerRad) > 0.2;
    if (!targets.every(isApart)) continue;
    targets.push(targetAt(u, dopplerRad, 10 ** random.uniform(-1, 0), random));
  }
  return targets;
}

/** The distance between two targets, in resolution cells. */
export function cellsApart(radar: Radar, a: SceneTarget, b: SceneTarget): number {
  return Math.hypot(
    (sine(a.azimuthDeg) - sine(b.azimuthDeg)) * radar.area.apertureLambda,
    (wrap(a.dopplerRad - b.dopplerRad) * radar.area.dwellChirps) / TWO_PI,
  );
}

/** For each true target, the nearest unclaimed one of its bin within `gateCells`, if any. */
export function match(radar: Radar, truth: SceneTarget[], found: Target[], gateCells = 0.25) {
  const free = new Set(found);
  return truth.map((target): Target | undefined => {
    const distance = (other: Target) => cellsApart(radar, target, other);
    const [nearest] = [...free]
      .filter((other) => other.rangeBin === (target.rangeBin ?? 0) && distance(other) < gateCells)
      .sort((a, b) => distance(a) - distance(b));
    free.delete(nearest);
    return nearest;
  });
}

export const frameOf = (radar: Radar, cube: Cube, firstRangeBin = 0) =>
  wholeFrame(radar, { cube, warnings: [] }, { frameId: "f", firstRangeBin });
