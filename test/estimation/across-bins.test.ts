// Frames from the physical simulator, whose echoes spread over range bins.
import { expect, test } from "vitest";
import { FftPlan } from "../../src/math/fft.js";
import { Random } from "../../src/math/random.js";
import { fromDb, indices, rootMeanSquare, sum, toDegrees, TWO_PI } from "../../src/math/scalar.js";
import { sliceBins } from "../../src/radar/cube.js";
import { UNCALIBRATED_BOARD } from "../../src/radar/physical/road.js";
import { BIN_M, NO_FALSE_ALARMS, physicalRig, point, RAW, sigmasOf } from "./physical-support.js";
import { codesOf } from "./support.js";

test.each([
  ["raw", {}],
  ["raw and real", { input: { ...RAW, real: true } }],
  ["Hamming", { input: { ...RAW, window: "hamming" } }],
  ["Blackman", { input: { ...RAW, window: "blackman" } }],
  ["no window", { input: { ...RAW, window: "rectangular" } }],
  ["compressed", { input: {} }],
  ["compressed with no window", { input: { window: "rectangular" } }],
  ["padded", { input: { rangeOversampling: 4 }, rangeBinM: BIN_M / 4 }],
  ["TDM", { code: { family: "tdm", chirps: 48 } }],
  ["DDM", { code: { family: "ddm", chirps: 48 } }],
])("a lone scatterer is one target within its errors: %s", (_, fields) => {
  const { radar, run, cellMps } = physicalRig({ ...fields, ...NO_FALSE_ALARMS });
  const random = new Random(1);
  const limitMps = (0.9 * cellMps * radar.chirpCount * radar.area.dopplerRad[1]) / TWO_PI;
  for (const [snrDb, board] of [
    [24],
    [45],
    [85],
    [45, UNCALIBRATED_BOARD],
    [65, UNCALIBRATED_BOARD],
  ] as const) {
    for (const seed of indices(3)) {
      const place = [
        random.uniform(4, 11),
        random.uniform(-50, 50),
        random.uniform(-limitMps, limitMps),
      ] as const;
      const hardware = { ...board, seed };
      const { targets, warnings, truth } = run({
        points: [point(...place, snrDb)],
        hardware,
        seed,
      });
      expect([targets.length, warnings], `${snrDb} dB, seed ${seed}`).toEqual([1, []]);
      // Five standard deviations reject one of these 450 errors once in 4,000 runs.
      for (const sigmas of sigmasOf(targets[0], truth[0])) expect(Math.abs(sigmas)).toBeLessThan(5);
    }
  }
});

test.each([
  [88, "f32"],
  [115, "f64"],
])("beside an echo of %i dB, a fit in %s finds one 63 dB down and no more", (snrDb, float) => {
  const { estimator, record } = physicalRig(NO_FALSE_ALARMS);
  const { cube, truth } = record({
    points: [point(10, 10, 0, snrDb), point(10.3, -30, 9, snrDb - 63)],
  });
  expect(estimator.survey({ cube, firstRangeBin: 0 }).spread!.float).toBe(float);
  const targets = estimator.estimate(cube).targets.toSorted((a, b) => b.snrDb - a.snrDb);
  expect(targets).toHaveLength(2);
  for (const sigmas of sigmasOf(targets[1], truth[1])) expect(Math.abs(sigmas)).toBeLessThan(4);
});

test.each([1e-8, 1e7])("gains of %d in a calibration change no error bar", (size) => {
  const [plain, scaled] = [1, size].map((gain) => {
    const gains = (count: number) => ({
      re: indices(count).map(() => gain),
      im: indices(count).map(() => 0),
    });
    const { txCount, rxCount } = physicalRig().radar;
    return physicalRig({ calibration: { tx: gains(txCount), rx: gains(rxCount) } });
  });
  const hardware = { phaseJitterDeg: 3 };
  const { cube } = plain.record({
    points: [point(10, 10, 5, 60), point(10, 12, -9, 30)],
    hardware,
  });
  const [expected, found] = [plain, scaled].map(
    ({ estimator }) => estimator.estimate(cube).targets,
  );
  expect(found).toHaveLength(expected.length);
  found.forEach(({ rangeRateErrorMps }, k) => {
    expect(rangeRateErrorMps! / expected[k].rangeRateErrorMps!).toBeCloseTo(1, 2);
  });
});

