// The range power spectrum of a frame, as an autoregressive model of its fast time:
//
//     Σ a[k] x[i − k] = e[i],  k = 0 … p,  a[0] = 1,  e white
//
// Unlike a periodogram it needs no window, so a strong echo stays one narrow line, and it holds up
// to both ends of a chirp. See Kay and Marple, Proc. IEEE 69(11), 1981.
import { conjugate, elementAt, multiply, power, zeros } from "../math/complex.js";
import type { Complex, ComplexVector } from "../math/complex.js";

export interface Autoregression {
  /** Of the lattice filter's stages 1 … p. */
  readonly reflections: readonly Complex[];
  /** The power of the prediction error at the orders 0 … p. */
  readonly errorPowers: readonly number[];
}

/** A fit ends once it predicts this well: past it, noise-free data offers only rounding errors. */
export const MIN_ERROR_SHARE = 1e-9;

/** A stage fitted to n terms adds 1/n to the error on other samples, so 64 stages add under 1 dB. */
const MIN_TERMS = 256;

/** The errors of predicting each sample from those before it, and from those after it. */
export class Lattice {
  readonly forward: Float64Array;
  readonly backward: Float64Array;
  #order = 0;

  /** @param samples Interleaved, with NaN where a sample is unknown. */
  constructor(samples: ArrayLike<number>) {
    this.forward = new Float64Array(samples);
    this.backward = this.forward.slice();
  }

  /** Starts again at order 0, on a row of the same length. */
  load(samples: ArrayLike<number>): void {
    this.forward.set(samples);
    this.backward.set(this.forward);
    this.#order = 0;
  }

  /** Raises the order by one. Samples with too few neighbours keep the order that they have. */
  addStage({ re, im }: Complex): void {
    const { forward, backward } = this;
    for (let i = 2 * ++this.#order, j = 0; i < forward.length; i += 2, j += 2) {
      const forwardRe = forward[i];
      const forwardIm = forward[i + 1];
      const backwardRe = backward[j];
      const backwardIm = backward[j + 1];
      forward[i] = forwardRe + re * backwardRe - im * backwardIm;
      forward[i + 1] = forwardIm + re * backwardIm + im * backwardRe;
      backward[j] = backwardRe + re * forwardRe + im * forwardIm;
      backward[j + 1] = backwardIm + re * forwardIm - im * forwardRe;
    }
  }

  /** Adds Σ f b* and Σ (|f|² + |b|²) over the next stage's known terms. */
  accumulate(sums: StageSums): void {
    const { forward, backward } = this;
    let { re, im, energy, count } = sums;
    for (let i = 2 * (this.#order + 1), j = 0; i < forward.length; i += 2, j += 2) {
      const forwardRe = forward[i];
      const forwardIm = forward[i + 1];
      const backwardRe = backward[j];
      const backwardIm = backward[j + 1];
      const term =
        forwardRe * forwardRe +
        forwardIm * forwardIm +
        backwardRe * backwardRe +
        backwardIm * backwardIm;
      if (Number.isNaN(term)) continue;
      re += forwardRe * backwardRe + forwardIm * backwardIm;
      im += forwardIm * backwardRe - forwardRe * backwardIm;
      energy += term;
      count++;
    }
    Object.assign(sums, { re, im, energy, count });
  }
}

interface StageSums extends Complex {
  energy: number;
  count: number;
}

/**
 * Burg's method over many rows (de Waele and Broersen, IEEE Trans. Signal Processing 48(10), 2000).
 * The order stays lower where the runs of known samples are too few or too short.
 * @param rows Interleaved, with NaN where a sample is unknown.
 */
export function fitAutoregression(
  rows: readonly ArrayLike<number>[],
  maxOrder: number,
): Autoregression {
  const lattices = rows.map((row) => new Lattice(row));
  const reflections: Complex[] = [];
  const errorPowers: number[] = [];
  // A small frame may use half of what it has.
  const minTerms = Math.min(MIN_TERMS, (rows.length * rows[0].length) / 4);
  while (reflections.length < maxOrder) {
    const sums = { re: 0, im: 0, energy: 0, count: 0 };
    for (const lattice of lattices) lattice.accumulate(sums);
    if (reflections.length === 0) errorPowers.push(sums.energy / (2 * sums.count) || 1);
    if (sums.count < minTerms || sums.energy === 0) break;
    const reflection = { re: (-2 * sums.re) / sums.energy, im: (-2 * sums.im) / sums.energy };
    const errorPower = errorPowers[reflections.length] * (1 - power(reflection));
    const floor = MIN_ERROR_SHARE * errorPowers[0];
    reflections.push(reflection);
    errorPowers.push(Math.max(errorPower, floor));
    if (errorPower <= floor) break;
    for (const lattice of lattices) lattice.addStage(reflection);
  }
  return { reflections, errorPowers };
}

/** a[0 … p], by Levinson's recursion. */
export function predictionFilter({ reflections }: Autoregression): ComplexVector {
  const filter = zeros(reflections.length + 1);
  filter.re[0] = 1;
  reflections.forEach((reflection, stage) => {
    const mirrored = Array.from({ length: stage + 1 }, (_, k) => elementAt(filter, stage - k));
    mirrored.forEach((tap, k) => {
      const { re, im } = multiply(reflection, conjugate(tap));
      filter.re[k + 1] += re;
      filter.im[k + 1] += im;
    });
  });
  return filter;
}
