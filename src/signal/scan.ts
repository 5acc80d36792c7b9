// What the range FFT's pass over the samples tells of them.
import { SlowtimeError } from "../contract/errors.js";
import { LIMITS } from "../contract/limits.js";
import type { RawFrame } from "../radar/raw-frame.js";
import { rowSamples } from "./rows.js";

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

/** Room for what `RangePlan` finds of each row: its least number, or NaN if it holds one, and its greatest. */
export const createExtremes = ({
  rxCount,
  chirpCount,
}: Pick<RawFrame, "rxCount" | "chirpCount">): Float64Array =>
  new Float64Array(2 * rxCount * chirpCount);

/** Also refuses a sample that is not finite: in the cube, nobody could tell which it was. */
export function scanSamples(raw: RawFrame, extremes: Float64Array): SampleScan {
  const rows: number[] = [];
  const chirps: number[][] = [];
  let low = Infinity;
  let high = -Infinity;
  for (let chirp = 0, row = 0; chirp < raw.chirpCount; chirp++) {
    const first = rows.length;
    for (let rx = 0; rx < raw.rxCount; rx++, row++) {
      const least = extremes[2 * row];
      const greatest = extremes[2 * row + 1];
      if (!isValid(least) || !isValid(greatest)) throw invalidSample(raw, row);
      if (least === 0 && greatest === 0) continue;
      rows.push(row);
      low = Math.min(low, least);
      high = Math.max(high, greatest);
    }
    if (rows.length > first) chirps.push(rows.slice(first));
  }
  const extreme = (value: number, side: number): Extreme => {
    let count = 0;
    for (let i = 0; i < rows.length; i++) {
      if (extremes[2 * rows[i] + side] === value) count += countInRow(raw, rows[i], value);
    }
    return { value, count };
  };
  return { rows, chirps, low: extreme(low, 0), high: extreme(high, 1) };
}

const isValid = (value: number): boolean => Math.abs(value) <= LIMITS.sampleMagnitude;

function countInRow(raw: RawFrame, row: number, value: number): number {
  const samples = rowSamples(raw, row);
  let count = 0;
  for (let i = 0; i < samples.length; i += raw.isReal ? 2 : 1) if (samples[i] === value) count++;
  return count;
}

function invalidSample(raw: RawFrame, row: number): SlowtimeError {
  const samples = rowSamples(raw, row);
  const i = samples.findIndex((value) => !isValid(value));
  return new SlowtimeError(
    "INVALID_SAMPLE",
    `Sample ${i >> 1} of rx ${row % raw.rxCount}, chirp ${Math.floor(row / raw.rxCount)} ` +
      `is ${samples[i]}. Send finite numbers up to ${LIMITS.sampleMagnitude}, ` +
      `and zeros for a lost chirp.`,
  );
}
