import { describe, expect, test } from "vitest";
import { Random } from "../../src/math/random.js";
import { indices, sum, TWO_PI, wrap } from "../../src/math/scalar.js";
import { cramerRaoBound } from "../../src/radar/crb.js";
import {
  match,
  PAPER_NOISE_POWER,
  PAPER_RADAR,
  paperScene,
  targetAt,
  uniformArray,
} from "../support/scenes.js";
import { at, BOARD, METHODS, rig } from "./support.js";

test.each([
  { family: "random", sceneCount: 200, leastShare: 0.96 },
  { family: "p4", sceneCount: 100, leastShare: 0.96 },
  // About 2% of scenes end in a wrong minimum. Six of 60 would be 4 standard errors more.
  { family: "zadoff-chu", sceneCount: 60, leastShare: 0.9 },
])(
  "20 targets under a $family code are found at the bound",
  ({ family, sceneCount, leastShare }) => {
    const { radar, run } = rig({ ...PAPER_RADAR, code: { family, chirps: 64 } });
    const random = new Random(2);
    const [azimuthErrors, dopplerErrors] = [[], []] as number[][];
    let exactCount = 0;
    for (const seed of indices(sceneCount)) {
      const truth = paperScene(random);
      const { targets } = run(truth, PAPER_NOISE_POWER, seed);
      const found = match(radar, truth, targets);
      if (targets.length !== 20 || found.includes(undefined)) continue;
      exactCount++;
      const bounds = cramerRaoBound(radar, {
        targets: truth,
        noisePower: PAPER_NOISE_POWER,
      }).targets;
      truth.forEach(({ azimuthDeg, dopplerRad }, k) => {
        azimuthErrors.push((found[k]!.azimuthDeg! - azimuthDeg!) / bounds[k].azimuthStdDeg!);
        dopplerErrors.push((found[k]!.dopplerRad - dopplerRad) / bounds[k].dopplerStdRad!);
      });
    }
    expect(exactCount / sceneCount).toBeGreaterThanOrEqual(leastShare);
    for (const errors of [azimuthErrors, dopplerErrors]) {
      // Over 1,000 errors or more the ratio has a standard error of 0.022 at most.
      const ratio = Math.sqrt(sum(errors.map((error) => error ** 2)) / errors.length);
      expect(Math.abs(ratio - 1)).toBeLessThan(0.1);
    }
  },
);

test("a Zadoff-Chu alias that a cluster of ghosts props up gives way to the true target", () => {
  const { run } = rig({ ...PAPER_RADAR, code: { family: "zadoff-chu", chirps: 64 } });
  const random = new Random(11);
  const scenes = indices(16).map(() => paperScene(random));
  // One scene in twelve first comes to such a minimum. These are the first four.
  for (const seed of [2, 12, 14, 15])
    expect(run(scenes[seed], PAPER_NOISE_POWER, seed).targets).toHaveLength(20);
});

test("two equal targets a quarter of a cell apart are resolved in 90% of trials", () => {
  const { radar, run } = rig(PAPER_RADAR);
  const random = new Random(3);
  const resolved = indices(200).filter((seed) => {
    const [u, dopplerRad] = [random.uniform(-0.8, 0.8), random.uniform(-3, 3)];
    const truth = [u, u + 0.005].map((each) => targetAt(each, dopplerRad, 1, random));
    const { targets } = run(truth, 0.1, seed);
    return targets.length === 2 && !match(radar, truth, targets, 0.125).includes(undefined);
  });
  expect(resolved.length).toBeGreaterThanOrEqual(180);
});

test.each([0, 1e-8, 1e-4])("such a pair stays two targets in noise of %d", (noisePower) => {
  const { radar, run } = rig(BOARD);
  const random = new Random(6);
  for (const seed of indices(60)) {
    const [u, dopplerRad] = [random.uniform(-0.8, 0.7), random.uniform(-3, 3)];
    const places = [u, u + 0.25 / radar.area.apertureLambda];
    const { targets, warnings } = run(
      places.map((each) => targetAt(each, dopplerRad, 1, random)),
      noisePower,
      seed,
    );
    expect([targets.length, warnings]).toEqual([2, []]);
  }
});

test("two targets are found in one snapshot of eight receivers", () => {
  const code = { family: "tdm", chirps: 1 };
  const { radar, run } = rig({
    txPositionsLambda: [0],
    rxPositionsLambda: uniformArray(8, 0.5),
    code,
  });
  const truth = [at(-30, 0), at(20, 0)];
  expect(match(radar, truth, run(truth, 1e-6).targets, 0.01)).not.toContain(undefined);
});

