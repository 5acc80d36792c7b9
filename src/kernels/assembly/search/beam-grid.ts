// Beams over u and v from the values S_c of the virtual channels at (y_c, z_c):
//
//     P(u, v) = w(u, v) · |Σ_c S_c exp(j2π(y_c δ + z_c v))|²,   δ = u less the middle of the grid
//
// Channels of one height form a row. Each row is summed once for a δ, and the few rows then for each v.
import { power, QUAD_BYTES, reverse } from "./quads";

/** The byte offset of each channel's real part in a spectrum, row by row. Its imaginary part is 16 on. */
let channels: usize = 0;
/** The channels of each row. */
export let rowSizes: usize = 0;
export let rowCount: usize = 0;
let channelCount: usize = 0;
/** exp(j2π y_c δ) as [four δ above the middle][channel], in quads. */
let steering: usize = 0;
/** exp(j2π z v) as [v][row], in single f32 numbers. */
let phases: usize = 0;
/** w as [four u][1 + v], where the first of each run is the run's maximum. */
export let weights: usize = 0;
let uCount: usize = 0;
export let vCount: usize = 0;
/** Room for 2 · `rowCount` quads. */
export let rows: usize = 0;

export function setBeamShape(channelsIn: usize, rowsIn: usize, us: usize, vs: usize): void {
  channelCount = channelsIn;
  rowCount = rowsIn;
  uCount = us;
  vCount = vs;
}

export function setBeamTables(
  channelsAt: usize,
  rowSizesAt: usize,
  steeringAt: usize,
  phasesAt: usize,
  weightsAt: usize,
  rowsAt: usize,
): void {
  channels = channelsAt;
  rowSizes = rowSizesAt;
  steering = steeringAt;
  phases = phasesAt;
  weights = weightsAt;
  rows = rowsAt;
}

/** Writes each row's sum for four offsets +δ, and then for their mirror images. Lanes ascend in u. */
function sumRows(spectrum: usize, couple: usize): void {
  let weight = steering + couple * channelCount * QUAD_BYTES;
  let channel = channels;
  const mirror = rowCount * QUAD_BYTES;
  for (let row = rows, size = rowSizes; row < rows + mirror; row += QUAD_BYTES, size += 4) {
    // Σ cos·Re, Σ sin·Im, Σ cos·Im and Σ sin·Re.
    let cr = f32x4.splat(0);
    let si = cr;
    let ci = cr;
    let sr = cr;
    const end = channel + 4 * load<u32>(size);
    do {
      const at = spectrum + load<u32>(channel);
      const re = v128.load32_splat(at);
      const im = v128.load32_splat(at, 16);
      cr = f32x4.add(cr, f32x4.mul(v128.load(weight), re));
      ci = f32x4.add(ci, f32x4.mul(v128.load(weight), im));
      sr = f32x4.add(sr, f32x4.mul(v128.load(weight, 16), re));
      si = f32x4.add(si, f32x4.mul(v128.load(weight, 16), im));
      weight += QUAD_BYTES;
      channel += 4;
    } while (channel < end);
    v128.store(row, f32x4.sub(cr, si));
    v128.store(row, f32x4.add(ci, sr), 16);
    v128.store(row + mirror, reverse(f32x4.add(cr, si)));
    v128.store(row + mirror, reverse(f32x4.sub(ci, sr)), 16);
  }
}

/** |Σ_rows sum · phase|² */
function beamPower(sums: usize, phase: usize): v128 {
  let re = f32x4.splat(0);
  let im = re;
  for (const end = sums + rowCount * QUAD_BYTES; sums < end; sums += QUAD_BYTES, phase += 8) {
    const cos = v128.load32_splat(phase);
    const sin = v128.load32_splat(phase, 4);
    re = f32x4.add(
      re,
      f32x4.sub(f32x4.mul(v128.load(sums), cos), f32x4.mul(v128.load(sums, 16), sin)),
    );
    im = f32x4.add(
      im,
      f32x4.add(f32x4.mul(v128.load(sums), sin), f32x4.mul(v128.load(sums, 16), cos)),
    );
  }
  return power(re, im);
}

/**
 * gain · max_v P at four u. No v beats the rows added in phase, so where even that stays under the
 * floor it returns about the mean over v, at a small part of the cost.
 */
export function highestBeam(sums: usize, weight: usize, gain: v128, floor: v128): v128 {
  let inPhase = f32x4.splat(0);
  let mean = inPhase;
  for (let at = sums; at < sums + rowCount * QUAD_BYTES; at += QUAD_BYTES) {
    const each = power(v128.load(at), v128.load(at, 16));
    mean = f32x4.add(mean, each);
    inPhase = f32x4.add(inPhase, f32x4.sqrt(each));
  }
  const most = f32x4.mul(gain, v128.load(weight));
  if (!v128.any_true(f32x4.gt(f32x4.mul(most, f32x4.mul(inPhase, inPhase)), floor))) {
    return f32x4.mul(most, mean);
  }
  let highest = f32x4.splat(0);
  for (let i: usize = 0; i < vCount; i++) {
    const value = beamPower(sums, phases + i * rowCount * 8);
    highest = f32x4.pmax(highest, f32x4.mul(value, v128.load(weight + i * 16, 16)));
  }
  return f32x4.mul(gain, highest);
}

/**
 * The image gain_k · max_v P(u, v) of some spectra k, in the layout of peaks.ts. Values under the
 * floor are rough.
 * @param maxima Gets the image's maximum at each u.
 */
export function beamImage(
  spectra: usize,
  spectrumBytes: usize,
  count: usize,
  gains: usize,
  floor: f32,
  image: usize,
  maxima: usize,
): void {
  const middle = uCount / 8;
  memory.fill(maxima, 0, uCount * 4);
  for (let couple: usize = 0; couple < middle; couple++) {
    for (let k: usize = 0; k < count; k++) {
      sumRows(spectra + k * spectrumBytes, couple);
      for (let side: usize = 0; side < 2; side++) {
        const quad = side == 0 ? middle + couple : middle - 1 - couple;
        const value = highestBeam(
          rows + side * rowCount * QUAD_BYTES,
          weights + quad * (1 + vCount) * 16,
          v128.load32_splat(gains + 4 * k),
          f32x4.splat(floor),
        );
        v128.store(image + (quad * (count + 1) + k) * 16, value);
        v128.store(maxima + quad * 16, f32x4.pmax(v128.load(maxima + quad * 16), value));
      }
    }
  }
}

/** Writes P at each v, for one quad of the rows' sums and its weights. */
export function writeBeams(sums: usize, weight: usize, out: usize): void {
  for (let i: usize = 0; i < vCount; i++) {
    const value = beamPower(sums, phases + i * rowCount * 8);
    v128.store(out + i * 16, f32x4.mul(value, v128.load(weight + i * 16, 16)));
  }
}

/** Writes P of one spectrum as [v][four u], for the u from 4 · `quad` on. */
export function elevationProfile(spectrum: usize, quad: usize, out: usize): void {
  const middle = uCount / 8;
  sumRows(spectrum, quad >= middle ? quad - middle : middle - 1 - quad);
  const sums = quad >= middle ? rows : rows + rowCount * QUAD_BYTES;
  writeBeams(sums, weights + quad * (1 + vCount) * 16, out);
}
