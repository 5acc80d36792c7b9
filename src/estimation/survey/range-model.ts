// Do a frame's echoes spread over its bins, and how? A range window makes the noise of neighbouring
// bins alike, and that shows the window even where there is no echo. Where the noise is white, the
// strongest echoes tell.
import { isRawInput, type InputSettings, type RangeWindow } from "../../contract/input.js";
import { conjugate, multiply, phasor, power, type Complex } from "../../math/complex.js";
import { indices, sum, wrap } from "../../math/scalar.js";
import { samplesOfBin, type BinRun, type Cube } from "../../radar/cube.js";
import { noiseCoherence, type RangeFft, type RangeResponse } from "../../radar/range-response.js";
import { windowWeights } from "../../radar/range-window.js";
import { componentIn } from "../solver/component.js";
import type { Solver } from "../solver/solver.js";
import { quietBins } from "./levels.js";
import { PROFILE_BINS, type Probe, type Prober } from "./probes.js";

const LAGS = [1, 2, 3];
/** The quiet bins whose neighbours are compared with them. */
const ANCHOR_COUNT = 8;
/** The noise's coherence is taken for a window's this close to it. Hann and Blackman differ by 0.15. */
const COHERENCE_TOLERANCE = 0.06;
/** Under this coherence the noise is white. Every taper gives 0.6 or more. */
const WHITE_COHERENCE = 0.3;
/** An echo follows a window if it leaves under this share. Two equal bins and no third leave 4%. */
const PROFILE_MISFIT = 0.01;
/** A bin beside an echo speaks only where this signal-to-noise ratio is at stake. */
const PROFILE_SNR = 30;
const VOTER_COUNT = 3;
const WINDOWS: RangeWindow[] = ["hann", "hamming", "blackman", "rectangular"];
/** Paddings from 1 to 16 in steps of 3%, which a fit across bins does not notice. */
const OVERSAMPLINGS = indices(97).map((step) => 2 ** (step / 24));

/** How a run of bins came from raw samples. */
export interface RangeModel {
  fft: RangeFft;
  /** θ: an echo's phase falls by this from one bin to the next. */
  turnRad: number;
  /** Whether the run is a whole FFT, whose last bin neighbours its first. */
  wraps: boolean;
  /** False if the noise is white from bin to bin, as when it was added after the FFT. */
  isNoiseWindowed: boolean;
}

interface Shape {
  window: RangeWindow;
  oversampling: number;
}

interface Noise {
  /** At each lag, with θ taken out. */
  coherences: number[];
  turnRad: number;
  /** The standard error of either. */
  deviation: number;
}

/** Undefined if each bin stands alone. */
export function findRangeModel(
  solver: Solver,
  { cube, firstRangeBin }: BinRun,
  energies: readonly number[],
  prober: Prober,
  responseOf: (fft: RangeFft) => RangeResponse,
): RangeModel | undefined {
  const { input } = solver.tables.radar.settings;
  const isRaw = isRawInput(input) && firstRangeBin === 0;
  const stated = { window: input.window, oversampling: input.rangeOversampling ?? 1 };
  const noise = measureNoise(solver, cube, energies);
  const isWindowed = !!noise && noise.coherences[0] > WHITE_COHERENCE + 3 * noise.deviation;
  const isAsStated = isWindowed && gapOf(stated, noise) < COHERENCE_TOLERANCE + 3 * noise.deviation;
  if (isAsStated && isRaw) return ownModel(input, cube.binCount);
  let shape: Shape = stated;
  if (!isAsStated) {
    const model = isRaw ? ownModel(input, cube.binCount) : openModel(stated, cube.binCount);
    const votes = prober.take(VOTER_COUNT).map((probe) => voteOn(probe, responseOf(model.fft)));
    const turns = votes.filter((vote) => typeof vote === "number");
    const lead = turns.length - votes.filter((vote) => vote === "alone").length;
    if (lead < 0) return undefined;
    // Noise that is not white then holds the sidelobes of echoes, and hides what the window did.
    const voted = { ...model, isNoiseWindowed: isWindowed };
    if (isRaw) return voted;
    const isSidelobes = isWindowed && Math.abs(noise.coherences.at(-1)!) > 0.9;
    if (!isWindowed || isSidelobes) return lead > 0 ? { ...voted, turnRad: turns[0] } : undefined;
    shape = nearestShape(stated, noise);
  }

  return modelOfCompressed(solver, { cube, firstRangeBin }, energies, shape, noise!);
}

