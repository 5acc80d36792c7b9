// What real hardware does to a frame is allowed for, or named.
import { expect, test } from "vitest";
import { toNested } from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, mean, toDb } from "../../src/math/scalar.js";
import { sliceBins } from "../../src/radar/cube.js";
import { simulate } from "../../src/radar/simulate.js";
import { match, PAPER_RADAR, targetAt } from "../support/scenes.js";
import { NO_FALSE_ALARMS, physicalRig, point, sigmasOf } from "./physical-support.js";
import { at, BOARD, codesOf, rig } from "./support.js";

const FOUR = [
  point(5.1, -30, 6, 55),
  point(10.3, 10, -12, 50),
  point(15.7, 40, 2, 45),
  point(21, -5, 9, 22),
];
const TDM = { code: { family: "tdm", chirps: 48 } };

/** Zeroes the samples of a cube at which `isLost(bin, rx, chirp)`. */
function blank(cube, isLost) {
  const lose = (value, i) => {
    const [row, chirp] = [Math.floor(i / 2 / cube.chirpCount), (i >> 1) % cube.chirpCount];
    return isLost(Math.floor(row / cube.rxCount), row % cube.rxCount, chirp) ? 0 : value;
  };
  return { ...cube, samples: cube.samples.map(lose) };
}

test.each([-12, -25])(
  "a channel error of %d dB is measured, and makes no ghosts",
  (channelErrorDb) => {
    const { run } = physicalRig(NO_FALSE_ALARMS);
    const results = indices(20).map((seed) =>
      run({ points: FOUR, hardware: { channelErrorDb, seed }, seed }),
    );
    for (const { targets } of results) expect(targets).toHaveLength(4);
    // Of 3 + 4 gains' errors, 2/3 and 3/4 differ from their means, and a slope takes a tenth of that.
    const expectedDb = channelErrorDb + toDb(0.9 * mean([2 / 3, 3 / 4]));
    const measuredDb = toDb(
      mean(results.map(({ quality }) => 10 ** (quality!.channelErrorDb! / 10))),
    );
    // 20 boards of 4.5 complex degrees of freedom: four standard errors are 42%.
    expect(Math.abs(measuredDb - expectedDb)).toBeLessThan(toDb(1 / 0.58));
  },
);

test("it is measured past a neighbour and another speed's echo, under a fixed order too", () => {
  const points = [point(10, 0, 5, 60), point(10, 25, 5, 57), point(10, -12, 9, 45)];
  for (const estimator of [{}, { order: 1 }]) {
    const { quality } = physicalRig({ estimator }).run({ points });
    // The third echo alone would hide all that lies under −30 dB.
    expect(quality!.channelErrorDb).toBeLessThan(-45);
  }
});

test("it is measured in a bin that stands alone", () => {
  const calibration = { tx: { re: [1, 0.9, 1.05], im: [0, 0.08, -0.06] } };
  const truth = [at(-20, 0.7), at(12, -1.3, 0, 0.3), at(35, 0.2, 0.1)];
  const { radar, estimator } = rig(BOARD);
  const { targets, warnings, quality } = estimator.estimate(
    rig({ ...BOARD, calibration }).record(truth, 1e-4),
  );
  expect([targets.length, warnings]).toEqual([3, []]);
  expect(match(radar, truth, targets)).not.toContain(undefined);
  // The gains' variance is −21.3 dB of their mean's power, and a slope takes a little of it.
  expect(Math.abs(quality!.channelErrorDb! + 21.5)).toBeLessThan(1);
});

test.each([-60, -200])("a channelErrorDb of %d costs no close pair", (channelErrorDb) => {
  const rigs = [rig(PAPER_RADAR), rig({ ...PAPER_RADAR, channelErrorDb })];
  const random = new Random(3);
  for (const seed of indices(40)) {
    const [u, dopplerRad] = [random.uniform(-0.8, 0.8), random.uniform(-3, 3)];
    const pair = [u, u + 0.005].map((each) => targetAt(each, dopplerRad, 1, random));
    const [absent, given] = rigs.map(({ run }) => run(pair, 0.1, seed).targets.length);
    expect(given).toBe(absent);
  }
});

test("a channelErrorDb far under the frame's own is named", () => {
  const { run } = physicalRig({ channelErrorDb: -40 });
  const { warnings } = run({ points: FOUR, hardware: { channelErrorDb: -15 } });
  expect(warnings).toMatchObject([
    { code: "MODEL_MISMATCH", message: expect.stringMatching(/leave channelErrorDb out/) },
  ]);
});

test("phase noise raises the noise in a strong echo's beam, and makes no targets there", () => {
  const { run } = physicalRig({ code: { family: "random", chirps: 128 }, ...NO_FALSE_ALARMS });
  for (const seed of indices(6)) {
    const scene = { points: [point(10.1, 20, 5, 70)], hardware: { phaseJitterDeg: 2 }, seed };
    expect(run(scene).targets).toHaveLength(1);
  }
});

test("chirps that interference hit count for less, so a weak target stays", () => {
  const { run } = physicalRig({ input: {}, ...NO_FALSE_ALARMS });
  const interferers = [{ azimuthDeg: -5, powerDb: 35, chirpShare: 0.25 }];
  for (const seed of indices(4)) {
    const { targets, warnings, quality, truth } = run({ points: FOUR, interferers, seed });
    expect([targets.length, codesOf({ warnings })]).toEqual([4, ["INTERFERENCE"]]);
    expect(Math.max(...sigmasOf(targets[3], truth[3]).map(Math.abs))).toBeLessThan(5);
    // A binomial share of 48 chirps, to four standard errors.
    expect(Math.abs(quality!.interferedShare - 0.25)).toBeLessThan(0.25);
  }
});

