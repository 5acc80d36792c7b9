import { storeMultiplied } from "../fft";
import { QUAD_BYTES, reverse, storeTimes } from "./quads";

/** A pair of receivers at ±p from the array's centre has two quads: their sum, then their difference. */
const PAIR_BYTES: usize = 2 * QUAD_BYTES;

/** Stores scale · w* times a row of X, `stride` bytes from one quad to the next. */
function weighRow(row: usize, end: usize, w: usize, scale: f64, out: usize, stride: usize): void {
  const wRe = f32x4.splat(f32(scale * load<f64>(w)));
  const wIm = f32x4.splat(f32(-scale * load<f64>(w, 8)));
  for (; row < end; row += QUAD_BYTES, out += stride) {
    storeMultiplied<f32>(out, v128.load(row), v128.load(row, 16), wRe, wIm);
  }
}

/**
 * The sum and the difference of Y[r, n] = scale · w_r* · X[r, n] over each pair of receivers. With
 * w = a(u) at the middle of the grid, the angles of the grid lie in mirrored couples about Y's broadside.
 * @param bin X as [rx][four chirps] in quads.
 * @param pairs The two receivers of each pair, as i32.
 * @param weights w for each of those. A receiver with no partner is paired with a weight of 0.
 * @param out As [four chirps][pair].
 */
export function steerToMiddle(
  bin: usize,
  pairs: usize,
  weights: usize,
  pairCount: usize,
  quadCount: usize,
  scale: f64,
  out: usize,
): void {
  const rowBytes = quadCount * QUAD_BYTES;
  const stride = pairCount * PAIR_BYTES;
  for (let i: usize = 0; i < 2 * pairCount; i++) {
    const row = bin + load<usize>(pairs + 4 * i) * rowBytes;
    weighRow(row, row + rowBytes, weights + 16 * i, scale, out + i * QUAD_BYTES, stride);
  }
  for (const end = out + quadCount * stride; out < end; out += PAIR_BYTES) {
    const re = v128.load(out);
    const im = v128.load(out, 16);
    v128.store(out, f32x4.add(re, v128.load(out, 32)));
    v128.store(out, f32x4.add(im, v128.load(out, 48)), 16);
    v128.store(out, f32x4.sub(re, v128.load(out, 32)), 32);
    v128.store(out, f32x4.sub(im, v128.load(out, 48)), 48);
  }
}

/**
 * Receive beamforming and the transmit factor, for four offsets +δ and their mirror images −δ:
 *
 *     z_n(±δ) = t_n(±δ) · Σ_r exp(±j2π p_r δ) · Y[r, n]
 *
 * The cosine takes a pair's sum and the sine its difference, and the two beams share those four real
 * products. On a symmetric array that is a quarter of the work. Lanes ascend in u in both.
 * @param steering exp(j2π p δ), a quad for each pair.
 * @param transmit t_n(+δ) and t_n(−δ), two quads for each chirp.
 */
export function beamform(
  samples: usize,
  steering: usize,
  transmit: usize,
  pairCount: usize,
  quadCount: usize,
  above: usize,
  below: usize,
): void {
  const lastWeight = steering + pairCount * QUAD_BYTES;
  for (let at: usize = 0; at < 4 * quadCount * QUAD_BYTES; at += 2 * QUAD_BYTES) {
    // Σ cos·Re, Σ sin·Im, Σ cos·Im and Σ sin·Re, for an even and an odd chirp.
    let cr0 = f32x4.splat(0);
    let si0 = cr0;
    let ci0 = cr0;
    let sr0 = cr0;
    let cr1 = cr0;
    let si1 = cr0;
    let ci1 = cr0;
    let sr1 = cr0;
    let weight = steering;
    let y = samples + (at >> 7) * pairCount * PAIR_BYTES + ((at >> 3) & 8);
    do {
      const cos = v128.load(weight);
      const sin = v128.load(weight, 16);
      cr0 = f32x4.add(cr0, f32x4.mul(cos, v128.load32_splat(y)));
      cr1 = f32x4.add(cr1, f32x4.mul(cos, v128.load32_splat(y, 4)));
      ci0 = f32x4.add(ci0, f32x4.mul(cos, v128.load32_splat(y, 16)));
      ci1 = f32x4.add(ci1, f32x4.mul(cos, v128.load32_splat(y, 20)));
      sr0 = f32x4.add(sr0, f32x4.mul(sin, v128.load32_splat(y, 32)));
      sr1 = f32x4.add(sr1, f32x4.mul(sin, v128.load32_splat(y, 36)));
      si0 = f32x4.add(si0, f32x4.mul(sin, v128.load32_splat(y, 48)));
      si1 = f32x4.add(si1, f32x4.mul(sin, v128.load32_splat(y, 52)));
      y += PAIR_BYTES;
      weight += QUAD_BYTES;
    } while (weight < lastWeight);
    const t = transmit + 2 * at;
    storeTimes(above + at, f32x4.sub(cr0, si0), f32x4.add(ci0, sr0), t);
    storeTimes(below + at, reverse(f32x4.add(cr0, si0)), reverse(f32x4.sub(ci0, sr0)), t + 32);
    storeTimes(above + at + 32, f32x4.sub(cr1, si1), f32x4.add(ci1, sr1), t + 64);
    storeTimes(below + at + 32, reverse(f32x4.add(cr1, si1)), reverse(f32x4.sub(ci1, sr1)), t + 96);
  }
}
