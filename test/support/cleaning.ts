import { sum } from "../../src/math/scalar.js";
import { sliceBins, type Cube } from "../../src/radar/cube.js";
import { windowWeights } from "../../src/radar/range-window.js";
import type { RawFrame } from "../../src/radar/raw-frame.js";
import { RangePlan } from "../../src/signal/range-compression.js";

/** The range FFT alone. */
export const uncleaned = (raw: RawFrame) => new RangePlan(raw.sampleCount, "hann").compress(raw);

/** For each bin, the power of a cube's error over that of the simulator's default noise. */
export function errorsByBin(cube: Cube, faultless: RawFrame): number[] {
  const truth = uncleaned(faultless);
  const noisePower = 100 * sum(windowWeights("hann", faultless.sampleCount).map((w) => w * w));
  return Array.from({ length: cube.binCount }, (_, k) => {
    const [got, expected] = [cube, truth].map((one) => sliceBins(one, k, k + 1).samples);
    const energy = sum(Array.from(got, (value, i) => (value - expected[i]) ** 2));
    return energy / (got.length / 2) / noisePower;
  });
}
