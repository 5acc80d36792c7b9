// The one pass over all samples that every raw frame takes.
import { SlowtimeError } from "../contract/errors.js";
import { LIMITS } from "../contract/limits.js";
import type { RawFrame } from "../radar/raw-frame.js";

export interface Extreme {
  readonly value: number;
  /** How many numbers have that value. */
  readonly count: number;
}

export interface SampleScan {
  /** The rows that hold a signal. Lost chirps and dead receivers hold zeros. */
  readonly rows: readonly number[];
  /** The same rows, grouped by chirp. */
  readonly chirps: readonly (readonly number[])[];
  /** Of I and Q together, in those rows. */
  readonly low: Extreme;
  readonly high: Extreme;
}

/** Also refuses a sample that is not finite: after the FFT, nobody could tell which it was. */
export function scanSamples(raw: RawFrame): SampleScan {
  const { samples, chirpCount, rxCount, sampleCount } = raw;
  const step = raw.isReal ? 2 : 1;
  const rows: number[] = [];
  const chirps = Array.from({ length: chirpCount }, (): number[] => []);
  let low = Infinity;
  let high = -Infinity;
  let lowCount = 0;
  let highCount = 0;
  for (let row = 0; row < chirpCount * rxCount; row++) {
    const [start, end] = [2 * sampleCount * row, 2 * sampleCount * (row + 1)];
    let first = start;
    while (first < end && samples[first] === 0) first++;
    if (first === end) continue;
    rows.push(row);
    chirps[Math.floor(row / rxCount)].push(row);
    for (let i = start; i < end; i += step) {
      const value = samples[i];
      if (value > low && value < high) continue;
      if (!(Math.abs(value) <= LIMITS.sampleMagnitude)) throw invalidSample(raw, i);
      if (value <= low) {
        lowCount = value === low ? lowCount + 1 : 1;
        low = value;
      }
      if (value >= high) {
        highCount = value === high ? highCount + 1 : 1;
        high = value;
      }
    }
  }
  return {
    rows,
    chirps: chirps.filter((live) => live.length > 0),
    low: { value: low, count: lowCount },
    high: { value: high, count: highCount },
  };
}

function invalidSample({ samples, rxCount, sampleCount }: RawFrame, i: number): SlowtimeError {
  const row = Math.floor(i / (2 * sampleCount));
  return new SlowtimeError(
    "INVALID_SAMPLE",
    `Sample ${(i >> 1) % sampleCount} of rx ${row % rxCount}, chirp ${Math.floor(row / rxCount)} ` +
      `is ${samples[i]}. Send finite numbers up to ${LIMITS.sampleMagnitude}, ` +
      `and zeros for a lost chirp.`,
  );
}
