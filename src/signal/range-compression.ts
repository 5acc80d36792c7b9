import type { RangeWindow } from "../contract/input.js";
import { FftPlan } from "../math/fft.js";
import type { Cube } from "../radar/cube.js";
import { windowWeights } from "../radar/range-window.js";
import type { RawFrame } from "../radar/raw-frame.js";

/** Real data mirrors its spectrum, so it keeps only the bins below half the sample rate. */
export const binCountOf = (sampleCount: number, isReal: boolean): number =>
  isReal ? Math.ceil(sampleCount / 2) : sampleCount;

/**
 * The range FFT:
 *
 *     X[k] = Σ w[n] x[n] exp(−j2π kn/N) / Σ w[n],  n = 0 … N−1
 *
 * A complex tone in the middle of a bin thus keeps its amplitude, and its phase at sample 0.
 */
export class RangePlan {
  /** The spectrum of samples that are all 1. */
  readonly constantResponse: Float64Array;
  readonly #fft: FftPlan;
  readonly #weights: Float64Array;
  readonly #windowed: Float64Array;

  /** @param fftLength N, unless the samples are to be padded with zeros. */
  constructor(sampleCount: number, window: RangeWindow, fftLength = sampleCount) {
    this.#fft = new FftPlan(fftLength);
    this.#weights = windowWeights(window, sampleCount);
    this.#windowed = new Float64Array(2 * sampleCount);
    const ones = this.#windowed.map((_, i) => 1 - (i % 2));
    this.constantResponse = this.spectrum(ones, 0).slice();
  }

  /** The spectrum of the N complex samples from `start` on. The next call overwrites it. */
  spectrum(samples: Float32Array | Float64Array, start: number): Float64Array {
    const [windowed, weights] = [this.#windowed, this.#weights];
    for (let i = 0; i < windowed.length; i++) windowed[i] = samples[start + i] * weights[i >> 1];
    return this.#fft.forward(windowed);
  }

  /** For samples from outside, `scanSamples` comes first. */
  compress(raw: RawFrame): Cube {
    const { chirpCount, rxCount, sampleCount } = raw;
    const binCount = binCountOf(this.#fft.size, raw.isReal);
    const binStride = 2 * rxCount * chirpCount;
    const Floats = raw.samples instanceof Float32Array ? Float32Array : Float64Array;
    const samples = new Floats(binCount * binStride);
    for (let rx = 0; rx < rxCount; rx++) {
      for (let chirp = 0; chirp < chirpCount; chirp++) {
        const spectrum = this.spectrum(raw.samples, 2 * sampleCount * (chirp * rxCount + rx));
        for (let k = 0, at = 2 * (rx * chirpCount + chirp); k < binCount; k++, at += binStride) {
          samples[at] = spectrum[2 * k];
          samples[at + 1] = spectrum[2 * k + 1];
        }
      }
    }
    return { binCount, rxCount, chirpCount, samples };
  }
}