test("its range, azimuth and Doppler shift are at the bounds of a radar with no window", () => {
  const { radar, run, cellMps } = physicalRig(NO_FALSE_ALARMS);
  const random = new Random(2);
  const trialCount = 300;
  // The SNR of a bin is that of all 64 samples, less the window's noise bandwidth.
  const snr = fromDb(30) * 1.5 * (64 / 65);
  // A tone over an aperture, in cells: 3/(2π² · SNR) (Rife and Boorstyn, IEEE Trans. IT 20(5), 1974).
  const cells = Math.sqrt(3 / (2 * Math.PI ** 2 * snr));
  const trials = indices(trialCount).map((seed) => {
    const points = [point(random.uniform(6, 18), 0, random.uniform(-20, 20), 30)];
    const { targets, truth } = run({ points, seed });
    const [[found], [{ rangeM, rangeRateMps, snrDb }]] = [targets, truth];
    const bound = cells * 10 ** ((30 - snrDb) / 20);
    return [
      [found.rangeM! - rangeM, found.rangeStdM!, bound * BIN_M],
      [found.azimuthDeg!, found.azimuthStdDeg!, toDegrees(bound / radar.area.apertureLambda)],
      [found.rangeRateMps! - rangeRateMps, found.rangeRateStdMps!, bound * cellMps],
    ];
  });
  for (const axis of indices(3)) {
    const errors = trials.map((trial) => trial[axis][0] / trial[axis][1]);
    expect(Math.abs(rootMeanSquare(errors) - 1)).toBeLessThan(4 / Math.sqrt(2 * trialCount));
    // Plain least squares would be at 1.4 times the bound in angle, and 1.6 in range.
    const stated = rootMeanSquare(trials.map((trial) => trial[axis][1] / trial[axis][2]));
    expect(Math.abs(stated - 1)).toBeLessThan(0.15);
  }
});

test.each([
  ["raw", {}],
  ["padded", { input: { rangeOversampling: 4 }, rangeBinM: BIN_M / 4 }],
])("windowed noise gives false alarms at the rate that is asked for: %s", (_, fields) => {
  const { run } = physicalRig({ ...fields, estimator: { falseAlarmRate: 0.05 } });
  const samples = "input" in fields ? 32 : 128;
  const count = sum(indices(64).map((seed) => run({ samples, seed }).targets.length));
  const expected = 0.05 * 128 * 64;
  expect(Math.abs(count - expected)).toBeLessThan(4 * Math.sqrt(expected));
});

test("a walker who crosses three bins is one target, also to a radar that gives no units", () => {
  const fields = { rangeBinM: 0.04, chirpPeriodS: 200e-6, code: { family: "random", chirps: 192 } };
  const { record, estimator } = physicalRig({ ...fields, ...NO_FALSE_ALARMS });
  const { cube } = record({ points: [point(1.5, 10, 3.2, 45)] });
  expect(estimator.estimate(cube).targets).toMatchObject([{ rangeM: expect.closeTo(1.5, 2) }]);
  const blind = { carrierHz: undefined, chirpSlopeHzPerS: undefined };
  expect(physicalRig({ ...fields, ...blind }).estimator.estimate(cube).targets).toHaveLength(1);
});

test("a near post that sweeps past is one target", () => {
  const { run } = physicalRig({ code: { family: "random", chirps: 256 }, ...NO_FALSE_ALARMS });
  for (const [seed, snrDb] of [35, 50, 65].entries()) {
    const { targets, truth } = run({
      points: [point(7, 50, -18, snrDb, { crossRateMps: 22 })],
      seed,
    });
    expect(targets).toHaveLength(1);
    expect(Math.abs(targets[0].azimuthDeg! - truth[0].azimuthDeg)).toBeLessThan(0.5);
  }
});

test("the slope takes the Doppler shift out of a range, and without it the error says so", () => {
  const { record, estimator } = physicalRig();
  const { cube } = record({ points: [point(10, 0, 30, 50)] });
  const [corrected] = estimator.estimate(cube).targets;
  const [plain] = physicalRig({ chirpSlopeHzPerS: undefined }).estimator.estimate(cube).targets;
  expect(corrected.rangeM).toBeCloseTo(10, 2);
  // 2v/λ over 24 µs of samples is 0.37 cycles, and so bins.
  expect(plain.rangeM).toBeCloseTo(10 + 0.37 * BIN_M, 2);
  expect(plain.rangeErrorM).toBeCloseTo(0.37 * BIN_M, 2);
});