test("equal targets that mask each other are found together", () => {
  // Each holds a sixth of the energy of 64 samples: 62 · ln(6/5) = 11, far below the threshold.
  const code = { family: "tdm", chirps: 16 };
  const { radar, run } = rig({ ...BOARD, txPositionsLambda: [0], code });
  const truth = indices(6).map((k) => at(20 * ((3 * k) % 5) - 40, k - 2.5));
  const { targets } = run(truth, 1e-3);
  expect(targets).toHaveLength(6);
  expect(match(radar, truth, targets)).not.toContain(undefined);
});

describe.each(METHODS)("%s", (method) => {
  const { radar, estimator, record, run } = rig({ ...BOARD, estimator: { method } });
  const truth = [at(-20.3, 0.71), at(11.7, -1.33, 0, 0.3), at(35.2, 0.2, -0.05, 0.02)];

  test("finds two targets 60 dB apart", () => {
    const pair = [at(10, 0.5, 1000), at(-25, -1.2, 0, 1)];
    const { targets } = run(pair, 0.1);
    expect(targets).toHaveLength(2);
    expect(match(radar, pair, targets)).not.toContain(undefined);
  });

  test.each([Float64Array, Float32Array])("gives the true targets of noise-free %o", (Samples) => {
    for (const scene of [truth, [at(0, 0)], [at(30, Math.PI / 2), at(-30, 0, 0.5)]]) {
      const cube = record(scene, 0);
      const { targets, warnings } = estimator.estimate({
        ...cube,
        samples: Samples.from(cube.samples),
      });
      expect(warnings).toEqual([]);
      expect(targets).toHaveLength(scene.length);
      match(radar, scene, targets, 1e-5).forEach((target, k) => {
        expect(target?.amplitude.re).toBeCloseTo(scene[k].amplitude.re, 4);
        expect(target?.amplitude.im).toBeCloseTo(scene[k].amplitude.im, 4);
      });
    }
  });

  test.each([1e-25, 1e25])("gives the same angles for input scaled by %d", (factor) => {
    const cube = record(truth, 1e-3);
    const expected = estimator.estimate(cube).targets;
    const samples = Float32Array.from(cube.samples, (value) => value * factor);
    const { targets } = estimator.estimate({ ...cube, samples });
    expect(targets).toHaveLength(3);
    targets.forEach((target, k) => {
      expect(target.azimuthDeg).toBeCloseTo(expected[k].azimuthDeg!, 4);
      expect(target.noisePower / factor ** 2 / expected[k].noisePower).toBeCloseTo(1, 4);
    });
  });

  test("reports the bound at its estimate, the noise power and the SNR", () => {
    const { targets } = run(truth, 1e-3);
    const { noisePower } = targets[0];
    // 186 degrees of freedom: a relative standard error of 7%.
    expect(Math.abs(noisePower / 1e-3 - 1)).toBeLessThan(0.3);
    cramerRaoBound(radar, { targets, noisePower }).targets.forEach((bound, k) => {
      expect(targets[k].azimuthStdDeg! / bound.azimuthStdDeg!).toBeCloseTo(1, 6);
      expect(targets[k].dopplerStdRad! / bound.dopplerStdRad!).toBeCloseTo(1, 6);
      const echoEnergy = sum(record([targets[k]], 0).samples.map((value) => value ** 2));
      expect(targets[k].snrDb).toBeCloseTo(10 * Math.log10(echoEnergy / noisePower), 6);
    });
  });
});

test.each(["random", "zadoff-chu", "p4", "hadamard", "ddm", "tdm"])(
  "both methods reach the same minimum under a %s code of 45 chirps",
  (family) => {
    const [joint, cyclic] = METHODS.map((method) =>
      rig({ ...BOARD, code: { family, chirps: 45 }, estimator: { method } }),
    );
    const truth = [at(-40, 0.6), at(5, -0.5, 0, 0.4), at(28, 0.1, 0.2)];
    const [ours, published] = [joint, cyclic].map(({ run }) => run(truth, 1e-2).targets);
    expect(match(joint.radar, truth, ours)).not.toContain(undefined);
    expect(published).toHaveLength(3);
    ours.forEach((target, k) => {
      // The cyclic method stops at a change of 1e-3 × 180 samples: under half a standard error.
      const gap = Math.abs(target.azimuthDeg! - published[k].azimuthDeg!);
      expect(gap).toBeLessThan(0.5 * target.azimuthStdDeg!);
      expect(Math.abs(wrap(target.dopplerRad - published[k].dopplerRad, TWO_PI))).toBeLessThan(
        0.5 * target.dopplerStdRad!,
      );
    });
  },
);

test("a bin's result does not depend on what the estimator saw before", () => {
  const [used, fresh] = [rig(PAPER_RADAR), rig(PAPER_RADAR)];
  const truth = paperScene(new Random(4));
  used.run(truth, PAPER_NOISE_POWER, 1);
  expect(used.run(truth, PAPER_NOISE_POWER, 2)).toEqual(fresh.run(truth, PAPER_NOISE_POWER, 2));
});
