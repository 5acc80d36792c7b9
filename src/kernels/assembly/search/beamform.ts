import { storeMultiplied } from "../fft";
import { QUAD_BYTES, reverse, storeTimes } from "./quads";

/**
 * Y[r, n] = scale · w_r* · X[r, n]. With w = a(u) at the middle of the grid, the angles of the grid
 * lie in mirrored couples about Y's broadside.
 * @param bin X as [rx][four chirps] in quads.
 * @param out Y as [four chirps][rx].
 */
export function steerToMiddle(
  bin: usize,
  weights: usize,
  rxCount: usize,
  quadCount: usize,
  scale: f64,
  out: usize,
): void {
  const stride = rxCount * QUAD_BYTES;
  for (let r: usize = 0; r < rxCount; r++) {
    const wRe = f32x4.splat(f32(scale * load<f64>(weights + r * 16)));
    const wIm = f32x4.splat(f32(-scale * load<f64>(weights + r * 16, 8)));
    let at = out + r * QUAD_BYTES;
    for (const end = bin + quadCount * QUAD_BYTES; bin < end; bin += QUAD_BYTES, at += stride) {
      storeMultiplied<f32>(at, v128.load(bin), v128.load(bin, 16), wRe, wIm);
    }
  }
}

/**
 * Receive beamforming and the transmit factor, for four offsets +δ and their mirror images −δ:
 *
 *     z_n(±δ) = t_n(±δ) · Σ_r exp(±j2π p_r δ) · Y[r, n]
 *
 * The two sums share their four real products, which halves the work. Lanes ascend in u in both.
 * @param steering exp(j2π p_r δ), a quad for each receiver.
 * @param transmit t_n(+δ) and t_n(−δ), two quads for each chirp.
 */
export function beamform(
  samples: usize,
  steering: usize,
  transmit: usize,
  rxCount: usize,
  quadCount: usize,
  above: usize,
  below: usize,
): void {
  const lastWeight = steering + rxCount * QUAD_BYTES;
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
    let y = samples + (at >> 7) * rxCount * QUAD_BYTES + ((at >> 3) & 8);
    do {
      const cos = v128.load(weight);
      const sin = v128.load(weight, 16);
      let x = v128.load32_splat(y);
      cr0 = f32x4.add(cr0, f32x4.mul(cos, x));
      sr0 = f32x4.add(sr0, f32x4.mul(sin, x));
      x = v128.load32_splat(y, 4);
      cr1 = f32x4.add(cr1, f32x4.mul(cos, x));
      sr1 = f32x4.add(sr1, f32x4.mul(sin, x));
      x = v128.load32_splat(y, 16);
      ci0 = f32x4.add(ci0, f32x4.mul(cos, x));
      si0 = f32x4.add(si0, f32x4.mul(sin, x));
      x = v128.load32_splat(y, 20);
      ci1 = f32x4.add(ci1, f32x4.mul(cos, x));
      si1 = f32x4.add(si1, f32x4.mul(sin, x));
      y += QUAD_BYTES;
      weight += QUAD_BYTES;
    } while (weight < lastWeight);
    const t = transmit + 2 * at;
    storeTimes(above + at, f32x4.sub(cr0, si0), f32x4.add(ci0, sr0), t);
    storeTimes(below + at, reverse(f32x4.add(cr0, si0)), reverse(f32x4.sub(ci0, sr0)), t + 32);
    storeTimes(above + at + 32, f32x4.sub(cr1, si1), f32x4.add(ci1, sr1), t + 64);
    storeTimes(below + at + 32, reverse(f32x4.add(cr1, si1)), reverse(f32x4.sub(ci1, sr1)), t + 96);
  }
}
