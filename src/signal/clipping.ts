// Samples at the converter's rails.
import { sum } from "../math/scalar.js";
import type { RawFrame } from "../radar/raw-frame.js";
import { fillGaps, type Gap } from "./gaps.js";
import type { Extreme, SampleScan } from "./scan.js";

/** Of signed converters of 12, 14 and 16 bits. Unsigned ones end at twice the top, plus one. */
const KNOWN_RAILS = [12, 14, 16].flatMap((bits) => {
  const half = 2 ** (bits - 1);
  return [-half, half - 1, 2 * half - 1];
});

/** A wider converter's largest sample may be a known rail by chance, but hardly three times. */
const MIN_TIES = 3;

/**
 * Any other rail must hold more samples than so many values next to it together. Noise thins out
 * toward its extreme. A rounded tone crowds there, but its last value holds at most 1/(√9 − 1), or
 * half, of what the next eight do.
 */
const NEIGHBOUR_VALUES = 8;

/** Of the span of all values. Finer than 16 bits, yet coarser than a float's rounding errors. */
const RESOLUTION = 2 ** -18;

/** The numbers of each row that lie at a rail. */
export function findClipping(raw: RawFrame, scan: SampleScan): Clipping {
  const [low, high] = [scan.low, scan.high].map((extreme) =>
    isRail(raw, scan, extreme) ? extreme.value : NaN,
  );
  if (Number.isNaN(low) && Number.isNaN(high)) return { gaps: [], high };
  const { samples, sampleCount, isReal } = raw;
  const gaps = scan.rows.flatMap((row) => {
    const missing = [];
    for (let i = 0; i < 2 * sampleCount; i += isReal ? 2 : 1) {
      const value = samples[2 * sampleCount * row + i];
      if (value === low || value === high) missing.push(i);
    }
    return missing.length > 0 ? [{ rows: [row], missing }] : [];
  });
  return { gaps, high };
}

export interface Clipping {
  readonly gaps: readonly Gap[];
  /** The upper rail, or NaN if only the lower one is reached. */
  readonly high: number;
}

/** Restores clipped numbers in place. The true value lies beyond its rail, never inside. */
export function restoreClipping(
  raw: RawFrame,
  liveRows: readonly number[],
  { gaps, high }: Clipping,
): void {
  fillGaps(raw, liveRows, gaps, (rail, estimate = rail) =>
    rail === high ? Math.max(rail, estimate) : Math.min(rail, estimate),
  );
}

function isRail(
  raw: RawFrame,
  { rows, low, high }: SampleScan,
  { value, count }: Extreme,
): boolean {
  if (count >= MIN_TIES && KNOWN_RAILS.includes(value)) return true;
  if (count <= NEIGHBOUR_VALUES) return false;
  const { samples, sampleCount } = raw;
  const step = raw.isReal ? 2 : 1;
  const unit = RESOLUTION * (high.value - low.value);
  // How often each of the nearest values occurs, by its distance from the extreme.
  const counts = new Map<number, number>();
  let reach = Infinity;
  for (const row of rows) {
    for (let i = 2 * sampleCount * row, end = i + 2 * sampleCount; i < end; i += step) {
      const distance = Math.round(Math.abs(samples[i] - value) / unit);
      if (distance > reach || distance === 0) continue;
      counts.set(distance, (counts.get(distance) ?? 0) + 1);
      if (counts.size <= NEIGHBOUR_VALUES) continue;
      counts.delete(Math.max(...counts.keys()));
      reach = Math.max(...counts.keys());
    }
  }
  return counts.size === NEIGHBOUR_VALUES && count > sum(counts.values());
}
