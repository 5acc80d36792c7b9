// An image is [four angles][Doppler][lane] in f32. Each row ends in a spare slot, which takes the
// FFT's bins outside the search area.

/** Multiplies a row by its weights, unless their address is 0, and writes each angle's maximum. */
export function weightedMaxima(row: usize, dopplerCount: usize, weights: usize, out: usize): void {
  const last = row + (dopplerCount - 1) * 16;
  for (let at = row; weights != 0 && at <= last; at += 16, weights += 16) {
    v128.store(at, f32x4.mul(v128.load(at), v128.load(weights)));
  }
  // Powers are in the order of their bits, and integers compare faster.
  let even = v128.load(last);
  let odd = even;
  for (; row < last; row += 32) {
    even = i32x4.max_s(even, v128.load(row));
    odd = i32x4.max_s(odd, v128.load(row, 16));
  }
  v128.store(out, i32x4.max_s(even, odd));
}

function addressOf(image: usize, dopplerCount: i32, angle: i32, doppler: i32): usize {
  return image + (((angle >> 2) * (dopplerCount + 1) + doppler) << 4) + ((angle & 3) << 2);
}

/** Whether a point beats its eight neighbours. Of equal ones, the first in memory wins. */
function isPeak(image: usize, angleCount: i32, dopplerCount: i32, angle: i32, doppler: i32): bool {
  const at = addressOf(image, dopplerCount, angle, doppler);
  for (let i = max(0, angle - 1); i <= min(angleCount - 1, angle + 1); i++) {
    for (let k = max(0, doppler - 1); k <= min(dopplerCount - 1, doppler + 1); k++) {
      const other = addressOf(image, dopplerCount, i, k);
      const lead = load<f32>(at) - load<f32>(other);
      if (lead < 0 || (lead == 0 && other < at)) return false;
    }
  }
  return true;
}

/** The vertex of the parabola through three magnitudes, as an offset from the middle, highest one. */
function vertex(before: usize, middle: usize, after: usize): f32 {
  const left = sqrt(load<f32>(before));
  const right = sqrt(load<f32>(after));
  const bend = sqrt(load<f32>(middle)) * 2 - left - right;
  // A point on the image's edge is its own neighbour, and stays where it is.
  return bend > 0 && before != middle && after != middle ? (right - left) / (bend * 2) : 0;
}

/** [power, angle index, Doppler index, 0], with the indices interpolated. */
function describePeak(image: usize, angleCount: i32, dopplerCount: i32, i: i32, k: i32): v128 {
  const at = addressOf(image, dopplerCount, i, k);
  const below = addressOf(image, dopplerCount, max(0, i - 1), k);
  const above = addressOf(image, dopplerCount, min(angleCount - 1, i + 1), k);
  const doppler = f32(k) + vertex(k > 0 ? at - 16 : at, at, k + 1 < dopplerCount ? at + 16 : at);
  return f32x4(load<f32>(at), f32(i) + vertex(below, at, above), doppler, 0);
}

/** Whether eight points in a row of an image all stay at or under their angles' floors. */
function isUnder(at: usize, floors: v128): bool {
  const first = f32x4.pmax(v128.load(at), v128.load(at, 16));
  const second = f32x4.pmax(v128.load(at, 32), v128.load(at, 48));
  const third = f32x4.pmax(v128.load(at, 64), v128.load(at, 80));
  const fourth = f32x4.pmax(v128.load(at, 96), v128.load(at, 112));
  return !v128.any_true(
    f32x4.gt(f32x4.pmax(f32x4.pmax(first, second), f32x4.pmax(third, fourth)), floors),
  );
}

/**
 * The highest local maxima above `floor`, highest first, as `describePeak` gives them.
 * @param maxima The maximum at each angle.
 * @param floors A further floor for each angle.
 * @param out Room for `capacity` + 1 peaks.
 * @returns How many there are, up to `capacity`.
 */
export function collectPeaks(
  image: usize,
  maxima: usize,
  floors: usize,
  angleCount: i32,
  dopplerCount: i32,
  floor: f32,
  capacity: i32,
  out: usize,
): i32 {
  let count = 0;
  for (let first = 0; first < angleCount; first += 4) {
    const least = f32x4.pmax(v128.load(floors + first * 4), f32x4.splat(floor));
    if (!v128.any_true(f32x4.gt(v128.load(maxima + first * 4), least))) continue;
    const row = addressOf(image, dopplerCount, first, 0);
    for (let doppler = 0; doppler < dopplerCount; doppler++) {
      // Most points are far under the floor, and are passed over eight at a time.
      while (
        (doppler & 7) == 0 &&
        doppler + 8 < dopplerCount &&
        isUnder(row + (doppler << 4), least)
      )
        doppler += 8;
      const four = row + (doppler << 4);
      let lanes = i32x4.bitmask(f32x4.gt(v128.load(four), f32x4.pmax(least, f32x4.splat(floor))));
      for (; lanes != 0; lanes &= lanes - 1) {
        const lane = ctz(lanes);
        if (!isPeak(image, angleCount, dopplerCount, first + lane, doppler)) continue;
        const value = load<f32>(four + (lane << 2));
        let at = out + count * 16;
        for (; at > out && load<f32>(at - 16) < value; at -= 16) v128.store(at, v128.load(at - 16));
        v128.store(at, describePeak(image, angleCount, dopplerCount, first + lane, doppler));
        count = min(count + 1, capacity);
        if (count == capacity) floor = load<f32>(out + (count - 1) * 16);
      }
    }
  }
  return count;
}
