import { factorBand, solveBand, type BandMatrix } from "../math/band-cholesky.js";
import { zeroMatrix, type ComplexMatrix } from "../math/complex.js";
import { predictionFilter, type Autoregression } from "./autoregression.js";

/**
 * The mean of a row's missing numbers g, given the known ones k. For a Gaussian row whose
 * covariance has the inverse Q, it minimizes xᴴQx:
 *
 *     x_g = −Q_gg⁻¹ Q_gk x_k
 *
 * I and Q count as separate numbers, since one may clip without the other. For a model of order
 * p ≤ N/2, Q is a band, by the Gohberg-Semencul formula and up to a factor:
 *
 *     Q[j + d, j] = Σ a*[m] a[m + d],  m = 0 … min(p − d, j, N − 1 − j − d)
 */
export class ConditionalMean {
  readonly #order: number;
  readonly #sampleCount: number;
  /** Q[i, j] is at row i and column j − i + p. */
  readonly #band: ComplexMatrix;
  #workspace = new Float64Array();

  constructor(model: Autoregression, sampleCount: number) {
    const a = predictionFilter(model);
    const order = model.reflections.length;
    const band = zeroMatrix(sampleCount, 2 * order + 1);
    for (let d = 0; d <= order; d++) {
      let [re, im] = [0, 0];
      for (let m = 0; 2 * m < sampleCount - d; m++) {
        if (m + d <= order) {
          re += a.re[m] * a.re[m + d] + a.im[m] * a.im[m + d];
          im += a.re[m] * a.im[m + d] - a.im[m] * a.re[m + d];
        }
        for (const j of [m, sampleCount - 1 - d - m]) {
          const [below, above] = [(j + d) * band.columns + order - d, j * band.columns + order + d];
          band.re[below] = band.re[above] = re;
          band.im[below] = im;
          band.im[above] = -im;
        }
      }
    }
    [this.#order, this.#sampleCount, this.#band] = [order, sampleCount, band];
  }

  /**
   * Overwrites the same numbers in each row.
   * @param missing Rising indices into an interleaved row.
   * @returns Whether the known numbers determine them. If not, the rows stay as they are.
   */
  fill(rows: readonly Float64Array[], missing: readonly number[]): boolean {
    const factor = this.#gapMatrix(missing);
    if (!factorBand(factor)) return false;
    const values = new Float64Array(missing.length);
    for (const row of rows) {
      for (const index of missing) row[index] = 0;
      this.#multiply(row, missing, values);
      solveBand(factor, values);
      missing.forEach((index, g) => (row[index] = -values[g]));
    }
    return true;
  }

  /** Q_gg, where each complex element is [re, −im; im, re]. */
  #gapMatrix(missing: readonly number[]): BandMatrix {
    const [{ re, im, columns }, order, size] = [this.#band, this.#order, missing.length];
    const width = bandWidth(missing, order);
    const length = size * (width + 1);
    if (this.#workspace.length < length) this.#workspace = new Float64Array(length);
    const values = this.#workspace.fill(0, 0, length);
    for (let g = 0; g < size; g++) {
      const i = missing[g] >> 1;
      for (let h = g; h >= 0 && i - (missing[h] >> 1) <= order; h--) {
        const at = i * columns + (missing[h] >> 1) - i + order;
        const turn = (missing[g] & 1) - (missing[h] & 1);
        values[(g + 1) * width + h] = turn === 0 ? re[at] : turn * im[at];
      }
    }
    return { size, width, values };
  }

  /** (Qx)_g */
  #multiply(row: Float64Array, missing: readonly number[], product: Float64Array): void {
    const [{ re, im, columns }, order] = [this.#band, this.#order];
    for (let g = 0; g < missing.length; g++) {
      const i = missing[g] >> 1;
      const first = Math.max(0, i - order);
      const last = Math.min(this.#sampleCount - 1, i + order);
      let sumRe = 0;
      let sumIm = 0;
      for (let j = first, at = i * columns + first - i + order; j <= last; j++, at++) {
        sumRe += re[at] * row[2 * j] - im[at] * row[2 * j + 1];
        sumIm += re[at] * row[2 * j + 1] + im[at] * row[2 * j];
      }
      if (missing[g] === 2 * i) product[g] = sumRe;
      if (missing[g + 1] === 2 * i + 1) g++;
      if (missing[g] === 2 * i + 1) product[g] = sumIm;
    }
  }
}

/** The most missing numbers that come within `order` samples before another. */
export function bandWidth(missing: readonly number[], order: number): number {
  let width = 0;
  for (let g = 0, h = 0; g < missing.length; g++) {
    while ((missing[g] >> 1) - (missing[h] >> 1) > order) h++;
    width = Math.max(width, g - h);
  }
  return width;
}
