// Do a frame's echoes spread over its bins, and how? A range window makes the noise of neighbouring
// bins alike, and that shows the window even where there is no echo. Where the noise is white, the
// strongest echoes tell.
import { isRawInput, type InputSettings } from "../../contract/input.js";
import { multiply, phasor, power, type Complex } from "../../math/complex.js";
import { wrap } from "../../math/scalar.js";
import type { BinRun } from "../../radar/cube.js";
import { responseOf, type RangeFft } from "../../radar/range-response.js";
import type { Solver } from "../solver/solver.js";
import {
  coherenceOf,
  gapOf,
  measureNoise,
  nearestShape,
  WHITE_COHERENCE,
  type Noise,
  type Shape,
} from "./noise-coherence.js";
import type { Prober } from "./probes.js";
import { hasSidelobes, poll, PROFILE_SNR, type Poll } from "./range-profile.js";

/** The noise's coherence is taken for a window's this close to it. Hann and Blackman differ by 0.15. */
const COHERENCE_TOLERANCE = 0.06;
/** For our own FFT, so many tell its noise from white noise by thirteen standard errors. */
const KNOWN_FFT_SAMPLES = 2000;
const VOTER_COUNT = 3;

/** How a run of bins came from raw samples. */
export interface RangeModel {
  fft: RangeFft;
  /** θ: an echo's phase falls by this from one bin to the next. */
  turnRad: number;
  /** Whether the run is a whole FFT, whose last bin neighbours its first. */
  wraps: boolean;
  /** False if the noise is white from bin to bin, as when it was added after the FFT. */
  isNoiseWindowed: boolean;
  /** Set if the noise is like that of no window that we know. `fft` is then the nearest. */
  isWindowUnknown?: boolean;
}

/** Undefined if each bin stands alone. */
export function findRangeModel(
  solver: Solver,
  { cube, firstRangeBin }: BinRun,
  energies: readonly number[],
  prober: Prober,
): RangeModel | undefined {
  const { input } = solver.tables.radar.settings;
  const isRaw = isRawInput(input) && firstRangeBin === 0;
  const stated = { window: input.window, oversampling: input.rangeOversampling ?? 1 };
  const noise = measureNoise(solver, cube, energies, isRaw ? KNOWN_FFT_SAMPLES : Infinity);
  const isWindowed = !!noise && noise.coherences[0] > WHITE_COHERENCE + 3 * noise.deviation;
  /** Of the last bin with the first, if the run can be a whole FFT. */
  const across = (): Complex =>
    firstRangeBin === 0 && energies[0] > 0 && energies.at(-1)! > 0
      ? coherenceOf(solver, cube, cube.binCount - 1, [0])[0]
      : { re: 0, im: 0 };
  const fromNoise = (shape: Shape, { coherences, turnRad, deviation }: Noise): RangeModel =>
    multiply(across(), phasor(turnRad)).re > coherences[0] / 2
      ? closedModel(shape, cube.binCount, turnRad, 3 * deviation)
      : { ...openModel(shape, cube.binCount), turnRad };
  const own = isRaw ? ownModel(input, cube.binCount) : undefined;
  if (isWindowed && gapOf(stated, noise) < COHERENCE_TOLERANCE + 3 * noise.deviation) {
    return own ?? fromNoise(stated, noise);
  }

  const pollOn = ({ fft }: RangeModel): Poll => poll(prober.profiles(VOTER_COUNT), responseOf(fft));
  if (own) return pollOn(own).lead < 0 ? undefined : { ...own, isNoiseWindowed: isWindowed };
  let shape: Shape = stated;
  const first = pollOn(openModel(shape, cube.binCount));
  // White noise speaks against a taper, so an echo that does not fit one then counts against it too.
  const isDoubted = !isWindowed && stated.window !== "rectangular";
  let lead = first.lead - (isDoubted ? first.misfitCount : 0);
  let { turnRad } = first;
  // Bins that are alike, and not as the stated window makes them, hold another window's noise or
  // the sidelobes of a strong echo. Those agree over three bins as well as over one.
  const isSidelobes =
    isWindowed && (lead > 0 || Math.abs(noise.coherences[2]) > 0.9 * noise.coherences[0]);
  if (isWindowed && !isSidelobes) {
    const nearest = nearestShape(stated, noise);
    const isFamiliar = gapOf(nearest, noise) < COHERENCE_TOLERANCE + 3 * noise.deviation;
    return { ...fromNoise(nearest, noise), ...(!isFamiliar && { isWindowUnknown: true }) };
  }
  // An FFT with no window leaves the noise white too, and is easily left unsaid.
  if (lead <= 0 && prober.profiles(VOTER_COUNT).some(hasSidelobes)) {
    shape = { window: "rectangular", oversampling: 1 };
    const all = poll(prober.profiles(), responseOf(openModel(shape, cube.binCount).fft));
    // Among many crowded bins one profile fits by chance, so one is enough only on the user's word.
    const against = stated.window === "rectangular" ? 0 : all.misfitCount / 3;
    [lead, turnRad] = [all.lead - against, all.turnRad];
  }
  if (lead <= 0) return undefined;

  // The sidelobes of a whole FFT run on from its last bin to its first, at one level.
  const isLevel = Math.abs(Math.log(energies[0] / energies.at(-1)!)) < 1;
  const wraps = isLevel && power(across()) * solver.state.residual.sampleCount > PROFILE_SNR;
  // A taper's periodic form moves its middle by half a sample. No window has no such form.
  const errorRad = shape.window === "rectangular" ? Math.PI / 8 : 0;
  const model = wraps
    ? closedModel(shape, cube.binCount, turnRad, errorRad)
    : { ...openModel(shape, cube.binCount), turnRad };
  return { ...model, isNoiseWindowed: isWindowed };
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
