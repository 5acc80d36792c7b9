import { describe, expect, test } from "vitest";
import { Random } from "../../src/math/random.js";
import { indices, TWO_PI } from "../../src/math/scalar.js";
import { cramerRaoBound } from "../../src/radar/crb.js";
import { simulate } from "../../src/radar/simulate.js";
import { match } from "../support/scenes.js";
import { at, BOARD, codesOf, magnitudeOf, METHODS, rig } from "./support.js";

const TDM = { family: "tdm", chirps: 48 };

describe.each(METHODS)("%s", (method) => {
  const board = (estimator = {}, fields = {}) =>
    rig({ ...BOARD, ...fields, estimator: { method, ...estimator } });
  const three = [at(-20, 0.7), at(12, -1.3, 0, 0.3), at(35, 0.2, 0.1)];

  test("a fixed order gives that many targets, strongest first", () => {
    const two = board({ order: 2 });
    const { targets } = two.run(three, 1e-3);
    expect(match(two.radar, three, targets).map(Boolean)).toEqual([true, true, false]);
    expect(board({ order: 5 }).run(three, 1e-3).targets).toHaveLength(5);
    expect(board({ order: 1 }).run([], 1).targets).toHaveLength(1);
  });

  test("maxTargets keeps the strongest, and warns only if there are more", () => {
    const result = board({ maxTargets: 2 }).run(three, 1e-3);
    expect(result.targets.map(({ azimuthDeg }) => Math.round(azimuthDeg!))).toEqual([-20, 12]);
    expect(result.warnings[0]).toMatchObject({ code: "MAX_TARGETS_REACHED", rangeBins: [0] });
    expect(board({ maxTargets: 3 }).run(three, 1e-3).warnings).toEqual([]);
  });

  test("a narrow interval filters the report, while a strong target outside it is still fitted", () => {
    for (const interval of [{ azimuthDeg: [30, 40] }, { dopplerRad: [0, 0.4] }]) {
      const { radar, run } = board(interval);
      const { targets } = run([at(-20, 0.7, 100), three[2]], 1e-3);
      expect(targets).toHaveLength(1);
      expect(match(radar, [three[2]], targets, 0.05)).not.toContain(undefined);
    }
  });

  test("rangeBins counts from the frame's first bin", () => {
    const { estimator, record } = board({ rangeBins: [11, 12], mergeRangeBins: false });
    const cube = record(
      indices(4).map((rangeBin) => ({ ...three[0], rangeBin })),
      1e-3,
    );
    expect(estimator.estimate(cube, 10).targets.map(({ rangeBin }) => rangeBin)).toEqual([11, 12]);
  });

  test("a fast target under TDM warns, and a shifted area finds it", () => {
    const fast = [at(10, 1.6)];
    expect(codesOf(board({}, { code: TDM }).run(fast, 1e-2))).toContain("DOPPLER_ALIAS");
    const uncalibrated = board({}, { code: TDM, channelErrorDb: -13 });
    expect(codesOf(uncalibrated.run(fast, 1e-2))).toContain("DOPPLER_ALIAS");
    const { radar, run } = board({ dopplerRad: [0, 2] }, { code: TDM });
    const { targets, warnings } = run(fast, 1e-2);
    expect([targets.length, warnings]).toEqual([1, []]);
    expect(match(radar, fast, targets, 0.05)).not.toContain(undefined);
    expect(run([at(10, 0.5), at(-30, 0.5)], 1e-2).warnings).toEqual([]);
  });

  test("so do two fast targets, and one that folds onto a static target", () => {
    const { run } = board({ maxTargets: 12 }, { code: TDM });
    expect(codesOf(run([at(20, 2.5), at(-30, 2.5)], 1e-2))).toContain("DOPPLER_ALIAS");
    expect(codesOf(run([at(20, TWO_PI / 3), at(-35, 0)], 1e-2))).toContain("DOPPLER_ALIAS");
  });

  test("a target at the area's edge is not traded for its exact alias outside", () => {
    const dense = { txPositionsLambda: [0, 0.5, 1, 1.5], rxPositionsLambda: [0, 2, 4, 6] };
    const { radar, run } = board({}, { ...dense, code: { family: "tdm", chirps: 32 } });
    for (const [seed, truth] of [-40, -10, 0, 25]
      .flatMap((deg) => [at(deg, 0.76), at(deg, -0.76)])
      .entries()) {
      expect(match(radar, [truth], run([truth], 1e-2, seed).targets)).not.toContain(undefined);
    }
  });

  test("a field of view that ends at endfire keeps a target there", () => {
    const { run } = board({ azimuthDeg: [0, 90] });
    for (const seed of indices(20)) expect(run([at(87, 1)], 0.2, seed).targets).toHaveLength(1);
  });

  test("a fixed order still warns of the wrong code", () => {
    const cube = board({}, { code: { ...BOARD.code, seed: 1 } }).record([at(17, 0.9)], 1e-2);
    expect(codesOf(board({ order: 2 }).estimator.estimate(cube))).toContain("MODEL_MISMATCH");
  });

  test.each([BOARD.code, TDM])("removeStatic under %j leaves only the movers", (code) => {
    const { radar, run } = board({ removeStatic: true }, { code });
    const clutter = indices(15).map((k) => at(8 * k - 60, 0, 100, k));
    const movers = [at(-10, 0.06, 0.5), at(20, -0.8, 0, 0.1)];
    const { targets, warnings } = run([...clutter, ...movers], 1e-4);
    expect([targets.length, warnings]).toEqual([2, []]);
    match(radar, movers, targets, 0.05).forEach((target, k) => {
      expect(magnitudeOf(target!) / magnitudeOf(movers[k])).toBeCloseTo(1, 1);
    });
    const [bound] = cramerRaoBound(radar, { targets, noisePower: targets[0].noisePower }).targets;
    expect(targets[0].dopplerStdRad! / bound.dopplerStdRad!).toBeCloseTo(1, 6);
  });

  const calibration = {
    tx: { re: [1, 0.9, 1.05], im: [0, 0.08, -0.06] },
    rx: { re: [1.04, 0.97, 1, 0.95], im: [0.03, -0.06, 0.05, 0.02] },
  };
  const recordWithErrors = (targets) => board({}, { calibration }).record(targets, 1e-4);

  test("channel errors make no ghosts once they are calibrated, and never silent ones", () => {
    const cube = recordWithErrors(three);
    expect(board({}, { calibration }).estimator.estimate(cube).targets).toHaveLength(3);
    // The published method does not measure them, and neither does one that is told of none.
    const fields = method === "relax" ? { channelErrorDb: -200 } : {};
    const uncalibrated = board({ maxTargets: 12 }, fields).estimator.estimate(cube);
    expect(uncalibrated.targets.length).toBeGreaterThan(6);
    expect(codesOf(uncalibrated)).toContain("MODEL_MISMATCH");
  });

  test("channelErrorDb hides those ghosts, and keeps a mover 20 dB down", () => {
    const { radar, estimator } = board({}, { channelErrorDb: -20 });
    const { targets, warnings } = estimator.estimate(recordWithErrors(three));
    expect([targets.length, warnings]).toEqual([3, []]);
    expect(match(radar, three, targets)).not.toContain(undefined);
  });

  test("with channelErrorDb, an accelerating target gets no cancelling pair", () => {
    const { radar, estimator, record } = board({}, { channelErrorDb: -25 });
    const cube = record([at(5, 0.3)], 1e-4);
    for (let i = 0; i < cube.samples.length; i += 2) {
      const phase = 2 * (((i / 2) % radar.chirpCount) / 24 - 1) ** 2;
      const [re, im] = cube.samples.slice(i, i + 2);
      const [cos, sin] = [Math.cos(phase), Math.sin(phase)];
      cube.samples.set([re * cos - im * sin, re * sin + im * cos], i);
    }
    const magnitudes = estimator.estimate(cube).targets.map(magnitudeOf);
    expect(Math.max(...magnitudes)).toBeGreaterThan(0.5);
    expect(Math.max(...magnitudes)).toBeLessThan(Math.SQRT2);
  });
});

