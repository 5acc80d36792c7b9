// Arithmetic on runs of pairs.
import { imag, innerIm, innerRe, productIm, productRe, real, sumLanes, sumPair } from "../lanes";
import { PAIR_BYTES } from "./layout";

/** Σ |x|² */
export function energy(x: usize, bytes: usize): f64 {
  let re = f64x2.splat(0);
  let im = re;
  for (const end = x + bytes; x < end; x += PAIR_BYTES) {
    re = f64x2.add(re, f64x2.mul(v128.load(x), v128.load(x)));
    im = f64x2.add(im, f64x2.mul(v128.load(x, 16), v128.load(x, 16)));
  }
  return sumLanes(f64x2.add(re, im));
}

/** xᴴy, as a single number. */
export function dot(x: usize, y: usize, bytes: usize): v128 {
  let re = f64x2.splat(0);
  let im = re;
  for (const end = x + bytes; x < end; x += PAIR_BYTES, y += PAIR_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    re = f64x2.add(re, innerRe(xRe, xIm, v128.load(y), v128.load(y, 16)));
    im = f64x2.add(im, innerIm(xRe, xIm, v128.load(y), v128.load(y, 16)));
  }
  return sumPair(re, im);
}

/** y += factor · x. Returns Σ |y|². */
export function addScaled(y: usize, factor: v128, x: usize, bytes: usize): f64 {
  const re = f64x2.splat(real(factor));
  const im = f64x2.splat(imag(factor));
  let total = f64x2.splat(0);
  for (const end = x + bytes; x < end; x += PAIR_BYTES, y += PAIR_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    const yRe = f64x2.add(v128.load(y), productRe(re, im, xRe, xIm));
    const yIm = f64x2.add(v128.load(y, 16), productIm(re, im, xRe, xIm));
    v128.store(y, yRe);
    v128.store(y, yIm, 16);
    total = f64x2.add(total, innerRe(yRe, yIm, yRe, yIm));
  }
  return sumLanes(total);
}

/** out = x · y, element by element. `xStride` is in bytes a pair, and 0 repeats one pair. */
export function multiplyRows(x: usize, xStride: usize, y: usize, bytes: usize, out: usize): void {
  for (const end = y + bytes; y < end; x += xStride, y += PAIR_BYTES, out += PAIR_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    const yRe = v128.load(y);
    const yIm = v128.load(y, 16);
    v128.store(out, productRe(xRe, xIm, yRe, yIm));
    v128.store(out, productIm(xRe, xIm, yRe, yIm), 16);
  }
}

/** out = x* · y, element by element. */
export function demodulate(x: usize, y: usize, bytes: usize, out: usize): void {
  for (const end = y + bytes; y < end; x += PAIR_BYTES, y += PAIR_BYTES, out += PAIR_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    const yRe = v128.load(y);
    const yIm = v128.load(y, 16);
    v128.store(out, innerRe(xRe, xIm, yRe, yIm));
    v128.store(out, innerIm(xRe, xIm, yRe, yIm), 16);
  }
}
