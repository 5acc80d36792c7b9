// Fills in spoilt samples from the others of their row. Zeros in their place would cut every echo,
// and spread a strong one over all ranges and Doppler shifts.
import { sum } from "../math/scalar.js";
import type { RawFrame } from "../radar/raw-frame.js";
import { fitAutoregression, type Autoregression } from "./autoregression.js";
import { bandWidth, ConditionalMean } from "./conditional-mean.js";
import { rowSamples, spreadSample } from "./rows.js";

/** Numbers that are missing alike from some rows. */
export interface Gap {
  readonly rows: readonly number[];
  /** Rising indices into an interleaved row. */
  readonly missing: readonly number[];
}

/** What to store for a missing number, from the recorded one and its estimate, if there is one. */
export type Restore = (recorded: number, estimate: number | undefined) => number;

/** A higher order resolves closer echoes, and costs more in each gap. */
const MAX_ORDER = 128;
/** The errors of a model of order N/2 then add a few percent to the prediction error. */
const TRAINING_ROWS = 64;
/** Refits go on while each lowers the prediction error by a tenth. Only deep clipping takes many. */
const MIN_REFIT_GAIN = 1.1;
const MAX_REFITS = 12;
/** In multiplications. A gap of g numbers in a band of width w takes g w²/2 to factor. */
const MAX_WORK_PER_SAMPLE = 1000;

/**
 * Replaces the missing numbers, in place, by their conditional mean under the frame's own range
 * spectrum. That is fitted to the known samples first. Short runs of them allow only a low order,
 * so it is then refitted to the filled rows (Janssen, Veldhuis and Vries, IEEE Trans. ASSP 34(2),
 * 1986).
 */
export function fillGaps(
  raw: RawFrame,
  liveRows: readonly number[],
  gaps: readonly Gap[],
  restore: Restore,
): void {
  const order = affordableOrder(raw, gaps);
  const gapOf = new Map(gaps.flatMap((gap) => gap.rows.map((row) => [row, gap])));
  const training = spreadSample(liveRows, TRAINING_ROWS).map((row) => {
    const gap = gapOf.get(row);
    return { row, gap, samples: maskedRow(raw, row, gap?.missing) };
  });
  const trainingRows = training.map(({ samples }) => samples);

  let model = fitAutoregression(trainingRows, order);
  let mean = new ConditionalMean(model, raw.sampleCount);
  for (let refit = 0; refit < MAX_REFITS; refit++) {
    for (const { row, gap, samples } of training) {
      if (gap === undefined || !mean.fill([samples], gap.missing)) continue;
      const recorded = rowSamples(raw, row);
      for (const index of gap.missing) samples[index] = restore(recorded[index], samples[index]);
    }
    const before = model;
    model = fitAutoregression(trainingRows, order);
    mean = new ConditionalMean(model, raw.sampleCount);
    const hasGrown = model.reflections.length > before.reflections.length;
    if (!hasGrown && errorOf(before) < MIN_REFIT_GAIN * errorOf(model)) break;
  }

  for (const gap of gaps) {
    const rows = gap.rows.map((row) => rowSamples(raw, row));
    const filled = rows.map((row) => new Float64Array(row));
    const isFilled = mean.fill(filled, gap.missing);
    rows.forEach((row, r) => {
      for (const i of gap.missing) row[i] = restore(row[i], isFilled ? filled[r][i] : undefined);
    });
  }
}

const errorOf = ({ errorPowers, reflections }: Autoregression): number =>
  errorPowers[reflections.length];

/** A copy of a row, with NaN for the missing numbers. */
export function maskedRow(
  raw: RawFrame,
  row: number,
  missing: readonly number[] = [],
): Float64Array {
  const samples = new Float64Array(rowSamples(raw, row));
  for (const index of missing) samples[index] = NaN;
  return samples;
}

/** The highest order at which all gaps together stay within the bound on work. */
function affordableOrder(raw: RawFrame, gaps: readonly Gap[]): number {
  const budget = MAX_WORK_PER_SAMPLE * raw.chirpCount * raw.rxCount * raw.sampleCount;
  const work = (order: number): number =>
    sum(gaps.map(({ missing }) => (missing.length * bandWidth(missing, order) ** 2) / 2));
  let order = Math.min(MAX_ORDER, raw.sampleCount >> 1);
  while (work(order) > budget) order >>= 1;
  return order;
}

/** How many samples the gaps touch. */
export function countSamples(gaps: readonly Gap[]): number {
  let count = 0;
  for (const { rows, missing } of gaps)
    count += rows.length * new Set(missing.map((i) => i >> 1)).size;
  return count;
}
