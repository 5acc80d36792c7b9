import { describe, expect, test } from "vitest";
import { calibrate, findReflectorBin, measureChannels } from "../../src/calibration/calibration.js";
import { phasor, scale, type Complex } from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, rootMeanSquare, toDb, TWO_PI } from "../../src/math/scalar.js";
import { binMatrix } from "../../src/radar/cube.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";

const [TX, RX, CHIRPS] = [3, 4, 96];
const board = (family = "tdm") => ({
  txPositionsLambda: [0, 2, 4],
  rxPositionsLambda: [0, 0.5, 1, 1.5],
  code: { family, chirps: CHIRPS },
});

/** Gains with a mean power of 1 and no phase on the first, as `calibrate` gives them. */
function gains(magnitudes: number[], phasesRad: number[]) {
  const rms = rootMeanSquare(magnitudes);
  const values = magnitudes.map((value, i) => scale(phasor(phasesRad[i]), value / rms));
  return { re: values.map(({ re }) => re), im: values.map(({ im }) => im) };
}
const TRUE_GAINS = {
  tx: gains([1, 0.8, 1.1], [0, 0.7, -0.4]),
  rx: gains([1, 1.2, 0.9, 0.7], [0, -0.5, 0.9, 0.1]),
};

const reflector = (azimuthDeg = 20, amplitude: Complex = { re: 1, im: 0 }, dopplerRad = 0) => ({
  azimuthDeg,
  dopplerRad,
  amplitude,
});

function record(description, calibration, targets, noisePower: number, seed = 0) {
  const radar = createRadar({ ...description, calibration });
  return binMatrix(simulate(radar, { targets, noisePower, seed }), 0);
}

function calibrateFrom(description, bins, azimuthDeg = 20) {
  const radar = createRadar(description);
  return calibrate(
    radar,
    bins.flatMap((bin) => measureChannels(radar, bin, azimuthDeg) ?? []),
  );
}

function worstError({ calibration }, truth = TRUE_GAINS) {
  const errors = (["tx", "rx"] as const).flatMap((side) =>
    truth[side].re.map((re, i) =>
      Math.hypot(calibration[side].re[i] - re, calibration[side].im[i] - truth[side].im[i]),
    ),
  );
  return Math.max(...errors);
}

test.each(["tdm", "hadamard", "random"])(
  "noise-free gains come back exactly under %s",
  (family) => {
    const result = calibrateFrom(board(family), [
      record(board(family), TRUE_GAINS, [reflector()], 0),
    ]);
    expect(worstError(result)).toBeLessThan(1e-9);
    expect(result).toMatchObject({ misfitDb: -100, warnings: [] });
  },
);

test("frames of any phase add up, and noise is not taken for channel error", () => {
  const [frameCount, noisePower, random] = [100, 0.1, new Random(1)];
  const bins = indices(frameCount).map((seed) =>
    record(
      board(),
      TRUE_GAINS,
      [reflector(20, phasor(random.uniform(0, TWO_PI)))],
      noisePower,
      seed,
    ),
  );
  const result = calibrateFrom(board(), bins);
  const variance = noisePower / (CHIRPS / TX);
  // A gain averages TX channels or more, and takes on the phase error of the first gain.
  expect(worstError(result)).toBeLessThan(4 * Math.sqrt((2 * variance) / (TX * frameCount)));
  expect(result.snrDb).toBeCloseTo(-toDb(variance), 0);
  // The misfit is a sum of that many exponentials, so it strays by 1/√count of itself.
  expect(result.misfitDb).toBeLessThan(toDb((4 * variance) / Math.sqrt(frameCount * TX * RX)));
});

test("misfitDb is the part of the channels that no gains explain", () => {
  // This pattern sums to zero along every TX and every RX, so gains can take up none of it.
  const error = (r: number, m: number) => 0.05 * [1, -1, 1, -1][r] * [1, -2, 1][m];
  const bin = record(board(), undefined, [reflector()], 0);
  for (const part of [bin.re, bin.im]) {
    part.forEach((value, i) => (part[i] = value * (1 + error(Math.floor(i / CHIRPS), i % TX))));
  }
  expect(calibrateFrom(board(), [bin]).misfitDb).toBeCloseTo(toDb(0.05 ** 2 * 2), 6);
});

test("chirps lost to zeros, and a frame lost whole, change nothing", () => {
  const [bin, lost] = [1, 0].map((re) =>
    record(board(), TRUE_GAINS, [reflector(20, { re, im: 0 })], 0),
  );
  for (const r of indices(RX))
    for (const part of [bin.re, bin.im]) part.fill(0, r * CHIRPS, r * CHIRPS + 10);
  expect(worstError(calibrateFrom(board(), [lost, bin]))).toBeLessThan(1e-9);
});

test("the reflector is the strongest static echo beyond the leakage", () => {
  const radar = createRadar({ ...board(), input: { axes: ["chirp", "rx", "sample"] } });
  const targets = [
    { ...reflector(0, { re: 100, im: 0 }), rangeBin: 1 },
    { ...reflector(0, { re: 3, im: 0 }, 0.5), rangeBin: 8 },
    { ...reflector(), rangeBin: 12 },
    { ...reflector(0, { re: 30, im: 0 }), rangeBin: 31 },
  ];
  expect(findReflectorBin(radar, simulate(radar, { targets, noisePower: 0.1 }))).toBe(12);
});

describe("a warning names", () => {
  const messages = (calibration, azimuthDeg = 20, description: object = board()) =>
    calibrateFrom(
      description,
      [record(board(), calibration, [reflector()], 1e-3)],
      azimuthDeg,
    ).warnings.map(({ message }) => message);

  test("a transmitter whose phase flipped since the last calibration", () => {
    const flipped = { ...TRUE_GAINS, tx: gains([1, 0.8, 1.1], [0, 0.7, Math.PI - 0.4]) };
    expect(messages(flipped, 20, { ...board(), calibration: TRUE_GAINS })).toEqual([
      expect.stringMatching(/TX 2 is flipped: 1(80|79)°/),
    ]);
  });

  test("an azimuth of the wrong sign", () => {
    expect(messages(undefined, -20)).toEqual([expect.stringMatching(/another azimuth.* sign/)]);
  });

  test("a dead receiver", () => {
    const rx = gains([0, 1, 1, 1], [0, 0, 0, 0]);
    expect(messages({ rx })).toEqual([expect.stringMatching(/^RX 0 is 20 dB or more below/)]);
  });
});

test.each([
  ["noise alone", [], /less than 15 dB above noise/],
  ["a moving reflector", [reflector(20, { re: 1, im: 0 }, 0.3)], /Keep the reflector still/],
  ["two reflectors", [reflector(), reflector(-20)], /more than one reflector/],
])("%s is refused", (_, targets, message) => {
  expect(() => calibrateFrom(board(), [record(board(), undefined, targets, 0.01)])).toThrow(
    message,
  );
});

test("a code that cannot tell the transmitters apart is refused", () => {
  const beam = { ...board(), code: { family: "ddm", chirps: CHIRPS, bands: 1 } };
  const bin = record(beam, undefined, [reflector(0)], 0.01);
  expect(() => calibrateFrom(beam, [bin], 0)).toThrow(/tells the transmitters apart/);
});
