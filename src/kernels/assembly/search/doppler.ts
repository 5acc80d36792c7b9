// The zero-padded Doppler FFT, on quads. Its output is filed by a table, so it is never put back in
// order.
import { lastPass, storeTwiddled, transform } from "../fft";
import { power, QUAD_BYTES } from "./quads";

/** y_n = x_n · twiddle_n */
export function modulate(x: usize, bytes: usize, twiddle: usize, y: usize): void {
  for (const end = x + bytes; x < end; x += QUAD_BYTES, y += QUAD_BYTES, twiddle += 8) {
    storeTwiddled<f32>(y, v128.load(x), v128.load(x, 16), twiddle);
  }
}

/** The last radix-4 pass, which has no twiddles. Files each |output|² at `row` + its slot. */
function powerPass(x: usize, end: usize, slots: usize, row: usize): void {
  for (; x < end; x += 4 * QUAD_BYTES, slots += 16) {
    const evenRe = f32x4.add(v128.load(x), v128.load(x, 64));
    const restRe = f32x4.sub(v128.load(x), v128.load(x, 64));
    const evenIm = f32x4.add(v128.load(x, 16), v128.load(x, 80));
    const restIm = f32x4.sub(v128.load(x, 16), v128.load(x, 80));
    const oddRe = f32x4.add(v128.load(x, 32), v128.load(x, 96));
    const turnIm = f32x4.sub(v128.load(x, 96), v128.load(x, 32));
    const oddIm = f32x4.add(v128.load(x, 48), v128.load(x, 112));
    const turnRe = f32x4.sub(v128.load(x, 48), v128.load(x, 112));
    const zeroth = power(f32x4.add(evenRe, oddRe), f32x4.add(evenIm, oddIm));
    const first = power(f32x4.add(restRe, turnRe), f32x4.add(restIm, turnIm));
    const second = power(f32x4.sub(evenRe, oddRe), f32x4.sub(evenIm, oddIm));
    const third = power(f32x4.sub(restRe, turnRe), f32x4.sub(restIm, turnIm));
    v128.store(row + load<u32>(slots), zeroth);
    v128.store(row + load<u32>(slots, 4), first);
    v128.store(row + load<u32>(slots, 8), second);
    v128.store(row + load<u32>(slots, 12), third);
  }
}

/** The same pass, which files each output as a quad. */
function spectrumPass(x: usize, end: usize, slots: usize, row: usize): void {
  lastPass<f32>(x, end);
  for (; x < end; x += QUAD_BYTES, slots += 4) {
    v128.store(row + load<u32>(slots), v128.load(x));
    v128.store(row + load<u32>(slots), v128.load(x, 16), 16);
  }
}

/** Padding to 2L is two FFTs of length L: of z for even k, and of z_n exp(−jπn/L) for odd k. */
function transformPadded(
  z: usize,
  filled: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
  odd: usize,
): void {
  const bytes = length * QUAD_BYTES;
  for (let at = filled * QUAD_BYTES; at < bytes; at += 16) v128.store(z + at, f32x4.splat(0));
  modulate(z, bytes, twiddles, odd);
  transform<f32>(odd, bytes, radices, twiddles + length * 8);
  transform<f32>(z, bytes, radices, twiddles + length * 8);
}

/**
 * P[k] = |Σ_n z_n exp(−j2π kn / 2L)|² for k < 2L, from `filled` ≤ L quads z, which it destroys.
 * @param twiddles exp(−jπn/L) for n < L, then each pass's.
 * @param slots The byte offset in `row` for each output of the first FFT, then of the second.
 * @param scratch Room for L quads.
 */
export function dopplerPowers(
  z: usize,
  filled: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
  slots: usize,
  scratch: usize,
  row: usize,
): void {
  transformPadded(z, filled, length, radices, twiddles, scratch);
  powerPass(z, z + length * QUAD_BYTES, slots, row);
  powerPass(scratch, scratch + length * QUAD_BYTES, slots + length * 4, row);
}

/** The same sums before they are squared, as quads. */
export function dopplerSpectrum(
  z: usize,
  filled: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
  slots: usize,
  scratch: usize,
  row: usize,
): void {
  transformPadded(z, filled, length, radices, twiddles, scratch);
  spectrumPass(z, z + length * QUAD_BYTES, slots, row);
  spectrumPass(scratch, scratch + length * QUAD_BYTES, slots + length * 4, row);
}
