// From a bin to the Doppler spectrum of each virtual channel. Here a quad's lanes are four receivers.
import { dopplerSpectrum, modulate } from "./doppler";
import { QUAD_BYTES } from "./quads";

/** Stores the lanes of a vector in one lane of four quads. */
function scatter(at: usize, x: v128): void {
  v128.store32_lane(at, x, 0);
  v128.store32_lane(at, x, 1, 32);
  v128.store32_lane(at, x, 2, 64);
  v128.store32_lane(at, x, 3, 96);
}

/**
 * Y[r, n] = scale · w_r* · X[r, n]
 * @param bin X as [rx][four chirps] in quads.
 * @param out Y as [four receivers][chirp] in quads. Lanes past the last receiver are left as they are.
 */
export function weighReceivers(
  bin: usize,
  weights: usize,
  rxCount: usize,
  quadCount: usize,
  scale: f64,
  out: usize,
): void {
  const rowBytes = QUAD_BYTES * 4 * quadCount;
  for (let r: usize = 0; r < rxCount; r++) {
    const wRe = f32x4.splat(f32(scale * load<f64>(weights + r * 16)));
    const wIm = f32x4.splat(f32(scale * load<f64>(weights + r * 16, 8)));
    let at = out + (r >> 2) * rowBytes + (r & 3) * 4;
    for (const end = at + rowBytes; at < end; at += 4 * QUAD_BYTES, bin += QUAD_BYTES) {
      const re = v128.load(bin);
      const im = v128.load(bin, 16);
      scatter(at, f32x4.add(f32x4.mul(wRe, re), f32x4.mul(wIm, im)));
      scatter(at + 16, f32x4.sub(f32x4.mul(wRe, im), f32x4.mul(wIm, re)));
    }
  }
}

/**
 * S[ω, m, r] = Σ_n c[m, n] · Y[r, n] · exp(−jωn), as [ω][tx][four receivers] in quads.
 * @param code c as interleaved f32 rows of 4 · `quadCount`.
 * @param slots The byte offset in `spectra` of each ω, as `dopplerSpectrum` takes them.
 * @param scratch Room for 2 · `length` quads.
 */
export function channelSpectra(
  samples: usize,
  code: usize,
  txCount: usize,
  rxQuadCount: usize,
  quadCount: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
  slots: usize,
  scratch: usize,
  spectra: usize,
): void {
  const rowBytes = QUAD_BYTES * 4 * quadCount;
  const spare = scratch + length * QUAD_BYTES;
  for (let m: usize = 0; m < txCount; m++, code += 32 * quadCount) {
    for (let quad: usize = 0; quad < rxQuadCount; quad++, spectra += QUAD_BYTES) {
      modulate(samples + quad * rowBytes, rowBytes, code, scratch);
      dopplerSpectrum(scratch, 4 * quadCount, length, radices, twiddles, slots, spare, spectra);
    }
  }
}

/** Writes Σ_n Y[r, n]* · Y[s, n] as [r][four s] in quads, for the quads from that of r on. */
export function receiverProducts(
  samples: usize,
  rxCount: usize,
  quadCount: usize,
  out: usize,
): void {
  const rowBytes = QUAD_BYTES * 4 * quadCount;
  const rxQuadCount = (rxCount + 3) >> 2;
  for (let r: usize = 0; r < rxCount; r++) {
    for (let quad = r >> 2; quad < rxQuadCount; quad++) {
      let re = f32x4.splat(0);
      let im = re;
      let x = samples + (r >> 2) * rowBytes + (r & 3) * 4;
      for (let y = samples + quad * rowBytes, end = y + rowBytes; y < end; x += 32, y += 32) {
        const xRe = v128.load32_splat(x);
        const xIm = v128.load32_splat(x, 16);
        re = f32x4.add(
          re,
          f32x4.add(f32x4.mul(xRe, v128.load(y)), f32x4.mul(xIm, v128.load(y, 16))),
        );
        im = f32x4.add(
          im,
          f32x4.sub(f32x4.mul(xRe, v128.load(y, 16)), f32x4.mul(xIm, v128.load(y))),
        );
      }
      v128.store(out + (r * rxQuadCount + quad) * QUAD_BYTES, re);
      v128.store(out + (r * rxQuadCount + quad) * QUAD_BYTES, im, 16);
    }
  }
}
