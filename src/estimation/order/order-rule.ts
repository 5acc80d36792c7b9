import type { EstimatorSettings } from "../../contract/estimator.js";
import { TWO_PI } from "../../math/scalar.js";
import { widthOf, type Area } from "../../radar/search-area.js";

/**
 * The share of a bin's energy that rounding to single precision can put into one false target,
 * −138 dB. Noise-free input stops here. It is a share of the total, not of each sample, because the
 * rounding errors of a periodic echo repeat and so add up coherently.
 */
export const PRECISION = 2 ** -46;

/**
 * The threshold T that noise alone exceeds at the given rate somewhere in the area. The rate is
 * the expected number of excursions of a smooth χ² field (Worsley, Adv. Appl. Prob. 26, 1994):
 *
 *     ℓ · sqrt(T/π) · e^(−T)  along one axis
 *     ℓ₁ℓ₂ · (T − ½)/π · e^(−T)  over two
 *     ℓ₁ℓ₂ℓ₃ · sqrt(T) (T − 3/2)/π^(3/2) · e^(−T)  over three
 *
 * where each ℓ is the area's width times the standard deviation of the phase slope along it. An array
 * is often so low that the two ends of v add to that, as the area without v would.
 */
export function falseAlarmThreshold(area: Area, rate: number): number {
  const { apertureLambda, heightLambda, skew, gratingLobes } = area;
  const others = [
    (widthOf(area.u) * TWO_PI * apertureLambda) / Math.sqrt(12),
    (widthOf(area.dopplerRad) * area.dwellChirps) / Math.sqrt(12),
  ].filter((length) => length > 0);
  // Only the part of the height counts that the width does not, and a direction counts once.
  const height = Math.sqrt(heightLambda ** 2 - (skew && skew / apertureLambda) ** 2);
  const [a, b] = gratingLobes;
  const cell = b === undefined ? Infinity : Math.abs(a.u * b.v - a.v * b.u);
  const inV = (Math.min(widthOf(area.v), cell / widthOf(area.u)) * TWO_PI * height) / Math.sqrt(12);
  const over = (lengths: number[], t: number): number => {
    const densities = [1, Math.sqrt(t), t - 0.5, Math.sqrt(t) * (t - 1.5)];
    return lengths.reduce((a, b) => (a * b) / Math.sqrt(Math.PI), densities[lengths.length]);
  };
  const wraps = area.vPeriod !== null || b !== undefined;
  const excursions = (t: number): number =>
    inV > 0 ? over([...others, inV], t) + (wraps ? 0 : over(others, t)) : over(others, t);
  // T = ln(excursions(T) / rate) is a contraction. No area has fewer chances than a single point.
  let threshold = 20;
  for (let i = 0; i < 30; i++) threshold = Math.log(Math.max(1, excursions(threshold)) / rate);
  return threshold;
}

/**
 * T for bins whose noise has a coherence c with the next. One false peak then passes it in several
 * bins and is reported once. The share of the passes that are a peak along range is erf(x), with
 * x² = T(1 − c)/(1 + c), here in Pólya's approximation.
 */
export function thresholdAcrossBins(threshold: number, coherence: number): number {
  const squared = (threshold * (1 - coherence)) / (1 + coherence);
  return threshold + Math.log(-Math.expm1((-4 * squared) / Math.PI)) / 2;
}

/** A beam of fewer independent samples than this says nothing of its own noise. */
const MIN_BEAM_SAMPLES = 8;

/** The order rule on one beam alone: the energy that a target needs, over the beam's mean power. */
export function requiredInBeam(threshold: number, sampleCount: number): number {
  if (sampleCount < MIN_BEAM_SAMPLES) return 0;
  return -sampleCount * Math.expm1(-threshold / (sampleCount - 2));
}

/** The noise power that a signature's matched filter sees, and the samples that it rests on. */
export interface BeamNoise {
  power: number;
  sampleCount: number;
}

/** Whether a beam holds more than a bin's mean noise, by four standard errors. */
export function isColoured({ power, sampleCount }: BeamNoise, noisePower: number): boolean {
  return sampleCount >= MIN_BEAM_SAMPLES && power > noisePower * (1 + 4 / Math.sqrt(sampleCount));
}

/**
 * Decides how many targets a bin holds. Target K is accepted when
 *
 *     (M − 2K) · ln(RSS_{K−1} / RSS_K) > T
 *
 * for M complex samples, with 2.5 K on a planar array. Energies are shares of the strongest bin's that is fitted with it.
 */
export class OrderRule {
  /** M */
  readonly sampleCount: number;
  /** T. Zero where the user fixed the count. */
  readonly threshold: number;
  /** The most targets to report. */
  readonly maxTargets: number;
  readonly isFixed: boolean;
  readonly #targetDimensions: number;
  /** The share of a bin that its first target must explain. */
  readonly #firstShare: number;

  /** @param threshold The one that gives the false-alarm rate. */
  constructor(
    { order, maxTargets }: EstimatorSettings,
    threshold: number,
    sampleCount: number,
    targetDimensions = 2,
  ) {
    this.#targetDimensions = targetDimensions;
    this.sampleCount = sampleCount;
    this.isFixed = typeof order === "number";
    this.maxTargets = typeof order === "number" ? order : maxTargets;
    if (order === "false-alarm") this.threshold = threshold;
    else this.threshold = order === "bic" ? targetDimensions * Math.log(2 * sampleCount) : 0;
    this.#firstShare = -Math.expm1(-this.threshold / this.degreesOfFreedom(1));
  }

  /** M − 2K: each target takes its real parameters from the noise. */
  degreesOfFreedom(count: number): number {
    return this.sampleCount - this.#targetDimensions * count;
  }

  noisePower(rss: number, count: number): number {
    return Math.max(rss / Math.max(1, this.degreesOfFreedom(count)), PRECISION / this.sampleCount);
  }

  /** The penalized negative log-likelihood, by which two whole fits are compared. */
  cost(rss: number, count: number): number {
    return this.sampleCount * Math.log(Math.max(rss, PRECISION)) + this.threshold * count;
  }

  /** By how much target number `count` must lower the residual's energy from `rss`. */
  requiredDrop(rss: number, count: number): number {
    const freedom = this.degreesOfFreedom(count);
    if (freedom < 1) return Infinity;
    if (this.isFixed) return 0;
    const share = count === 1 ? this.#firstShare : -Math.expm1(-this.threshold / freedom);
    return Math.max(PRECISION, rss * share);
  }

  /** The test's left side less T. It is positive when target number `count` pays for itself. */
  likelihoodMargin(rssBefore: number, rssAfter: number, count: number): number {
    const freedom = this.degreesOfFreedom(count);
    if (freedom < 1 || !(rssBefore - rssAfter > (this.isFixed ? 0 : PRECISION))) return -Infinity;
    return freedom * Math.log(rssBefore / Math.max(0, rssAfter)) - this.threshold;
  }

  /** That margin in the target's own beam, whose noise is given without the target. */
  beamMargin(energy: number, { power, sampleCount }: BeamNoise): number {
    return (sampleCount - 2) * Math.log1p(energy / (sampleCount * power)) - this.threshold;
  }
}