test.each([
  ["chirps", (_k, _r, n) => n >= 20 && n < 26, "ZERO_FILLED"],
  ["receiver", (_k, r) => r === 1, "DEAD_CHANNEL"],
  ["bins", (k, r) => k === 27 || (k === 28 && r < 2), "ZERO_FILLED"],
])("lost %s leave each scatterer one target, with a warning", (_, isLost, code) => {
  const { record, estimator } = physicalRig(NO_FALSE_ALARMS);
  const { cube, truth } = record({ points: FOUR });
  const result = estimator.estimate(blank(cube, isLost));
  expect([result.targets.length, codesOf(result)]).toEqual([4, [code]]);
  result.targets.forEach((target, k) => {
    expect(Math.max(...sigmasOf(target, truth[k]).map(Math.abs))).toBeLessThan(5);
  });
  expect(estimator.estimate(cube)).toEqual(physicalRig(NO_FALSE_ALARMS).estimator.estimate(cube));
});

test("a stray zero, as rounding leaves, costs no bin", () => {
  const { record, estimator } = physicalRig(NO_FALSE_ALARMS);
  const cube = blank(
    record({ points: [point(10, 0, 3, 30)] }).cube,
    (k, r, n) => k === 25 && r + n === 0,
  );
  expect(estimator.estimate(cube)).toMatchObject({ targets: [{ rangeBin: 25 }], warnings: [] });
});

test("lost receivers that leave grating lobes narrow the search area, and say so", () => {
  const { record, estimator } = rig(BOARD);
  for (const seed of indices(8)) {
    const result = estimator.estimate(
      blank(record([at(10, 0.5)], 1e-2, seed), (_, r) => r % 2 === 1),
    );
    expect(result.targets).toMatchObject([{ azimuthDeg: expect.closeTo(10, 0) }]);
    expect(codesOf(result)).toEqual(["DEAD_CHANNEL", "AMBIGUOUS_AZIMUTH"]);
  }
});

test("a transmitter that is silent is named", () => {
  const { cube } = physicalRig({ calibration: { tx: { re: [1, 0, 1], im: [0, 0, 0] } } }).record({
    points: FOUR,
  });
  const { warnings } = physicalRig().estimator.estimate(cube);
  expect(warnings.find(({ code }) => code === "DEAD_CHANNEL")?.message).toMatch(/^TX 1 /);
});

test("a negated code is named, in a frame and in one bin, and another code is not taken for it", () => {
  const { radar, estimator } = physicalRig();
  const { re, im } = toNested(radar.code);
  const negated = physicalRig({ code: { re, im: im.map((row) => row.map((part) => -part)) } });
  const { cube } = negated.record({ points: FOUR });
  expect(codesOf(estimator.estimate(cube))).toContain("CODE_NEGATED");
  expect(codesOf(estimator.estimate(sliceBins(cube, 13, 14), 13))).toContain("CODE_NEGATED");
  const other = physicalRig({ code: { ...BOARD.code, seed: 1 } }).record({ points: FOUR });
  expect(codesOf(estimator.estimate(other.cube))).toEqual(["MODEL_MISMATCH"]);
});

test("a scatterer that aliases under TDM is named, on any board and among others", () => {
  const { run } = physicalRig(TDM);
  for (const seed of indices(8)) {
    const hardware = seed % 2 ? { channelErrorDb: -18, seed } : {};
    const slow = [point(5.1, -30, 6, 55), point(15.7, 40, 2, 45), point(20, 5, -4, 50)];
    const result = run({ points: [...slow, point(10.3, 10, 18, 45)], hardware, seed });
    expect(result.warnings).toMatchObject([{ code: "DOPPLER_ALIAS", rangeBins: [26] }]);
    expect(run({ points: slow, hardware, seed }).warnings).toEqual([]);
  }
});

test("the top of a wheel aliases without ghosts or a warning, since its car is reported", () => {
  const { run } = physicalRig({ ...TDM, txPositionsLambda: [0, 2], ...NO_FALSE_ALARMS });
  const { targets, warnings } = run({ points: [point(10, 10, 11, 50), point(10, 10, 20, 40)] });
  expect({ targets, warnings }).toMatchObject({
    targets: [{ rangeRateMps: expect.closeTo(11, 1) }],
    warnings: [],
  });
});

test("a frame that would take too long ends with a warning, and one crowded bin does not", () => {
  const { radar, estimator, record } = rig(BOARD);
  const random = new Random(4);
  const crowd = indices(24).map((k) =>
    targetAt(random.uniform(-0.9, 0.9), k / 4 - 3, 0.8 ** k, random),
  );
  const bin = record(crowd, 1e-8);
  const binCount = 4096;
  const cube = simulate(radar, { targets: [], noisePower: 1e-8, rangeBinCount: binCount });
  cube.samples.set(bin.samples);
  const alone = estimator.estimate(cube);
  expect(alone.targets.filter(({ rangeBin }) => rangeBin === 0)).toHaveLength(24);
  expect(alone.warnings).toEqual([]);

  for (const k of indices(binCount)) cube.samples.set(bin.samples, k * bin.samples.length);
  const { warnings } = estimator.estimate(cube);
  expect(warnings[0]).toMatchObject({
    code: "MAX_TARGETS_REACHED",
    message: expect.stringMatching(/time/),
  });
});