function modelOfCompressed(
  solver: Solver,
  { cube, firstRangeBin }: BinRun,
  energies: readonly number[],
  shape: Shape,
  noise: Noise,
): RangeModel {
  const last = cube.binCount - 1;
  const hasEnds = firstRangeBin === 0 && energies[0] > 0 && energies[last] > 0;
  const across = hasEnds ? coherenceOf(solver, cube, last, [0])[0] : { re: 0, im: 0 };
  const wraps = multiply(across, phasor(noise.turnRad)).re > noise.coherences[0] / 2;
  if (!wraps) return { ...openModel(shape, cube.binCount), turnRad: noise.turnRad };
  return closedModel(shape, cube.binCount, noise.turnRad, 3 * noise.deviation);
}

/** The FFT that we made ourselves. */
function ownModel({ window, real }: InputSettings, binCount: number): RangeModel {
  const sampleCount = real ? 2 * binCount : binCount;
  const fft = { window, sampleCount, fftLength: sampleCount };
  const turnRad = (Math.PI * (sampleCount - 1)) / sampleCount;
  return { fft, turnRad, wraps: !real, isNoiseWindowed: true };
}

/** Part of an FFT whose length is not known. Any that is long enough has nearly the same response. */
function openModel({ window, oversampling }: Shape, binCount: number): RangeModel {
  const sampleCount = Math.max(256, Math.ceil((2 * binCount) / oversampling));
  const fft = { window, sampleCount, fftLength: Math.round(sampleCount * oversampling) };
  return { fft, turnRad: 0, wraps: false, isNoiseWindowed: true };
}

/** A whole FFT. Once round it, θ must add up to S − 1 half turns, give or take whole ones. */
function closedModel(
  shape: Shape,
  fftLength: number,
  turnRad: number,
  errorRad: number,
): RangeModel {
  const samples = Math.max(3, Math.round(fftLength / shape.oversampling));
  const isUsual = Math.abs(wrap(turnRad - (Math.PI * (samples - 1)) / fftLength)) < errorRad;
  const halfTurns = isUsual ? samples - 1 : Math.round((turnRad * fftLength) / Math.PI);
  const sampleCount = samples - ((samples - 1 - halfTurns) & 1);
  return {
    fft: { window: shape.window, sampleCount, fftLength },
    turnRad: (Math.PI * halfTurns) / fftLength,
    wraps: true,
    isNoiseWindowed: true,
  };
}

function measureNoise(solver: Solver, cube: Cube, energies: readonly number[]): Noise | undefined {
  // The energy of a bin and those that it is compared with.
  const spans = energies.map((energy, bin) => {
    const all = [energy, ...LAGS.map((lag) => energies[bin + lag] ?? 0)];
    return all.includes(0) ? 0 : sum(all);
  });
  const totals = LAGS.map(() => ({ re: 0, im: 0 }));
  let count = 0;
  // Sidelobes are wholly coherent, so a bin that holds much more than the quietest is of no use.
  const anchors = quietBins(spans, 2 * ANCHOR_COUNT).slice(0, ANCHOR_COUNT);
  const { sampleCount } = solver.state.residual;
  const limit = spans[anchors[0]] * (1 + 4 / Math.sqrt(sampleCount));
  for (const bin of anchors.filter((anchor) => spans[anchor] <= limit)) {
    const others = LAGS.map((lag) => bin + lag);
    coherenceOf(solver, cube, bin, others).forEach(({ re, im }, i) => {
      totals[i] = { re: totals[i].re + re, im: totals[i].im + im };
    });
    count++;
    const isPlainlyWhite = Math.sqrt(power(totals[0])) / count < WHITE_COHERENCE / 2;
    if (isPlainlyWhite && count >= 2) break;
  }
  if (count === 0) return undefined;
  const turnRad = -Math.atan2(totals[0].im, totals[0].re);
  const coherences = totals.map(
    (total, i) => multiply(total, phasor(LAGS[i] * turnRad)).re / count,
  );
  return { coherences, turnRad, deviation: (count * sampleCount) ** -0.5 };
}

