// Where another radar's ramp crosses ours, a few samples hold a burst that sweeps the whole band.
// Echoes last the whole chirp, so a prediction filter takes them out and leaves the burst, even one
// that is weaker than they are.
import { clamp, median } from "../math/scalar.js";
import type { Cube } from "../radar/cube.js";
import type { RawFrame } from "../radar/raw-frame.js";
import { fitAutoregression, Lattice, MIN_ERROR_SHARE } from "./autoregression.js";
import type { Autoregression } from "./autoregression.js";
import { maskedRow, type Gap } from "./gaps.js";
import { rowSamples, spreadSample } from "./rows.js";

/** Bursts closer than the order merge into one. */
const MAX_ORDER = 16;
/** A sample's error power is the mean over this many on each side, and itself. */
const HALF_SPAN = 2;
/**
 * Times the median error power. At worst, for one receiver with real samples, noise makes that
 * power χ² with 5 degrees of freedom, which passes 12 medians once in 2 · 10⁹.
 */
const BURST_LEVEL = 12;
/** A burst ends where it sinks to the noise, which doubles the power. */
const SKIRT_LEVEL = 2;
/** At each end of a chirp, the radar's own ramp and filters may be settling. */
const SETTLING_SHARE = 1 / 8;
/** The power of rounding I and Q to whole counts. */
const ROUNDING_POWER = 1 / 6;

const TRAINING_CHIRPS = 16;
const SCREENED_BINS = 16;

/** The live rows of one chirp. A burst hits them all at once. */
type Chirp = readonly number[];

/** The bursts of a frame, one gap for each chirp that is hit. */
export function findBursts(raw: RawFrame, chirps: readonly Chirp[]): Gap[] {
  const training = spreadSample(chirps, TRAINING_CHIRPS);
  // Bursts fill the spectrum's valleys, so each fit leaves out those that the last one showed.
  let model = fitFilter(raw, training.flat());
  for (let refit = 0; refit < 2; refit++) {
    const masks = locateBursts(raw, training, model);
    const rows = training.flatMap((rows, n) => rows.map((row) => maskedRow(raw, row, masks[n])));
    model = fitAutoregression(rows, orderFor(raw));
  }
  return locateBursts(raw, chirps, model)
    .map((missing, n) => ({ rows: chirps[n], missing }))
    .filter(({ missing }) => missing.length > 0);
}

/**
 * Whether `findBursts` is worth its time. A burst that matters raises its chirp's quiet range bins,
 * so the two chirps in which those are loudest stand for all. Two others show what is usual.
 */
export function hasBursts(
  raw: RawFrame,
  chirps: readonly Chirp[],
  cube: Cube,
  profile: Float64Array,
): boolean {
  const floors = rowFloors(cube, profile);
  const loudness = new Float64Array(chirps.length);
  chirps.forEach((rows, n) => {
    for (let i = 0; i < rows.length; i++) loudness[n] += floors[rows[i]];
  });
  const oneRowEach = extremeIndices(loudness).map((n) => [
    chirps[n].reduce((a, b) => (floors[b] > floors[a] ? b : a)),
  ]);
  const model = fitFilter(raw, spreadSample(oneRowEach.flat(), 2));
  return locateBursts(raw, oneRowEach, model).some((missing) => missing.length > 0);
}

/** The places of the two greatest values and of the two least, greatest first, each at most once. */
function extremeIndices(values: Float64Array): number[] {
  const kept: number[] = [];
  for (let n = 0; n < values.length; n++) {
    if (kept.length === 4 && values[n] <= values[kept[1]] && values[n] > values[kept[2]]) continue;
    kept.push(n);
    kept.sort((a, b) => values[b] - values[a]);
    if (kept.length > 4) kept.splice(2, 1);
  }
  return kept;
}

/** Each row's power in the quietest bin of each stretch of range, against the bin's usual one. */
function rowFloors(cube: Cube, profile: Float64Array): Float64Array {
  const { samples, binCount, rxCount, chirpCount } = cube;
  const floors = new Float64Array(chirpCount * rxCount);
  const stretch = Math.ceil(binCount / SCREENED_BINS);
  for (let start = 0; start < binCount; start += stretch) {
    const powers = profile.subarray(start, start + stretch);
    const quietest = Math.min(...powers);
    if (quietest === 0) continue;
    let at = 2 * rxCount * chirpCount * (start + powers.indexOf(quietest));
    for (let rx = 0; rx < rxCount; rx++) {
      for (let n = 0; n < chirpCount; n++, at += 2) {
        floors[n * rxCount + rx] +=
          (samples[at] * samples[at] + samples[at + 1] * samples[at + 1]) / quietest;
      }
    }
  }
  return floors;
}

