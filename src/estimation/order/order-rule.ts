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
 *     A · (T − ½) · e^(−T)  over azimuth and Doppler, with A = ℓ_u ℓ_ω / π
 *     ℓ · sqrt(T/π) · e^(−T)  over one of them
 *
 * where each ℓ is the area's width times the standard deviation of the phase slope along it.
 */
export function falseAlarmThreshold(area: Area, rate: number): number {
  const lengths = [
    (widthOf(area.u) * TWO_PI * area.apertureLambda) / Math.sqrt(12),
    (widthOf(area.dopplerRad) * area.dwellChirps) / Math.sqrt(12),
  ].filter((length) => length > 0);
  const excursions = (threshold: number): number => {
    if (lengths.length === 2) return (lengths[0] * lengths[1] * (threshold - 0.5)) / Math.PI;
    return lengths.length === 1 ? lengths[0] * Math.sqrt(threshold / Math.PI) : 1;
  };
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
 * for M complex samples. Energies are shares of the strongest bin's that is fitted with it.
 */
export class OrderRule {
  /** M */
  readonly sampleCount: number;
  /** T. Zero where the user fixed the count. */
  readonly threshold: number;
  /** The most targets to report. */
  readonly maxTargets: number;
  readonly isFixed: boolean;

  /** @param threshold The one that gives the false-alarm rate. */
  constructor({ order, maxTargets }: EstimatorSettings, threshold: number, sampleCount: number) {
    this.sampleCount = sampleCount;
    this.isFixed = typeof order === "number";
    this.maxTargets = typeof order === "number" ? order : maxTargets;
    if (order === "false-alarm") this.threshold = threshold;
    else this.threshold = order === "bic" ? 2 * Math.log(2 * sampleCount) : 0;
  }

  /** M − 2K: each target takes four real parameters from the noise. */
  degreesOfFreedom(count: number): number {
    return this.sampleCount - 2 * count;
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
    return this.isFixed ? 0 : Math.max(PRECISION, -rss * Math.expm1(-this.threshold / freedom));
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
