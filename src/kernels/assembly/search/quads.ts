// The search works on four neighbouring angles at once, one to each lane of an f32x4. A quad is
// their four complex values in 32 bytes: the real parts, then the imaginary parts.
import { storeMultiplied } from "../fft";

export const QUAD_BYTES: usize = 32;

/** Stores (re + j·im) times the quad at `factor`. */
export function storeTimes(at: usize, re: v128, im: v128, factor: usize): void {
  storeMultiplied<f32>(at, re, im, v128.load(factor), v128.load(factor, 16));
}

/** re² + im² */
export function power(re: v128, im: v128): v128 {
  return f32x4.add(f32x4.mul(re, re), f32x4.mul(im, im));
}

export function reverse(x: v128): v128 {
  return f32x4.shuffle(x, x, 3, 2, 1, 0);
}
