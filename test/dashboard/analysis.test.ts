import { describe, expect, onTestFinished, test, vi } from "vitest";
import type { FrameResult } from "../../src/contract/frames.js";
import type { Target } from "../../src/contract/targets.js";
import { BinChooser, withoutLeakage } from "../../src/dashboard/analysis/bin-chooser.js";
import { boundGainDb, transmitGainDb } from "../../src/dashboard/analysis/code.js";
import {
  azimuthOnImage,
  countFalsePeaks,
  dopplerOnImage,
} from "../../src/dashboard/analysis/image.js";
import { placeLabel } from "../../src/dashboard/analysis/labels.js";
import { Limit } from "../../src/dashboard/analysis/limit.js";
import { splitFrames } from "../../src/dashboard/analysis/recording.js";
import { isStatic, strongest, typicalReach } from "../../src/dashboard/analysis/targets.js";
import { pace } from "../../src/dashboard/pace.js";
import { Store } from "../../src/dashboard/store.js";
import { energy } from "../../src/math/complex.js";
import { indices, toDb } from "../../src/math/scalar.js";
import { describeCode } from "../../src/radar/codes.js";
import { transmitFactor } from "../../src/radar/model.js";
import { createRadar } from "../../src/radar/radar.js";

const target = (rangeBin: number, db: number, place = {}) =>
  ({ rangeBin, snrDb: db, amplitude: { re: 0, im: 10 ** (db / 20) }, ...place }) as Target;

test("leakage counts as static, but a car at the sensor's own unknown speed does not", () => {
  const radar = {
    txPositionsLambda: [0],
    rxPositionsLambda: [0],
    code: { family: "tdm" as const, chirps: 64 },
  };
  const judge = (egoVelocityMps: object | null | undefined, isMoving: boolean | null | undefined) =>
    [0, 1].map((dopplerRad) =>
      isStatic(radar, { egoVelocityMps } as FrameResult, target(0, 60, { isMoving, dopplerRad })),
    );
  const driving = { x: 25, y: 0 };
  expect(judge(driving, null)).toEqual([true, false]);
  expect(judge(null, null)).toEqual([false, false]);
  expect(judge(driving, true)).toEqual([false, false]);
  expect(judge(driving, false)).toEqual([true, true]);
  expect(judge(undefined, undefined)).toEqual([true, false]);
});

describe("the choice of range bin", () => {
  const scene = [target(3, 70), target(8, 50), target(8, 45), target(20, 45), target(20, 20)];

  test("prefers the widest span of powers to the strongest target", () => {
    expect(new BinChooser().choose(scene)).toBe(20);
  });

  test("takes the strongest of lone targets, and nothing from an empty frame", () => {
    expect(new BinChooser().choose([target(1, 20), target(2, 40), target(3, 30)])).toBe(2);
    expect(new BinChooser().choose([])).toBeUndefined();
  });

  test("leaves a bin that its targets have left", () => {
    const chooser = new BinChooser();
    for (let frame = 0; frame < 20; frame++) chooser.choose(scene);
    expect(chooser.choose(scene.slice(0, 4))).toBe(8);
  });

  test("skips the leakage bins and those beside them", () => {
    const warnings = [{ code: "TX_LEAKAGE", rangeBins: [1, 2] }];
    expect(withoutLeakage({ targets: scene, warnings } as never)).toEqual(scene.slice(1));
  });

  test("ignores a false alarm, but follows a lasting change", () => {
    const chooser = new BinChooser();
    for (let frame = 0; frame < 20; frame++) chooser.choose(scene);
    const changed = [...scene, target(3, 13)];
    expect(chooser.choose(changed)).toBe(20);
    expect(indices(20).map(() => chooser.choose(changed))[19]).toBe(3);
  });
});

test("false peaks are the local maxima above the level that belong to no target", () => {
  const powerDb = indices(12).map(() => indices(12).map(() => -60));
  powerDb[2][2] = 0; // A target.
  powerDb[2][8] = -20; // A false peak,
  powerDb[3][8] = -21; // and its shoulder.
  powerDb[11][11] = -25; // One in a corner.
  powerDb[8][3] = -35; // One below the level.
  const image = { azimuthDeg: indices(12), dopplerRad: indices(12).map((k) => k / 10), powerDb };
  const targets = [target(0, 0, { azimuthDeg: 2.3, dopplerRad: 0.18 })];
  expect(countFalsePeaks(image, targets, -30)).toBe(2);
  expect(countFalsePeaks(image, targets, -40)).toBe(3);
  expect(countFalsePeaks(image, [], -30)).toBe(3);
});

test("a target is marked in the turn of Doppler that a shifted image covers", () => {
  const image = { azimuthDeg: [0], dopplerRad: [2, 3, 4], powerDb: [[0, 0, 0]] };
  expect(dopplerOnImage(image, target(0, 0, { dopplerRad: -3 }))).toBeCloseTo(2 * Math.PI - 3, 12);
  expect(dopplerOnImage(image, target(0, 0, { dopplerRad: 2.5 }))).toBe(2.5);
});

