import { describe, expect, test } from "vitest";
import { EchoHistory } from "../../src/calibration/echo-history.js";
import type { FrameResult } from "../../src/contract/frames.js";
import type { RadarDescription } from "../../src/contract/radar.js";
import { matrixFrom, phasor, scale, toNested } from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, mean, median, toRadians, TWO_PI } from "../../src/math/scalar.js";
import { Pipeline } from "../../src/pipeline/pipeline.js";
import { createRadar } from "../../src/radar/radar.js";
import { observe, physicalRadar } from "../radar/physical-support.js";
import { BOARD, distanceDb, frameOf, gains, targetsOf, UNIT } from "./support.js";

const ONES = { tx: gains([1, 1, 1], [0, 0, 0]), rx: gains([1, 1, 1, 1], [0, 0, 0, 0]) };
const TDM: RadarDescription = { ...BOARD, code: { family: "tdm", chirps: 96 } };
/** One echo's noise is 40 dB or more down in each channel, so its gains are at least that good. */
const LEARNED_DB = -40;

const learner = (description = BOARD) =>
  new Pipeline(createRadar({ ...description, selfCalibration: true }));

/** The last result. */
function feed(pipeline: Pipeline, truth: RadarDescription, count: number, scene = targetsOf) {
  return indices(count)
    .map((seed) => pipeline.process(frameOf(truth, seed, scene(seed))))
    .at(-1)!;
}

const deadIn = ({ warnings }: FrameResult) =>
  warnings.filter(({ code }) => code === "DEAD_CHANNEL");

/** Two scatterers in each cell, half a beam apart. */
function withNeighbours(targets: ReturnType<typeof targetsOf>, seed: number) {
  const random = new Random(1000 + seed);
  return targets.flatMap((target) => [
    target,
    {
      ...target,
      azimuthDeg: target.azimuthDeg + random.uniform(3, 8),
      amplitude: scale(phasor(random.uniform(0, TWO_PI)), 0.7),
    },
  ]);
}

test.each(["random", "tdm", "ddm"] as const)("gains are learned under a %s code", (family) => {
  const description = { ...BOARD, code: { family, chirps: 96 } };
  const pipeline = learner(description);
  const result = feed(pipeline, { ...description, calibration: UNIT }, 5);
  expect(distanceDb(pipeline.calibration!, UNIT)).toBeLessThan(LEARNED_DB);
  expect(result.quality!.channelErrorDb).toBeLessThan(-35);
  expect(result).toMatchObject({ targets: { length: 4 }, warnings: [] });
});

test("a quarter of the cells may hold two scatterers", () => {
  const pipeline = learner();
  feed(pipeline, { ...BOARD, calibration: UNIT }, 16, (seed) => {
    const [first, ...rest] = targetsOf(seed);
    return [...withNeighbours([first], seed), ...rest];
  });
  expect(distanceDb(pipeline.calibration!, UNIT)).toBeLessThan(LEARNED_DB);
});

test("learning neither turns the scene nor scales it", () => {
  const truth = { ...BOARD, calibration: UNIT };
  const pipeline = learner();
  feed(pipeline, truth, 4);
  const frame = frameOf(truth, 99);
  const after = pipeline.process(frame).targets;
  const before = new Pipeline(createRadar(BOARD)).process(frame).targets;
  const sine = (degrees: number | null) => Math.sin(toRadians(degrees!));
  targetsOf(99).forEach(({ azimuthDeg }, k) => {
    const turn = Math.abs(sine(before[k].azimuthDeg) - sine(azimuthDeg));
    expect(turn).toBeGreaterThan(0.005);
    // The code's rows are not quite orthogonal, so the errors' turn varies a little with azimuth.
    expect(Math.abs(sine(after[k].azimuthDeg) - sine(before[k].azimuthDeg))).toBeLessThan(turn / 4);
    const [a, b] = [after[k].amplitude, before[k].amplitude];
    expect(Math.hypot(a.re - b.re, a.im - b.im)).toBeLessThan(0.1);
  });
});

