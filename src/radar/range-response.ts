import { LRUCache } from "lru-cache";
import type { RangeWindow } from "../contract/input.js";
import { FftPlan } from "../math/fft.js";
import { nextPowerOfTwo, sum, TWO_PI } from "../math/scalar.js";
import { windowWeights } from "./range-window.js";

/** Table points a cell of the unwindowed FFT. Cubic pieces between them are good to −120 dB. */
const POINTS_PER_CELL = 16;

/** A range FFT: S samples under a window, padded to L. */
export interface RangeFft {
  window: RangeWindow;
  sampleCount: number;
  fftLength: number;
}

/**
 * How a range FFT spreads an echo at ρ over its bins. Bin k holds exp(jθ(ρ − k)) · W(ρ − k), where
 *
 *     W(x) = Σ_n w_n cos(2πx(n − c)/L),   c = (S − 1)/2,   θ = 2πc/L
 *
 * W is real and even, with W(0) = 1. It repeats after L bins, with a change of sign if S is even.
 */
export class RangeResponse {
  /** Σ_k W(ρ − k)², the same for every ρ: an echo's energy over that of a bin that it is centred in. */
  readonly energy: number;
  /** Σ_k W′(ρ − k)² over `energy`. */
  readonly steepness: number;
  /** The distance in bins at which a Gaussian of W's curvature has fallen to −10 dB. 1.3 for Hann. */
  readonly lobeBins: number;
  /** The variance of least squares over the bins, over the bound: of an amplitude, and of a range. */
  readonly loss: { value: number; slope: number };
  readonly #fft: RangeFft;
  readonly #weights: Float64Array;
  readonly #pointsPerBin: number;
  /** W, and W′ a table step, from 0 to just past L/2. */
  readonly #values: Float64Array;
  readonly #slopes: Float64Array;
  /** The highest W² at or beyond each point. */
  readonly #envelope: Float64Array;

  constructor(fft: RangeFft) {
    const { window, sampleCount, fftLength } = fft;
    const weights = windowWeights(window, sampleCount);
    const centre = (sampleCount - 1) / 2;
    const size = nextPowerOfTwo(POINTS_PER_CELL * sampleCount);
    const plan = new FftPlan(size);
    /** Re Σ_n x_n exp(−j2πi(n − c)/size) at each point i, or its imaginary part. */
    const transform = (x: Float64Array, part: "re" | "im"): Float64Array => {
      const interleaved = new Float64Array(2 * sampleCount);
      x.forEach((value, n) => (interleaved[2 * n] = value));
      const spectrum = plan.forward(interleaved);
      return Float64Array.from({ length: size / 2 + 2 }, (_, i) => {
        const phaseRad = (TWO_PI * i * centre) / size - (part === "re" ? 0 : Math.PI / 2);
        return spectrum[2 * i] * Math.cos(phaseRad) - spectrum[2 * i + 1] * Math.sin(phaseRad);
      });
    };
    const ramped = weights.map((weight, n) => (weight * TWO_PI * (n - centre)) / size);
    this.#fft = fft;
    this.#weights = weights;
    this.#pointsPerBin = size / fftLength;
    this.#values = transform(weights, "re");
    this.#slopes = transform(ramped, "im");
    this.#envelope = this.#values.map((value) => value ** 2);
    for (let i = size / 2; i >= 0; i--) {
      this.#envelope[i] = Math.max(this.#envelope[i], this.#envelope[i + 1]);
    }

    const squares = sum(weights.map((weight) => weight ** 2));
    const curvature = sum(ramped.map((value, n) => value ** 2 / weights[n]));
    // That fit weighs sample n by w_n², where the best one weighs all alike.
    const lossOf = (influence: (n: number) => number): number => {
      const moment = (order: number): number =>
        sum(weights.map((weight, n) => influence(n) * weight ** order));
      return (moment(0) * moment(4)) / moment(2) ** 2;
    };
    this.loss = { value: lossOf(() => 1), slope: lossOf((n) => (n - centre) ** 2) };
    this.energy = fftLength * squares;
    this.steepness = (sum(ramped.map((value) => value ** 2)) * this.#pointsPerBin ** 2) / squares;
    this.lobeBins = Math.sqrt(Math.LN10 / curvature) / this.#pointsPerBin;
  }

  get byteLength(): number {
    return 3 * this.#values.byteLength + this.#weights.byteLength;
  }

  /** Writes W(x) and W′(x) to `out`. */
  evaluate(x: number, out: Float64Array): void {
    const { sampleCount, fftLength } = this.#fft;
    const turns = 2 * Math.abs(x) < fftLength ? 0 : Math.round(x / fftLength);
    const sign = turns & ~sampleCount & 1 ? -1 : 1;
    const near = x - turns * fftLength;
    const position = Math.abs(near) * this.#pointsPerBin;
    const i = Math.floor(position);
    const t = position - i;
    const start = this.#values[i];
    const rise = this.#values[i + 1] - start;
    const slope = this.#slopes[i];
    const cubic = slope + this.#slopes[i + 1] - 2 * rise;
    const square = rise - slope - cubic;
    out[0] = sign * (start + t * (slope + t * (square + t * cubic)));
    out[1] =
      (near < 0 ? -sign : sign) * this.#pointsPerBin * (slope + t * (2 * square + 3 * t * cubic));
  }

  /** The highest W² at this distance or beyond, up to half the FFT's length. */
  envelope(distanceBins: number): number {
    const i = Math.floor(Math.max(0, distanceBins) * this.#pointsPerBin);
    return this.#envelope[Math.min(i, this.#envelope.length - 2)];
  }

  /** The distance in bins from which W² stays under a level, or half the FFT's length. */
  reach(level: number): number {
    let low = 0;
    let high = this.#envelope.length - 2;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#envelope[middle] < level) high = middle;
      else low = middle + 1;
    }
    return low / this.#pointsPerBin;
  }

  /** The correlation of white noise between bins so far apart, once θ is taken out. */
  noiseCoherence(lag: number): number {
    return noiseCoherence(this.#weights, this.#fft.fftLength, lag);
  }
}

const responses = new LRUCache<string, RangeResponse>({
  maxSize: 4 * 2 ** 20,
  sizeCalculation: (response) => response.byteLength,
});

/** The thread keeps the latest ones, since a radar's FFT stays the same while its code changes. */
export function responseOf(fft: RangeFft): RangeResponse {
  const key = `${fft.window} ${fft.sampleCount} ${fft.fftLength}`;
  const response = responses.get(key) ?? new RangeResponse(fft);
  responses.set(key, response);
  return response;
}

/** `RangeResponse.noiseCoherence` for any weights, with no tables. */
export function noiseCoherence(weights: Float64Array, fftLength: number, lag: number): number {
  const centre = (weights.length - 1) / 2;
  let [coherent, total] = [0, 0];
  weights.forEach((weight, n) => {
    coherent += weight ** 2 * Math.cos((TWO_PI * lag * (n - centre)) / fftLength);
    total += weight ** 2;
  });
  return coherent / total;
}
