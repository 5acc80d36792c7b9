import type { RangeWindow } from "../contract/input.js";
import { indices, sum, TWO_PI } from "../math/scalar.js";

/** w[n] = Σ a[k] cos(2πk (n + 1)/(N + 1)), so that no sample has zero weight. */
const COSINE_TERMS: Record<RangeWindow, number[]> = {
  hann: [0.5, -0.5],
  hamming: [0.54, -0.46],
  blackman: [0.42, -0.5, 0.08],
  rectangular: [1],
};

/** The weight of each sample of a chirp. They sum to 1. */
export function windowWeights(window: RangeWindow, sampleCount: number): Float64Array {
  const weights = indices(sampleCount).map((n) => {
    const phaseRad = (TWO_PI * (n + 1)) / (sampleCount + 1);
    return sum(COSINE_TERMS[window].map((term, k) => term * Math.cos(k * phaseRad)));
  });
  const total = sum(weights);
  return Float64Array.from(weights, (weight) => weight / total);
}