/** xᴴy/(‖x‖‖y‖) of one bin with others. Static echoes are left out, since they agree by chance. */
function coherenceOf(solver: Solver, cube: Cube, bin: number, others: number[]): Complex[] {
  const { residual } = solver.state;
  const still = componentIn(0, { u: 0, dopplerRad: 0 }, { re: 0, im: 0 });
  const read = (from: number, into: number): number => {
    const energy = residual.read(into, samplesOfBin(cube, from));
    residual.rescale(into, energy ** -0.5);
    residual.absorb(into, still);
    return residual.energies[into];
  };
  const energy = read(bin, 0);
  return others.map((other) => {
    const norm = Math.sqrt(energy * read(other, residual.spare));
    const { re, im } = residual.product(0, residual.spare);
    return norm > 1e-20 ? { re: re / norm, im: im / norm } : { re: 0, im: 0 };
  });
}

/** How far the noise's coherences are from those that a shape gives. */
function gapOf({ window, oversampling }: Shape, { coherences }: Noise): number {
  const weights = windowWeights(window, 64);
  const expected = LAGS.map((lag) => noiseCoherence(weights, 65 * oversampling, lag));
  return Math.max(...expected.map((each, i) => Math.abs(each - coherences[i])));
}

/** Many shapes are nearly alike, and a user more often forgets the padding than the window. */
function nearestShape(stated: Shape, noise: Noise): Shape {
  const nearest = WINDOWS.map((window) => {
    const gaps = OVERSAMPLINGS.map((oversampling) => gapOf({ window, oversampling }, noise));
    const least = Math.min(...gaps);
    const handicap = window === stated.window ? 0 : noise.deviation;
    return { window, oversampling: OVERSAMPLINGS[gaps.indexOf(least)], gap: least + handicap };
  });
  return nearest.reduce((a, b) => (b.gap < a.gap ? b : a));
}

/** θ if a probe's echo follows the response, "alone" if it keeps to its bin, or else undefined. */
function voteOn({ profile }: Probe, response: RangeResponse): number | "alone" | undefined {
  const sample = new Float64Array(2);
  const valueAt = (x: number): number => (response.evaluate(x, sample), sample[0]);
  const none = { re: 0, im: 0 };
  const [before, own, after] = [-1, 0, 1].map((i) => profile[PROFILE_BINS + i] ?? none);
  const beside = Math.max(power(before), power(after));
  const expected = power(own) * valueAt(1) ** 2;
  if (expected > PROFILE_SNR && beside < expected / 4) return "alone";
  if (beside < PROFILE_SNR) return undefined;

  // The larger neighbour lies in the main lobe, where W is positive.
  const step =
    beside === power(after) ? multiply(conjugate(after), own) : multiply(conjugate(own), before);
  const turnRad = Math.atan2(step.im, step.re);
  const points = profile.flatMap((z, i) =>
    z ? [{ x: i - PROFILE_BINS, ...multiply(z, phasor(i * turnRad)) }] : [],
  );
  const explained = indices(101).map((i) => {
    const values = points.map(({ x }) => valueAt(i / 50 - 1 - x));
    const [re, im] = (["re", "im"] as const).map((part) =>
      sum(points.map((z, k) => values[k] * z[part])),
    );
    return (re ** 2 + im ** 2) / sum(values.map((value) => value ** 2));
  });
  const total = sum(points.map(power));
  return total - Math.max(...explained) < PROFILE_MISFIT * total + 2 * points.length
    ? turnRad
    : undefined;
}