test("transmit gain equals the signal model's, with calibration and uneven heights", () => {
  const radar = createRadar({
    txPositionsLambda: [0, 1.3, 4],
    txHeightsLambda: [0, 0.8, -0.3],
    rxPositionsLambda: [0, 0.5],
    code: { family: "random", chirps: 7 },
    calibration: { tx: { re: [1, 0.3, -0.8], im: [0, 0.9, 0.2] } },
  });
  const us = [-0.9, -0.31, 0, 0.12, 0.77];
  transmitGainDb(radar.settings, describeCode(radar.code), us, 0.25).forEach((gainDb, i) => {
    expect(gainDb).toBeCloseTo(
      toDb(energy(transmitFactor(radar, us[i], 0.25)) / energy(radar.transmitted)),
      9,
    );
  });
});

test("CRB gain is the mean ratio of variances, without the targets that have no bound", () => {
  const bounds = (...stds: (number | null)[]) =>
    stds.map((azimuthStdDeg) => ({ azimuthStdDeg, dopplerStdRad: null }));
  const [before, after] = [bounds(2, 1, null, 1), bounds(1, 1, 1, null)];
  expect(boundGainDb(before, after, "azimuthStdDeg")).toBeCloseTo(-toDb((0.25 + 1) / 2), 12);
  expect(boundGainDb(before, after, "dopplerStdRad")).toBeNull();
});

test("the strongest targets keep their order", () => {
  const targets = [target(1, 20), target(2, 5), target(3, 30)];
  expect(strongest(targets, 2).map(({ rangeBin }) => rangeBin)).toEqual([1, 3]);
});

test("a target off the cut is marked where its direction cosine falls", () => {
  const image = { azimuthDeg: [], dopplerRad: [], powerDb: [], elevationDeg: 0 };
  const raised = target(0, 0, { azimuthDeg: 90, elevationDeg: 60 });
  expect(azimuthOnImage(image, raised)).toBeCloseTo(30, 9);
  expect(azimuthOnImage({ ...image, elevationDeg: 60 }, raised)).toBeCloseTo(90, 4);
});

test("a few outliers do not stretch a scale", () => {
  expect(typicalReach([0.5, -1, 0.8, -0.7, 1.1, 30, -25])).toBe(3);
  expect(typicalReach([0.5, -1, 0.8])).toBe(1);
});

test("a label keeps off the rings and inside the plot, or is left out", () => {
  const ring = (x: number, y: number) => ({ x, y, width: 20, height: 20 });
  const [size, plot] = [
    { width: 40, height: 14 },
    { width: 200, height: 60 },
  ];
  const [own, above] = [ring(100, 45), ring(105, 25)];
  expect(placeLabel(own, size, [own], plot)).toMatchObject({ x: 100, y: 26 });
  expect(placeLabel(own, size, [own, above], plot)).toMatchObject({ x: 132, y: 45 });
  expect(placeLabel(own, size, [own, above, ring(130, 40), ring(70, 40)], plot)).toBeUndefined();
});

test("bare samples are cut into frames only where they make whole ones", async () => {
  const input = { format: "dca1000-2lane", samples: 16 };
  const radar = { rxPositionsLambda: [0, 0.5], code: { chirps: 8 }, input } as never;
  const sizesOf = async (size: number) =>
    (await splitFrames(new File([new Uint8Array(size)], "adc.bin"), radar)).map((b) => b.size);
  expect(await sizesOf(3072)).toEqual([1024, 1024, 1024]);
  expect(await sizesOf(3000)).toEqual([3000]);
});

test("an axis grows at once, and shrinks only after half a minute", () => {
  const limit = new Limit();
  expect([limit.fit(43, 0), limit.fit(61, 1000), limit.fit(9, 30_000)]).toEqual([50, 70, 70]);
  expect(limit.fit(9, 32_000)).toBe(10);
});

test("a paced task runs one at a time, rests as long as it took, and can be abandoned", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const signals: AbortSignal[] = [];
  const paced = pace(
    100,
    (signal) => new Promise((resolve) => setTimeout(resolve, 1000, void signals.push(signal))),
    (error) => expect.unreachable(String(error)),
  );
  indices(5).forEach(() => paced.request());
  await vi.advanceTimersByTimeAsync(1999);
  expect(signals).toHaveLength(1);
  await vi.advanceTimersByTimeAsync(2);
  expect(signals).toHaveLength(2);
  paced.restart();
  await vi.advanceTimersByTimeAsync(10_000);
  expect(signals.map(({ aborted }) => aborted)).toEqual([false, true, false]);
});

test("the store renders once a refresh, and shows a change that was undone within it", () => {
  const refreshes: (() => void)[] = [];
  vi.stubGlobal("requestAnimationFrame", (callback: () => void) => refreshes.push(callback));
  onTestFinished(() => void vi.unstubAllGlobals());
  const store = new Store();
  const [onConnection, onPaused] = [vi.fn(), vi.fn()];
  store.watch(["connection"], onConnection);
  store.watch(["paused"], onPaused);
  store.set({ connection: "locked", paused: false });
  store.set({ connection: "connecting" });
  expect(refreshes).toHaveLength(1);
  refreshes[0]();
  expect([onConnection.mock.calls.length, onPaused.mock.calls.length]).toEqual([2, 1]);
});