test("a target a fraction of a cell beyond the area is still one target", () => {
  const { radar, run } = rig({ ...BOARD, code: TDM });
  for (const truth of [-40, -10, 12, 35].map((deg) => at(deg, -Math.PI / 3 - 0.04))) {
    const { targets } = run([truth], 1e-3);
    expect(targets).toHaveLength(1);
    expect(match(radar, [truth], targets)).not.toContain(undefined);
  }
});

test("a fast target under TDM warns on boards with real channel errors", () => {
  const random = new Random(8);
  const gains = (count) => {
    const errors = indices(count).map(() => random.gaussian(10 ** -2.5 / 2));
    return { re: errors.map(({ re }) => 1 + re), im: errors.map(({ im }) => im) };
  };
  const { estimator } = rig({ ...BOARD, code: TDM, channelErrorDb: -25 });
  const warned = indices(40).filter((seed) => {
    const board = rig({ ...BOARD, code: TDM, calibration: { tx: gains(3), rx: gains(4) } });
    const cube = board.record([at(random.uniform(-50, 50), random.uniform(1.2, 3))], 1e-2, seed);
    return codesOf(estimator.estimate(cube)).includes("DOPPLER_ALIAS");
  });
  // The rule allows three times the stated error power, which a board rarely has.
  expect(warned.length).toBeGreaterThanOrEqual(36);
});

test("SI units follow from the carrier, the chirp period and the bin size", () => {
  const { radar, estimator } = rig({
    ...BOARD,
    carrierHz: 77e9,
    chirpPeriodS: 50e-6,
    rangeBinM: 0.2,
  });
  // At 10 m/s the round trip grows by 1 mm a chirp.
  const dopplerRad = (2 * Math.PI * 1e-3) / (299_792_458 / 77e9);
  const targets = [{ ...at(0, dopplerRad), rangeBin: 7 }];
  const [target] = estimator.estimate(simulate(radar, { targets, noisePower: 1e-8 })).targets;
  expect(target.rangeRateMps).toBeCloseTo(10, 3);
  expect(target.rangeRateStdMps! / target.dopplerStdRad!).toBeCloseTo(10 / dopplerRad, 9);
  expect(target.rangeM).toBeCloseTo(1.4, 12);
});
