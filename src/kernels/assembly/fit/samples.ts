// Loading a bin, and what is measured of its samples with no model.
import { imag, innerRe, productIm, productRe, real } from "../lanes";
import { PAIR_BYTES, rowBytes, rxCount, scratch } from "./layout";
import { dot, energy } from "./rows";

/** Stores a pair times its weights and a factor. A weight of 0 blanks even a NaN. */
function storeWeighted(at: usize, re: v128, im: v128, weights: v128, factor: v128): void {
  const keep = f64x2.ne(weights, f64x2.splat(0));
  const factorRe = f64x2.mul(weights, f64x2.splat(real(factor)));
  const factorIm = f64x2.mul(weights, f64x2.splat(imag(factor)));
  v128.store(at, v128.and(productRe(re, im, factorRe, factorIm), keep));
  v128.store(at, v128.and(productIm(re, im, factorRe, factorIm), keep), 16);
}

/**
 * Interleaved f32 rows of `chirpCount` samples to a bin, each times its weight and (re + j·im).
 * @param weights One f64 for each sample of a bin, and 0 for the padding.
 */
export function unpack32(
  source: usize,
  chirpCount: usize,
  weights: usize,
  re: f64,
  im: f64,
  bin: usize,
): void {
  for (let r: usize = 0; r < rxCount; r++) {
    const row = source + r * chirpCount * 8;
    for (let n: usize = 0; n < chirpCount; n += 2, weights += 16, bin += PAIR_BYTES) {
      const two = v128.load(row + n * 8);
      const xRe = f64x2.promote_low_f32x4(f32x4.shuffle(two, two, 0, 2, 0, 2));
      const xIm = f64x2.promote_low_f32x4(f32x4.shuffle(two, two, 1, 3, 1, 3));
      storeWeighted(bin, xRe, xIm, v128.load(weights), f64x2(re, im));
    }
  }
}

/** `unpack32` for f64 samples. */
export function unpack64(
  source: usize,
  chirpCount: usize,
  weights: usize,
  re: f64,
  im: f64,
  bin: usize,
): void {
  for (let r: usize = 0; r < rxCount; r++) {
    const row = source + r * chirpCount * 16;
    for (let n: usize = 0; n < chirpCount; n += 2, weights += 16, bin += PAIR_BYTES) {
      const first = v128.load(row + n * 16);
      const second = v128.load(row + n * 16, 16);
      const xRe = f64x2.shuffle(first, second, 0, 2);
      const xIm = f64x2.shuffle(first, second, 1, 3);
      storeWeighted(bin, xRe, xIm, v128.load(weights), f64x2(re, im));
    }
  }
}

/** Σ |x|² over a bin. */
export function binEnergy(bin: usize): f64 {
  return energy(bin, rxCount * rowBytes);
}

/** How many of a bin's samples are exactly 0 + 0j. */
export function countZeros(bin: usize): i32 {
  const zero = f64x2.splat(0);
  let count = i64x2.splat(0);
  for (const end = bin + rxCount * rowBytes; bin < end; bin += PAIR_BYTES) {
    const isZero = v128.and(f64x2.eq(v128.load(bin), zero), f64x2.eq(v128.load(bin, 16), zero));
    count = i64x2.sub(count, isZero);
  }
  return i32(i64x2.extract_lane(count, 0) + i64x2.extract_lane(count, 1));
}

/** x ← factor · x over a bin. */
export function rescale(bin: usize, factor: f64): void {
  const factors = f64x2.splat(factor);
  for (const end = bin + rxCount * rowBytes; bin < end; bin += 16) {
    v128.store(bin, f64x2.mul(v128.load(bin), factors));
  }
}

/** Writes xᴴy for two bins, as a single number. */
export function binProduct(x: usize, y: usize, out: usize): void {
  v128.store(out, dot(x, y, rxCount * rowBytes));
}

/** Adds Σ_r |X[r, n]|² to the f64 of each chirp n. */
export function addChirpPowers(bin: usize, powers: usize): void {
  for (let r: usize = 0; r < rxCount; r++) {
    for (let at = powers, end = bin + rowBytes; bin < end; bin += PAIR_BYTES, at += 16) {
      const re = v128.load(bin);
      const im = v128.load(bin, 16);
      v128.store(at, f64x2.add(v128.load(at), innerRe(re, im, re, im)));
    }
  }
}

/** Σ_{r<s} |x_rᴴ x_s|² / (‖x_r‖² ‖x_s‖²) over the rows of a bin, leaving out rows of zeros. */
export function rowCoherence(bin: usize): f64 {
  let sum: f64 = 0;
  for (let s: usize = 0; s < rxCount; s++) {
    store<f64>(scratch + s * 8, energy(bin + s * rowBytes, rowBytes));
    for (let r: usize = 0; r < s; r++) {
      const norm = load<f64>(scratch + r * 8) * load<f64>(scratch + s * 8);
      const product = dot(bin + r * rowBytes, bin + s * rowBytes, rowBytes);
      if (norm > 0) sum += (real(product) * real(product) + imag(product) * imag(product)) / norm;
    }
  }
  return sum;
}
