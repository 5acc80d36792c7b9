export interface Complex {
  re: number;
  im: number;
}

/** Real and imaginary parts in separate arrays of one length. */
export interface ComplexVector {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

/** Row-major: element (i, j) is at i · columns + j. */
export interface ComplexMatrix extends ComplexVector {
  readonly rows: number;
  readonly columns: number;
}

export function zeros(length: number): ComplexVector {
  return { re: new Float64Array(length), im: new Float64Array(length) };
}

export function zeroMatrix(rows: number, columns: number): ComplexMatrix {
  return { rows, columns, ...zeros(rows * columns) };
}

export function copyOf<Values extends ComplexVector>(values: Values): Values {
  return { ...values, re: values.re.slice(), im: values.im.slice() };
}

export function matrixFrom(
  rows: number,
  columns: number,
  element: (row: number, column: number) => Complex,
): ComplexMatrix {
  const matrix = zeroMatrix(rows, columns);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) {
      const { re, im } = element(i, j);
      matrix.re[i * columns + j] = re;
      matrix.im[i * columns + j] = im;
    }
  }
  return matrix;
}

/** A view of one row, not a copy. */
export function rowOf(matrix: ComplexMatrix, row: number): ComplexVector {
  const [start, end] = [row * matrix.columns, (row + 1) * matrix.columns];
  return { re: matrix.re.subarray(start, end), im: matrix.im.subarray(start, end) };
}

export function elementAt(values: ComplexVector, index: number): Complex {
  return { re: values.re[index], im: values.im[index] };
}

/** The matrix as nested arrays, the form that JSON carries. */
export function toNested(matrix: ComplexMatrix): { re: number[][]; im: number[][] } {
  const rows = Array.from({ length: matrix.rows }, (_, i) => rowOf(matrix, i));
  return { re: rows.map((row) => Array.from(row.re)), im: rows.map((row) => Array.from(row.im)) };
}

/** exp(j·phaseRad) */
export function phasor(phaseRad: number): Complex {
  return { re: Math.cos(phaseRad), im: Math.sin(phaseRad) };
}

export function multiply(a: Complex, b: Complex): Complex {
  return { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re };
}

export function conjugate(a: Complex): Complex {
  return { re: a.re, im: -a.im };
}

export function scale(a: Complex, factor: number): Complex {
  return { re: a.re * factor, im: a.im * factor };
}

/** |a|² */
export function power(a: Complex): number {
  return a.re * a.re + a.im * a.im;
}

/** aᴴb */
export function dot(a: ComplexVector, b: ComplexVector): Complex {
  // Vectors come in many shapes, so V8 would look up the parts anew in each turn of the loop.
  const { re: aRe, im: aIm } = a;
  const { re: bRe, im: bIm } = b;
  let re = 0;
  let im = 0;
  for (let i = 0; i < aRe.length; i++) {
    re += aRe[i] * bRe[i] + aIm[i] * bIm[i];
    im += aRe[i] * bIm[i] - aIm[i] * bRe[i];
  }
  return { re, im };
}

/** ‖a‖² */
export function energy(a: ComplexVector): number {
  return dot(a, a).re;
}

/** sum += factor · term */
export function addScaled(sum: ComplexVector, factor: Complex, term: ComplexVector): void {
  const { re, im } = factor;
  const { re: sumRe, im: sumIm } = sum;
  const { re: termRe, im: termIm } = term;
  for (let i = 0; i < sumRe.length; i++) {
    sumRe[i] += re * termRe[i] - im * termIm[i];
    sumIm[i] += re * termIm[i] + im * termRe[i];
  }
}

/** The element-wise product of a vector and `factor(index)`. */
export function modulate(values: ComplexVector, factor: (index: number) => Complex): ComplexVector {
  const product = zeros(values.re.length);
  for (let i = 0; i < values.re.length; i++) {
    const { re, im } = factor(i);
    product.re[i] = values.re[i] * re - values.im[i] * im;
    product.im[i] = values.re[i] * im + values.im[i] * re;
  }
  return product;
}
