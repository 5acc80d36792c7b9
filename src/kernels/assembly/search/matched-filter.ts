import { beamform } from "./beamform";
import { dopplerPowers } from "./doppler";
import { weightedMaxima } from "./peaks";
import { power, QUAD_BYTES } from "./quads";

/** Σ_n |z_n|² at each of four angles, which is the mean of their image over all Doppler shifts. */
function beamPowers(z: usize, quadCount: usize): v128 {
  let even = f32x4.splat(0);
  let odd = even;
  for (const end = z + 4 * quadCount * QUAD_BYTES; z < end; z += 2 * QUAD_BYTES) {
    even = f32x4.add(even, power(v128.load(z), v128.load(z, 16)));
    odd = f32x4.add(odd, power(v128.load(z, 32), v128.load(z, 48)));
  }
  return f32x4.add(even, odd);
}

/**
 * The image P(u, ω) = w(u, ω) · |Σ_n z_n(u) exp(−jωn)|², eight angles at a time from the middle of
 * the grid outward, so that each stage finds the last one's output in the first-level cache.
 * @param weights w in the image's layout, or 0 for none.
 * @param scratch Room for 3 · `length` quads.
 * @param maxima Gets the image's maximum at each angle.
 * @param means Gets Σ_n |z_n(u)|² at each angle, unless its address is 0.
 */
export function matchedFilter(
  samples: usize,
  steering: usize,
  transmit: usize,
  pairCount: usize,
  quadCount: usize,
  angleCount: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
  slots: usize,
  dopplerCount: usize,
  weights: usize,
  scratch: usize,
  image: usize,
  maxima: usize,
  means: usize,
): void {
  const beamBytes = length * QUAD_BYTES;
  const spare = scratch + 2 * beamBytes;
  const middle = angleCount / 8;
  for (let couple: usize = 0; couple < middle; couple++) {
    beamform(samples, steering, transmit, pairCount, quadCount, scratch, scratch + beamBytes);
    for (let side: usize = 0; side < 2; side++) {
      const row = side == 0 ? middle + couple : middle - 1 - couple;
      const offset = row * (dopplerCount + 1) * 16;
      const beam = scratch + side * beamBytes;
      if (means != 0) v128.store(means + row * 16, beamPowers(beam, quadCount));
      dopplerPowers(beam, 4 * quadCount, length, radices, twiddles, slots, spare, image + offset);
      weightedMaxima(
        image + offset,
        dopplerCount,
        weights ? weights + offset : 0,
        maxima + row * 16,
      );
    }
    steering += pairCount * QUAD_BYTES;
    transmit += 8 * quadCount * QUAD_BYTES;
  }
}
