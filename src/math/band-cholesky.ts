// For thousands of small systems a frame, in place. ml-matrix knows no bands, and allocates each row.

/** The lower band of a symmetric matrix: (i, j) is at i · width + j + width, for 0 ≤ i − j ≤ width. */
export interface BandMatrix {
  readonly size: number;
  readonly width: number;
  readonly values: Float64Array;
}

/**
 * Overwrites the band with that of L, where L Lᵀ is the matrix.
 * @returns Whether the matrix is positive definite. If not, it is left half done.
 */
export function factorBand({ size, width, values }: BandMatrix): boolean {
  for (let i = 0; i < size; i++) {
    const first = Math.max(0, i - width);
    const row = (i + 1) * width;
    for (let j = first; j <= i; j++) {
      const other = (j + 1) * width;
      let value = values[row + j];
      for (let k = first; k < j; k++) value -= values[row + k] * values[other + k];
      if (i === j && !(value > 0)) return false;
      values[row + j] = i === j ? Math.sqrt(value) : value / values[other + j];
    }
  }
  return true;
}

/** Overwrites b with the x that solves L Lᵀ x = b. */
export function solveBand({ size, width, values }: BandMatrix, b: Float64Array): void {
  for (let i = 0; i < size; i++) {
    const row = (i + 1) * width;
    let value = b[i];
    for (let k = Math.max(0, i - width); k < i; k++) value -= values[row + k] * b[k];
    b[i] = value / values[row + i];
  }
  for (let i = size - 1; i >= 0; i--) {
    const row = (i + 1) * width;
    const value = (b[i] /= values[row + i]);
    for (let k = Math.max(0, i - width); k < i; k++) b[k] -= values[row + k] * value;
  }
}