test("azimuthErrorDeg stays true on physical boards whose measured error has fallen", async () => {
  const radar = physicalRadar({ selfCalibration: true });
  const boardCount = 40;
  const [sigmas, fallsDb]: number[][] = [[], []];
  for (const seed of indices(boardCount)) {
    const pipeline = new Pipeline(radar);
    const hardware = { seed, channelErrorDb: -15 };
    const results = [];
    for (const frame of indices(2)) {
      const points = targetsOf(2 * seed + frame).map(({ rangeBin, azimuthDeg, dopplerRad }) => ({
        rangeM: 5 + 2 * rangeBin,
        azimuthDeg,
        rangeRateMps: 10 * dopplerRad,
        snrDb: 50,
      }));
      const { cube } = await observe(radar, { points, hardware, seed: 2 * seed + frame });
      results.push({ points, ...pipeline.process({ cube, warnings: [] }) });
    }
    const { points, targets, quality } = results[1];
    const target = targets.find(({ rangeM }) => Math.abs(rangeM! - points[0].rangeM) < 0.25)!;
    sigmas.push(Math.abs(target.azimuthDeg! - points[0].azimuthDeg) / target.azimuthErrorDeg!);
    fallsDb.push(results[0].quality!.channelErrorDb! - quality!.channelErrorDb!);
  }
  expect(median(fallsDb)).toBeGreaterThan(15);
  // One draw of the slope for each board. Three standard errors under 0.954 is 0.85.
  expect(mean(sigmas.map((each) => Number(each < 2)))).toBeGreaterThanOrEqual(0.85);
  expect(median(sigmas)).toBeGreaterThan(0.3); // 0.674 if true, with a standard error of 0.12.
});

test("what gains cannot hold is allowed for in a frame whose typical echo does not show it", () => {
  // An antenna that is off by δ wavelengths has the phase error 2πδu: none at broadside.
  const truth = { ...BOARD, rxPositionsLambda: [0.02, 0.48, 0.98, 1.52], calibration: UNIT };
  const pipeline = learner();
  feed(pipeline, truth, 16);
  const targets = targetsOf(70).map((target, k) => ({
    ...target,
    azimuthDeg: [0, 1, -1, 30][k],
    amplitude: { re: k < 3 ? 1 : 0.7, im: 0 },
  }));
  const frame = frameOf(truth, 70, targets);
  const fixed = new Pipeline(createRadar({ ...BOARD, calibration: pipeline.calibration }));
  const [learned, given] = [pipeline, fixed].map((each) => each.process(frame).targets);
  expect(learned).toHaveLength(4);
  expect(learned[3].azimuthErrorDeg).toBeGreaterThan(given[3].azimuthErrorDeg!);
});

test("gains change seldom on a steady board, and follow one that drifts", () => {
  const pipeline = learner();
  const seen = indices(96).map((seed) => {
    pipeline.process(frameOf({ ...BOARD, calibration: UNIT }, seed));
    return JSON.stringify(pipeline.calibration);
  });
  expect(new Set(seen).size).toBeLessThanOrEqual(2);
  const drifted = { ...UNIT, tx: gains([1, 0.85, 1.1], [0, 0.1, 0.3]) };
  feed(pipeline, { ...BOARD, calibration: drifted }, 48, (seed) => targetsOf(500 + seed));
  expect(distanceDb(pipeline.calibration!, drifted)).toBeLessThan(LEARNED_DB);
});

describe("the configured gains stay", () => {
  test("on an ideal board, with the same results as without learning", () => {
    const [pipeline, plain] = [learner(), new Pipeline(createRadar(BOARD))];
    for (const seed of indices(33)) {
      const [a, b] = [pipeline, plain].map((each) =>
        each.process(frameOf(BOARD, seed), { frameId: "f" }),
      );
      expect(a).toEqual({ ...b, computeMs: a.computeMs });
    }
  });

  const { re, im } = toNested(createRadar(BOARD).code);
  const negated = { re, im: im.map((row) => row.map((part) => -part)) };
  const flipped = { tx: gains([1, 1, 1], [0, Math.PI, 0]) };
  const aliased = (seed: number) =>
    targetsOf(seed).map((target) => ({ ...target, dopplerRad: target.dopplerRad + TWO_PI / 3 }));
  test.each<[string, RadarDescription, Partial<RadarDescription>, typeof targetsOf]>([
    ["on noise", BOARD, {}, () => []],
    ["on close pairs", BOARD, {}, (seed) => withNeighbours(targetsOf(seed), seed)],
    ["on one pair that stands still", BOARD, {}, () => withNeighbours([targetsOf(0)[0]], 0)],
    ["under a wrong code", BOARD, { code: { family: "random", chirps: 96, seed: 5 } }, targetsOf],
    ["under a negated code", BOARD, { code: negated }, targetsOf],
    ["under exchanged transmitters", BOARD, { txPositionsLambda: [2, 0, 4] }, targetsOf],
    ["when a flipped transmitter splits the beam", BOARD, { calibration: flipped }, targetsOf],
    ["when every target aliases", TDM, {}, aliased],
  ])("%s", (_, description, changes, scene) => {
    const pipeline = learner(description);
    feed(pipeline, { ...description, ...changes }, 16, scene);
    expect(pipeline.calibration).toEqual(ONES);
  });

  test("where those of a passing target would fit the standing scene worse", () => {
    const pipeline = learner();
    const standing = targetsOf(0).slice(1);
    for (const seed of indices(32)) {
      const frame = frameOf(
        { ...BOARD, calibration: { rx: gains([1, 1, 1, 1], [0, 0.3, -0.3, 0]) } },
        seed,
        standing,
      );
      const passing = frameOf({ ...BOARD, calibration: UNIT }, 100 + seed, [targetsOf(seed)[0]]);
      frame.cube.samples.forEach((value, i, all) => (all[i] = value + passing.cube.samples[i]));
      pipeline.process(frame);
    }
    expect(pipeline.calibration).toEqual(ONES);
  });
});

