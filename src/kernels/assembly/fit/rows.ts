// Arithmetic on runs of packs.
import { imag, real } from "../lanes";
import {
  add,
  innerIm,
  innerRe,
  mul,
  PACK_BYTES,
  power,
  productIm,
  productRe,
  splat,
  storePack,
  sumLanes,
  sumPack,
} from "./packs";

/** Σ |x|² */
export function energy(x: usize, bytes: usize): f64 {
  let re = splat(0);
  let im = re;
  for (const end = x + bytes; x < end; x += PACK_BYTES) {
    re = add(re, mul(v128.load(x), v128.load(x)));
    im = add(im, mul(v128.load(x, 16), v128.load(x, 16)));
  }
  return sumLanes(add(re, im));
}

/** xᴴy, as a single number. */
export function dot(x: usize, y: usize, bytes: usize): v128 {
  let re = splat(0);
  let im = re;
  for (const end = x + bytes; x < end; x += PACK_BYTES, y += PACK_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    re = add(re, innerRe(xRe, xIm, v128.load(y), v128.load(y, 16)));
    im = add(im, innerIm(xRe, xIm, v128.load(y), v128.load(y, 16)));
  }
  return sumPack(re, im);
}

/** y += factor · x. Returns Σ |y|². */
export function addScaled(y: usize, factor: v128, x: usize, bytes: usize): f64 {
  const re = splat(real(factor));
  const im = splat(imag(factor));
  let total = splat(0);
  for (const end = x + bytes; x < end; x += PACK_BYTES, y += PACK_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    const yRe = add(v128.load(y), productRe(re, im, xRe, xIm));
    const yIm = add(v128.load(y, 16), productIm(re, im, xRe, xIm));
    storePack(y, yRe, yIm);
    total = add(total, power(yRe, yIm));
  }
  return sumLanes(total);
}

/** out = x · y, element by element. `xStride` is in bytes a pack, and 0 repeats one pack. */
export function multiplyRows(x: usize, xStride: usize, y: usize, bytes: usize, out: usize): void {
  for (const end = y + bytes; y < end; x += xStride, y += PACK_BYTES, out += PACK_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    const yRe = v128.load(y);
    const yIm = v128.load(y, 16);
    storePack(out, productRe(xRe, xIm, yRe, yIm), productIm(xRe, xIm, yRe, yIm));
  }
}

/** out = x* · y, element by element. */
export function demodulate(x: usize, y: usize, bytes: usize, out: usize): void {
  for (const end = y + bytes; y < end; x += PACK_BYTES, y += PACK_BYTES, out += PACK_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    const yRe = v128.load(y);
    const yIm = v128.load(y, 16);
    storePack(out, innerRe(xRe, xIm, yRe, yIm), innerIm(xRe, xIm, yRe, yIm));
  }
}