test.each([
  ["half a cell in azimuth", [0, 0.5, 0], 0, undefined],
  ["half a cell in Doppler", [0, 0, 0.5], 0, undefined],
  ["two bins", [2, 0, 0], 0, undefined],
  ["three bins and 20 dB", [3, 0, 0], -20, undefined],
  ["three cells in azimuth and 15 dB", [0, 3, 0], -15, undefined],
  ["two cells in azimuth, on a board", [0, 2, 0], 0, UNCALIBRATED_BOARD],
  ["five cells in Doppler and 25 dB, on a board", [0, 2, 5], -25, UNCALIBRATED_BOARD],
])("two scatterers stay two when they differ by %s", (_, [bins, uCells, cells], db, board) => {
  const { radar, run, cellMps } = physicalRig(NO_FALSE_ALARMS);
  const azimuthDeg = toDegrees(Math.asin(uCells / radar.area.apertureLambda));
  for (const seed of indices(6)) {
    const rangeM = 12 + seed / 13;
    const second = point(rangeM + bins * BIN_M, azimuthDeg, 15 + cells * cellMps, 55 + db, {
      phaseRad: seed,
    });
    const points = [point(rangeM, 0, 15, 55), second];
    const { targets, warnings } = run({ points, hardware: { ...board, seed }, seed });
    expect([targets.length, warnings], `seed ${seed}`).toEqual([2, []]);
  }
});

test("a cropped frame reports no target that lies past its ends", () => {
  const { record, estimator } = physicalRig({ input: {}, ...NO_FALSE_ALARMS });
  const points = [9.1, 25.3, 40.2].map((bin, k) => point(bin * BIN_M, 20 * k, 0, 50));
  const { targets } = estimator.estimate(sliceBins(record({ points }).cube, 10, 40), 10);
  expect(targets).toMatchObject([{ rangeBin: 25, rangeBinOffset: expect.closeTo(0.3, 1) }]);
});

const cosine = (terms: number[], period: number) => (n: number) =>
  sum(terms.map((term, k) => term * Math.cos((TWO_PI * k * n) / period)));

const CHIRPS = 256;
const code = { family: "random", chirps: CHIRPS };

/** Three scatterers through a front end's own FFT, to a radar that assumes our Hann window. */
function throughForeignFft(weightOf: (n: number) => number, binCount = 64, isCentred = false) {
  const points = [point(6.1, -20, 4, 55), point(13.3, 10, -9, 40), point(19.9, 35, 14, 25)];
  const { raw } = physicalRig({ code }).record({ points });
  const [fft, samples] = [new FftPlan(binCount), new Float32Array(2 * binCount * 4 * CHIRPS)];
  for (const row of indices(4 * CHIRPS)) {
    const chirp = raw.samples.subarray(128 * row, 128 * (row + 1));
    fft
      .forward(Float64Array.from(chirp, (value, i) => value * weightOf(i >> 1)))
      .forEach((value, i) => {
        const at = 2 * (((i >> 1) * 4 + (row % 4)) * CHIRPS + (row >> 2)) + (i & 1);
        samples[at] = isCentred && i & 2 ? -value : value;
      });
  }
  const fields = { code, input: {}, rangeBinM: (BIN_M * 64) / binCount, ...NO_FALSE_ALARMS };
  const { estimator } = physicalRig({
    ...fields,
    chirpSlopeHzPerS: physicalRig().radar.settings.chirpSlopeHzPerS,
  });
  return estimator.estimate({ binCount, rxCount: 4, chirpCount: CHIRPS, samples });
}

test.each([
  ["a symmetric Hann window", [cosine([0.5, -0.5], 63)]],
  ["a periodic one", [cosine([0.5, -0.5], 64)]],
  ["a centred time axis", [cosine([0.5, -0.5], 64), 64, true]],
  ["padding", [cosine([0.5, -0.5], 63), 128]],
  ["a Blackman window", [cosine([0.42, -0.5, 0.08], 63)]],
  ["no window", [() => 1]],
] as const)("a front end need not mention %s", (_, fft) => {
  const { targets, warnings } = throughForeignFft(...(fft as Parameters<typeof throughForeignFft>));
  expect(targets.map(({ rangeM }) => rangeM)).toEqual(
    [6.1, 13.3, 19.9].map((m) => expect.closeTo(m, 1)),
  );
  expect(warnings).toEqual([]);
});

test("a window like none that we know is named", () => {
  const result = throughForeignFft(cosine([0.68, -0.32], 63));
  expect(codesOf(result)).toContain("MODEL_MISMATCH");
  expect(result.warnings[0].message).toMatch(/input\.window/);
});
