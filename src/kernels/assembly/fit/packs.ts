// These kernels are built twice, and the build defines `LANES`: 2 for samples in f64, and 4 for f32.
//
// A pack is `LANES` complex numbers in 32 bytes: one vector of real parts, then one of imaginary
// parts. Loops run over packs. Single numbers (see ../lanes.ts), sums and matrices are always f64.
import { imag, real } from "../lanes";

export const PACK_BYTES: usize = 32;

export function add(a: v128, b: v128): v128 {
  return LANES == 4 ? f32x4.add(a, b) : f64x2.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return LANES == 4 ? f32x4.sub(a, b) : f64x2.sub(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return LANES == 4 ? f32x4.mul(a, b) : f64x2.mul(a, b);
}

export function neg(x: v128): v128 {
  return LANES == 4 ? f32x4.neg(x) : f64x2.neg(x);
}

export function splat(x: f64): v128 {
  return LANES == 4 ? f32x4.splat(f32(x)) : f64x2.splat(x);
}

/** All bits set in the lanes that are 0. */
export function isZero(x: v128): v128 {
  return LANES == 4 ? f32x4.eq(x, splat(0)) : f64x2.eq(x, splat(0));
}

/** first, first + 1, … */
export function countFrom(first: f64): v128 {
  return add(splat(first), LANES == 4 ? f32x4(0, 1, 2, 3) : f64x2(0, 1));
}

/** Stores a single number in one lane of a pack. */
export function storeLane(pack: usize, lane: usize, z: v128): void {
  if (LANES == 4) {
    store<f32>(pack + 4 * lane, f32(real(z)));
    store<f32>(pack + 4 * lane, f32(imag(z)), 16);
  } else {
    store<f64>(pack + 8 * lane, real(z));
    store<f64>(pack + 8 * lane, imag(z), 16);
  }
}

/** Re(a·b), lane by lane. */
export function productRe(aRe: v128, aIm: v128, bRe: v128, bIm: v128): v128 {
  return sub(mul(aRe, bRe), mul(aIm, bIm));
}

/** Im(a·b), lane by lane. */
export function productIm(aRe: v128, aIm: v128, bRe: v128, bIm: v128): v128 {
  return add(mul(aRe, bIm), mul(aIm, bRe));
}

/** Re(a*·b), lane by lane. */
export function innerRe(aRe: v128, aIm: v128, bRe: v128, bIm: v128): v128 {
  return add(mul(aRe, bRe), mul(aIm, bIm));
}

/** Im(a*·b), lane by lane. */
export function innerIm(aRe: v128, aIm: v128, bRe: v128, bIm: v128): v128 {
  return sub(mul(aRe, bIm), mul(aIm, bRe));
}

/** |z|², lane by lane. */
export function power(re: v128, im: v128): v128 {
  return innerRe(re, im, re, im);
}

export function storePack(at: usize, re: v128, im: v128): void {
  v128.store(at, re);
  v128.store(at, im, 16);
}

/** Two f64 with the sum of a vector's lanes. */
function widen(x: v128): v128 {
  if (LANES == 2) return x;
  const high = f32x4.shuffle(x, x, 2, 3, 2, 3);
  return f64x2.add(f64x2.promote_low_f32x4(x), f64x2.promote_low_f32x4(high));
}

export function sumLanes(x: v128): f64 {
  const two = widen(x);
  return real(two) + imag(two);
}

/** The sum of a pack, as a single number. */
export function sumPack(re: v128, im: v128): v128 {
  return f64x2(sumLanes(re), sumLanes(im));
}