test("a given calibration is the start, and keeps its turn and its channels left out", () => {
  const rx = gains([1, 1, 0, 1], [0, 1, 0, 3]);
  const given = { tx: gains([1, 1, 1], [0, 4 + Math.PI, 8]), rx };
  const unit = { tx: gains([1, 0.8, 1], [0, 4.3 + Math.PI, 8]), rx };
  const pipeline = learner({ ...BOARD, calibration: given });
  expect(pipeline.calibration).toEqual(given);
  const { targets, warnings } = feed(pipeline, { ...BOARD, calibration: unit }, 5);
  expect(distanceDb(pipeline.calibration!, unit)).toBeLessThan(LEARNED_DB);
  expect(Math.hypot(pipeline.calibration!.rx.re[2], pipeline.calibration!.rx.im[2])).toBe(0);
  expect(warnings).toEqual([]);
  // The drift is symmetric about the array's middle, so it holds no slope.
  targetsOf(4).forEach(({ azimuthDeg }, k) =>
    expect(targets[k].azimuthDeg).toBeCloseTo(azimuthDeg, 0),
  );
});

test("a stated error gives way with the gains, and a weak neighbour comes out", () => {
  const truth = { ...BOARD, calibration: UNIT };
  const [strong, ...others] = targetsOf(50);
  const weak = { ...strong, azimuthDeg: strong.azimuthDeg + 25, amplitude: { re: 0.1, im: 0 } };
  const frame = frameOf(truth, 50, [strong, weak, ...others]);
  const stated = { ...BOARD, channelErrorDb: -13 };
  expect(learner(stated).process(frame).targets).toHaveLength(4);
  const pipeline = learner(stated);
  feed(pipeline, truth, 4);
  expect(pipeline.process(frame).targets).toHaveLength(5);
});

test.each([
  ["RX 1", { ...UNIT, rx: gains([1, 0, 0.9, 0.85], [0, 0, 0.25, 0.1]) }],
  ["TX 2", { ...UNIT, tx: gains([1, 0.85, 0], [0, 0.3, 0]) }],
])("a dead %s is turned down and named, until it comes back", (name, calibration) => {
  const pipeline = learner();
  const result = feed(pipeline, { ...BOARD, calibration }, 16);
  expect(result.targets).toHaveLength(4);
  expect(deadIn(result)).toEqual([
    { code: "DEAD_CHANNEL", message: expect.stringContaining(name) },
  ]);
  const mended = feed(pipeline, { ...BOARD, calibration: UNIT }, 49, (seed) =>
    targetsOf(500 + seed),
  );
  expect(deadIn(mended)).toEqual([]);
  expect(distanceDb(pipeline.calibration!, UNIT)).toBeLessThan(LEARNED_DB);
});

test("the history is bounded in echoes and in age", () => {
  const history = new EchoHistory(createRadar(BOARD));
  const channels = matrixFrom(4, 3, () => ({ re: 1, im: 0 }));
  for (const i of indices(1000)) history.addFrame([{ rangeBin: 3 * i, u: 0, snr: 1e4, channels }]);
  expect([history.distinct.length, history.latest.length]).toEqual([128, 128]);
  indices(512).forEach(() => history.addFrame([]));
  expect([history.distinct, history.latest]).toEqual([[], []]);
});

test("the published method, which surveys nothing, is refused", () => {
  expect(() => learner({ ...BOARD, estimator: { method: "relax-cyclic" } })).toThrow(
    /selfCalibration needs/,
  );
});
