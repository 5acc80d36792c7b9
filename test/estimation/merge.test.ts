import { expect, test } from "vitest";
import { multiply, phasor } from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, sum, TWO_PI } from "../../src/math/scalar.js";
import { simulate } from "../../src/radar/simulate.js";
import { targetAt } from "../support/scenes.js";
import { at, BOARD, rig } from "./support.js";

const COSINE_TERMS = {
  hann: [0.5, -0.5],
  hamming: [0.54, -0.46],
  blackman: [0.42, -0.5, 0.08],
  rectangular: [1],
};
const BIN_COUNT = 64;

/** A point target at a fractional range, as a windowed FFT of its beat tone spreads it. */
function spread(target, range: number, window = "hann") {
  const weights = indices(BIN_COUNT).map((n) =>
    sum(COSINE_TERMS[window].map((term, k) => term * Math.cos((TWO_PI * k * n) / BIN_COUNT))),
  );
  return indices(BIN_COUNT).map((rangeBin) => {
    const turn = (n) => phasor((TWO_PI * (range - rangeBin) * n) / BIN_COUNT);
    const mean = (part) => sum(weights.map((weight, n) => weight * turn(n)[part])) / sum(weights);
    const amplitude = multiply(target.amplitude, { re: mean("re"), im: mean("im") });
    return { ...target, rangeBin, amplitude };
  });
}

const rangesOf = ({ targets }) => targets.map((target) => target.rangeBin + target.rangeBinOffset);

test.each(Object.keys(COSINE_TERMS))("a point target under a %s window is one target", (window) => {
  const { run } = rig({ ...BOARD, input: { window, axes: ["sample", "rx", "chirp"] } });
  for (const [seed, range] of [30, 30.1, 30.27, 30.5, 30.81, 0.3, 2.2, 62.6].entries()) {
    // From 34 dB to 88 dB, where the window's sidelobes are detected in every bin.
    for (const noisePower of [0.2, 1e-2, 1e-4, 1e-6]) {
      const ranges = rangesOf(run(spread(at(12, 0.8), range, window), noisePower, seed));
      expect(ranges, `at ${range} in noise of ${noisePower}`).toHaveLength(1);
      expect(Math.abs(ranges[0] - range)).toBeLessThan(0.1);
    }
  }
});

test("two peaks with a dip between them stay two targets", () => {
  const scene = [...spread(at(12, 0.8), 20.2), ...spread(at(12, 0.8, 0, 0.3), 24.4)];
  expect(rangesOf(rig(BOARD).run(scene, 1e-4)).map(Math.round)).toEqual([20, 24]);
});

test("neighbours that differ in angle or Doppler stay apart", () => {
  const scene = [
    at(12, 0.8),
    { ...at(15, 0.8, 0.5), rangeBin: 1 },
    { ...at(12, 0.85, 0.5), rangeBin: 1 },
  ];
  expect(rangesOf(rig(BOARD).run(scene, 1e-6))).toEqual([0, 1, 1]);
});

test("targets that do not spread have no sidelobes, and no neighbour across the frame's ends", () => {
  const scene = [0, 2, 20].map((rangeBin) => ({
    ...at(12, 0.8, rangeBin === 2 ? 0.05 : 1),
    rangeBin,
  }));
  expect(rangesOf(rig(BOARD).run(scene, 1e-4))).toEqual([0, 2, 20]);
});

test("a range-compressed frame may be cropped, so a target at its far end stays", () => {
  const scene = [...spread(at(0, 0), 1), ...spread(at(0, 0, 0.1), 31)];
  const cropped = scene.filter(({ rangeBin }) => rangeBin < 32);
  expect(rangesOf(rig(BOARD).run(cropped, 1e-4)).map(Math.round)).toEqual([1, 31]);
});

test("the sidelobes of a range-compressed frame are followed around its ends", () => {
  const { run } = rig({ ...BOARD, input: { window: "hamming" } });
  expect(rangesOf(run(spread(at(12, 0.8), 20.3, "hamming"), 1e-6)).map(Math.round)).toEqual([20]);
});

test("the ends of rangeBins make no ghosts of targets beyond them, and cost no offset", () => {
  const scene = [
    ...spread(at(0, 0, 10), 3.3),
    ...spread(at(9, 1), 41.4),
    ...spread(at(-9, 2), 4.7),
  ];
  const { run } = rig({ ...BOARD, estimator: { rangeBins: [5, 40] } });
  expect(rangesOf(run(scene, 1e-4))).toEqual([expect.closeTo(4.7, 1)]);
  expect(run([at(0, 0)], 1).warnings).toMatchObject([{ code: "NO_RANGE_BINS" }]);
});

test("without merging, every bin reports on its own", () => {
  const { run } = rig({ ...BOARD, estimator: { mergeRangeBins: false } });
  expect(rangesOf(run(spread(at(12, 0.8), 30), 1e-3))).toEqual([29, 30, 31]);
});

test("strong targets in neighbouring bins do not pass for a range window", () => {
  const { radar, estimator } = rig(BOARD);
  const random = new Random(1);
  for (const seed of indices(40)) {
    const targets = indices(16).map(() => ({
      ...targetAt(random.uniform(-0.8, 0.8), random.uniform(-3, 3), random.uniform(0.1, 1), random),
      rangeBin: Math.floor(random.uniform(0, 32)),
    }));
    const cube = simulate(radar, { targets, noisePower: 1e-4, rangeBinCount: 32, seed });
    expect(estimator.survey({ cube, firstRangeBin: 0 }).spread, `seed ${seed}`).toBeUndefined();
  }
});
