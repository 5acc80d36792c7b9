// FFTs along range, of four rows at once in f32 or two in f64. A row is one receiver's samples of one
// chirp, or their spectrum. Outside the FFT it is interleaved, with `stride` bytes from one value to
// the next, and `rows` lists the address of each lane's.
import { ELEMENT_BYTES, lastPass, storeTwiddled, transform } from "../fft";

function loadRowsOf<T>(
  rows: usize,
  stride: usize,
  count: usize,
  isReal: bool,
  weights: usize,
  z: usize,
  extremes: usize,
): void {
  const a = load<usize>(rows);
  const b = load<usize>(rows, 4);
  const c = load<usize>(rows, 8);
  const d = load<usize>(rows, 12);
  let low = v128.splat<T>(<T>Infinity);
  let high = v128.neg<T>(low);
  let isOrdered = i32x4.splat(-1);
  for (let at: usize = 0, end = count * stride; at < end; at += stride, z += ELEMENT_BYTES) {
    const first = sizeof<T>() == 8 ? v128.load(a + at) : zip(a + at, b + at);
    const second = sizeof<T>() == 8 ? v128.load(b + at) : zip(c + at, d + at);
    const re = i64x2.shuffle(first, second, 0, 2);
    const im = i64x2.shuffle(first, second, 1, 3);
    const weight = v128.load_splat<T>(weights);
    weights += sizeof<T>();
    v128.store(z, v128.mul<T>(re, weight));
    v128.store(z, v128.mul<T>(im, weight), 16);
    // Each of these passes on a NaN in its first argument.
    const lesser = isReal ? re : v128.pmin<T>(re, im);
    const greater = isReal ? re : v128.pmax<T>(im, re);
    isOrdered = v128.and(isOrdered, v128.le<T>(lesser, greater));
    low = v128.pmin<T>(low, lesser);
    high = v128.pmax<T>(high, greater);
  }
  v128.store(extremes, v128.or(low, v128.not(isOrdered)));
  v128.store(extremes, high, 16);
}

/** Two complex f32 numbers, as [re, re, im, im]. */
function zip(a: usize, b: usize): v128 {
  return i32x4.shuffle(v128.load64_zero(a), v128.load64_zero(b), 0, 4, 1, 5);
}

/**
 * z_n = w_n · x_n for n < count, with real weights w.
 * @param extremes Receives each row's least number, or NaN if it holds one, and then its greatest.
 *   The imaginary parts of real rows do not count.
 */
export function loadRows(
  isDouble: bool,
  rows: usize,
  stride: usize,
  count: usize,
  isReal: bool,
  weights: usize,
  z: usize,
  extremes: usize,
): void {
  if (isDouble) loadRowsOf<f64>(rows, stride, count, isReal, weights, z, extremes);
  else loadRowsOf<f32>(rows, stride, count, isReal, weights, z, extremes);
}

/** x_k = z at the byte offset slots_k, for k < count. */
export function storeRows(
  isDouble: bool,
  z: usize,
  slots: usize,
  count: usize,
  rows: usize,
  stride: usize,
): void {
  const a = load<usize>(rows);
  const b = load<usize>(rows, 4);
  const c = load<usize>(rows, 8);
  const d = load<usize>(rows, 12);
  for (let at: usize = 0, end = count * stride; at < end; at += stride, slots += 4) {
    const re = v128.load(z + load<u32>(slots));
    const im = v128.load(z + load<u32>(slots), 16);
    if (isDouble) {
      v128.store(a + at, i64x2.shuffle(re, im, 0, 2));
      v128.store(b + at, i64x2.shuffle(re, im, 1, 3));
    } else {
      const first = i32x4.shuffle(re, im, 0, 4, 1, 5);
      const second = i32x4.shuffle(re, im, 2, 6, 3, 7);
      v128.store64_lane(a + at, first, 0);
      v128.store64_lane(b + at, first, 1);
      v128.store64_lane(c + at, second, 0);
      v128.store64_lane(d + at, second, 1);
    }
  }
}

/** y_k = factor_k · (z at the byte offset slots_k), for k < count. */
export function multiplyRows(
  isDouble: bool,
  z: usize,
  slots: usize,
  count: usize,
  factors: usize,
  y: usize,
): void {
  for (const end = y + count * ELEMENT_BYTES; y < end; y += ELEMENT_BYTES, slots += 4) {
    const re = v128.load(z + load<u32>(slots));
    const im = v128.load(z + load<u32>(slots), 16);
    if (isDouble) storeTwiddled<f64>(y, re, im, factors);
    else storeTwiddled<f32>(y, re, im, factors);
    factors += isDouble ? 16 : 8;
  }
}

/** Completes the spectra of real rows: z_k = z*_(size − k) for k ≥ count, or 0 if that is not given. */
export function mirrorRows(isDouble: bool, z: usize, count: usize, size: usize): void {
  for (let k = count; k < size; k++) {
    const from = z + (size - k) * ELEMENT_BYTES;
    const isGiven = i32x4.splat(size - k < count ? -1 : 0);
    const im = v128.load(from, 16);
    v128.store(z + k * ELEMENT_BYTES, v128.and(isGiven, v128.load(from)));
    v128.store(
      z + k * ELEMENT_BYTES,
      v128.and(isGiven, isDouble ? f64x2.neg(im) : f32x4.neg(im)),
      16,
    );
  }
}

/** Z_k = Σ_n z_n exp(−j2π kn / length), n < filled, in place and in the order of `planFft`. */
export function transformRows(
  isDouble: bool,
  z: usize,
  filled: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
): void {
  const bytes = length * ELEMENT_BYTES;
  for (let at = filled * ELEMENT_BYTES; at < bytes; at += 16) v128.store(z + at, i32x4.splat(0));
  if (isDouble) {
    transform<f64>(z, bytes, radices, twiddles);
    lastPass<f64>(z, z + bytes);
  } else {
    transform<f32>(z, bytes, radices, twiddles);
    lastPass<f32>(z, z + bytes);
  }
}