const orderFor = ({ sampleCount }: RawFrame): number => Math.min(MAX_ORDER, sampleCount >> 3);

function fitFilter(raw: RawFrame, rows: readonly number[]): Autoregression {
  const samples = rows.map((row) => rowSamples(raw, row));
  return fitAutoregression(samples, orderFor(raw));
}

/** For each chirp, the indices of the numbers that bursts cover. */
function locateBursts(raw: RawFrame, chirps: readonly Chirp[], model: Autoregression): number[][] {
  const { sampleCount } = raw;
  const lattice = new Lattice(rowSamples(raw, 0));
  const powers = chirps.map((rows) => errorPowers(raw, rows, model, lattice));
  const chirpLevels = powers.map(median);
  const isRounded = rowSamples(raw, chirps[0][0]).every(Number.isInteger);
  const frameLevel = Math.max(
    median(chirpLevels),
    MIN_ERROR_SHARE * model.errorPowers[0],
    isRounded ? ROUNDING_POWER : 0,
  );
  const sampleLevels = new Float64Array(sampleCount).fill(frameLevel);
  for (let edge = 0; edge < SETTLING_SHARE * sampleCount; edge++) {
    for (const i of [edge, sampleCount - 1 - edge]) {
      sampleLevels[i] = Math.max(frameLevel, median(powers.map((chirp) => chirp[i])));
    }
  }
  return powers.map((chirp, n) => {
    for (let i = 0; i < sampleCount; i++) chirp[i] /= Math.max(chirpLevels[n], sampleLevels[i]);
    return coveredNumbers(chirp, raw.isReal);
  });
}

/**
 * Each sample's prediction error, as a mean power over the receivers and the nearest samples. The
 * forward filter rings after a burst and the backward one before it, so the lesser error counts.
 */
function errorPowers(
  raw: RawFrame,
  rows: Chirp,
  { reflections, errorPowers: byOrder }: Autoregression,
  lattice: Lattice,
): Float64Array {
  const [count, order] = [raw.sampleCount, reflections.length];
  const [ahead, behind] = [new Float64Array(count), new Float64Array(count)];
  const { forward, backward } = lattice;
  for (const row of rows) {
    lattice.load(rowSamples(raw, row));
    for (const reflection of reflections) lattice.addStage(reflection);
    for (let i = 0; i < count; i++) {
      ahead[i] += forward[2 * i] * forward[2 * i] + forward[2 * i + 1] * forward[2 * i + 1];
      behind[i] += backward[2 * i] * backward[2 * i] + backward[2 * i + 1] * backward[2 * i + 1];
    }
  }
  for (let i = 0; i < order; i++) {
    ahead[i] *= byOrder[order] / byOrder[i];
    behind[count - 1 - i] *= byOrder[order] / byOrder[i];
  }
  const powers = new Float64Array(count);
  const span = 2 * HALF_SPAN + 1;
  for (let i = 0; i < count; i++) {
    const first = clamp(i - HALF_SPAN, 0, count - span);
    let sumAhead = 0;
    let sumBehind = 0;
    for (let j = first; j < first + span; j++) {
      sumAhead += ahead[j];
      sumBehind += behind[j];
    }
    powers[i] = Math.min(sumAhead, sumBehind) / (span * rows.length);
  }
  return powers;
}

/** The runs above `SKIRT_LEVEL` that reach `BURST_LEVEL`, as indices into an interleaved row. */
function coveredNumbers(levels: Float64Array, isReal: boolean): number[] {
  const covered: number[] = [];
  for (let start = 0, end = 0; start < levels.length; start = ++end) {
    let peak = 0;
    while (end < levels.length && levels[end] > SKIRT_LEVEL) peak = Math.max(peak, levels[end++]);
    if (peak <= BURST_LEVEL) continue;
    for (let i = 2 * start; i < 2 * end; i += isReal ? 2 : 1) covered.push(i);
  }
  return covered;
}
