// A mixer whose I and Q differ in gain or phase gives αx + βx*, so each echo has an image at the
// mirrored range. With κ = β/α*, the image vanishes from
//
//     Y[k] = X[k] − κ X*[−k]
//
// Echoes at mirrored ranges are independent, so κ is the value that leaves Y[k] and Y[−k]
// uncorrelated (Anttila, Valkama and Renfors, IEEE Trans. Vehicular Technology 57(4), 2008).
import { conjugate, multiply, power, scale, type Complex } from "../math/complex.js";
import { fromDb, indices, sum } from "../math/scalar.js";
import type { Cube } from "../radar/cube.js";
import { isSignificant } from "./significance.js";

/** The pairs of bins that differ most in power carry nearly all that the frame says of κ. */
const MEASURED_PAIRS = 16;
/** Neighbouring bins share their noise: 1.9 bins count as one under Hann, and 2.3 under Blackman. */
const BINS_PER_LOOK = 2.3;
/** 2 dB and 15° together give −15 dB. More than that is no mixer's image. */
const MAX_IMAGE_RATIO = fromDb(-15);
/** The first step leaves about κ², and the later ones weigh each pair by what is left of it. */
const STEPS = 4;

/** Sums over the chirps, of |X[k]|², |X[−k]|² and X[k] X[−k]. */
interface MirrorPair {
  near: number;
  far: number;
  product: Complex;
}

/** Each receiver's κ, or nothing if the frame shows no image. */
export function measureImbalance(cube: Cube, profile: Float64Array): Complex[] | undefined {
  const { binCount, rxCount } = cube;
  const contrast = (k: number): number =>
    Math.abs(Math.log(profile[k] / profile[binCount - k])) || 0;
  const bins = indices(Math.ceil(binCount / 2))
    .slice(1)
    .map((k) => ({ k, contrast: contrast(k) }))
    .sort((a, b) => b.contrast - a.contrast)
    .slice(0, MEASURED_PAIRS);
  const receivers = indices(rxCount).map((rx) =>
    bins.map(({ k }) => mirrorPair(cube, k, rx)).filter(({ near, far }) => near > 0 && far > 0),
  );
  const evidence = receivers
    .filter((pairs) => pairs.length > 1)
    .map((pairs) => imageEvidence(pairs, cube.chirpCount));
  if (!isSignificant(evidence)) return undefined;
  const ratios = receivers.map(fitImageRatio);
  return ratios.every((ratio) => power(ratio) <= MAX_IMAGE_RATIO) ? ratios : undefined;
}

/** Takes the images out, in place. The echoes keep their gain α, which a calibration includes. */
export function correctImbalance(cube: Cube, ratios: readonly Complex[]): void {
  const { samples, binCount, rxCount, chirpCount } = cube;
  ratios.forEach((ratio, rx) => {
    const { re, im } = ratio;
    const gain = 1 / (1 - power(ratio));
    for (let k = 0; 2 * k <= binCount; k++) {
      let i = 2 * chirpCount * (k * rxCount + rx);
      let j = 2 * chirpCount * (((binCount - k) % binCount) * rxCount + rx);
      for (let n = 0; n < chirpCount; n++, i += 2, j += 2) {
        const nearRe = samples[i];
        const nearIm = samples[i + 1];
        const farRe = samples[j];
        const farIm = samples[j + 1];
        samples[i] = gain * (nearRe - re * farRe - im * farIm);
        samples[i + 1] = gain * (nearIm - im * farRe + re * farIm);
        samples[j] = gain * (farRe - re * nearRe - im * nearIm);
        samples[j + 1] = gain * (farIm - im * nearRe + re * nearIm);
      }
    }
  });
}

function mirrorPair(cube: Cube, bin: number, rx: number): MirrorPair {
  const { samples, binCount, rxCount, chirpCount } = cube;
  let i = 2 * chirpCount * (bin * rxCount + rx);
  let j = 2 * chirpCount * ((binCount - bin) * rxCount + rx);
  let near = 0;
  let far = 0;
  let re = 0;
  let im = 0;
  for (let n = 0; n < chirpCount; n++, i += 2, j += 2) {
    near += samples[i] * samples[i] + samples[i + 1] * samples[i + 1];
    far += samples[j] * samples[j] + samples[j + 1] * samples[j + 1];
    re += samples[i] * samples[j] - samples[i + 1] * samples[j + 1];
    im += samples[i] * samples[j + 1] + samples[i + 1] * samples[j];
  }
  return { near, far, product: { re, im } };
}

/** What one pair says of κ, and its weight in the likelihood of Gaussian bins of unknown power. */
interface Vote {
  ratio: Complex;
  weight: number;
}

function voteOf({ near, far, product }: MirrorPair): Vote {
  return { ratio: scale(product, 1 / (near + far)), weight: (near + far) ** 2 / (near * far) };
}

function meanRatio(votes: readonly Vote[]): Complex {
  const total = sum(votes.map(({ weight }) => weight));
  const meanOf = (part: keyof Complex): number =>
    sum(votes.map(({ ratio, weight }) => (weight / total) * ratio[part]));
  return { re: meanOf("re"), im: meanOf("im") };
}

/**
 * |κ|² over its variance. Two static echoes at mirrored ranges are correlated in every chirp, so
 * the variance is taken from how the pairs disagree (the jackknife). A few pairs may agree by
 * chance, so it is never less than what the noise alone gives.
 */
function imageEvidence(pairs: readonly MirrorPair[], chirpCount: number): number {
  const votes = pairs.map(voteOf);
  const mean = meanRatio(votes);
  const total = sum(votes.map(({ weight }) => weight));
  const scatter = sum(
    votes.map(({ ratio, weight }) => {
      const deviation = { re: ratio.re - mean.re, im: ratio.im - mean.im };
      return power(deviation) * (weight / (total - weight)) ** 2;
    }),
  );
  const variance = Math.max(scatter, 1 / (chirpCount * total));
  return power(mean) / (BINS_PER_LOOK * variance) || 0;
}

function fitImageRatio(pairs: readonly MirrorPair[]): Complex {
  let ratio = { re: 0, im: 0 };
  for (let step = 0; step < STEPS; step++) {
    const change = meanRatio(pairs.map((pair) => voteOf(corrected(pair, ratio))));
    ratio = { re: ratio.re + change.re, im: ratio.im + change.im };
  }
  return ratio;
}

/** The sums of Y from those of X. */
function corrected({ near, far, product }: MirrorPair, ratio: Complex): MirrorPair {
  const cross = 2 * multiply(conjugate(ratio), product).re;
  const second = multiply(multiply(ratio, ratio), conjugate(product));
  // Without noise, rounding could leave a power at or below zero.
  const floor = 1e-14 * (near + far);
  return {
    near: Math.max(floor, near - cross + power(ratio) * far),
    far: Math.max(floor, far - cross + power(ratio) * near),
    product: {
      re: product.re - ratio.re * (near + far) + second.re,
      im: product.im - ratio.im * (near + far) + second.im,
    },
  };
}
