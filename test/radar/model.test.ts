import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { zeroMatrix } from "../../src/math/complex.js";
import { indices, sum } from "../../src/math/scalar.js";
import { cramerRaoBound } from "../../src/radar/crb.js";
import { fisherMatrix } from "../../src/radar/fisher.js";
import { addEcho } from "../../src/radar/model.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import { testData, testWithData } from "../support/requirements.js";
import { PAPER_RADAR } from "../support/scenes.js";

const one = { re: 1, im: 0 };

testWithData("echoes and bounds equal the independent reference to 1e-6", () => {
  const cases = JSON.parse(readFileSync(testData("reference/vectors.json"), "utf8"));
  expect(cases).toHaveLength(3);
  for (const { radar: description, targets, noisePower, echo, ...expected } of cases) {
    const radar = createRadar(description);
    const { samples } = simulate(radar, { targets, noisePower: 0 });
    const [re, im] = [echo.re.flat(), echo.im.flat()];
    const errors = indices(re.length).map((i) =>
      Math.hypot(samples[2 * i] - re[i], samples[2 * i + 1] - im[i]),
    );
    expect(Math.max(...errors)).toBeLessThan(1e-6);

    const bound = cramerRaoBound(radar, { targets, noisePower });
    expect(bound.trace! / expected.trace).toBeCloseTo(1, 6);
    bound.targets.forEach(({ azimuthStdDeg, dopplerStdRad }, k) => {
      expect(azimuthStdDeg! / expected.azimuthStdDeg[k]).toBeCloseTo(1, 6);
      expect(dopplerStdRad! / expected.dopplerStdRad[k]).toBeCloseTo(1, 6);
    });
  }
});

test("the Fisher matrix equals 2 Re(JᴴJ) by finite differences, with calibration", () => {
  const radar = createRadar({
    txPositionsLambda: [0.3, 1.5, 4.25],
    rxPositionsLambda: [0, 0.5, 1.7],
    code: { family: "random", chirps: 11 },
    calibration: {
      tx: { re: [1, 0.8, -0.3], im: [0, 0.4, 1] },
      rx: { re: [0.9, 1.2, 0], im: [0.1, -0.5, 0.7] },
    },
  });
  const parameters = [0.31, 0.7, 1, -0.4, -0.52, -1.9, 0.2, 0.6];
  const targetsOf = (values: number[]) =>
    [values.slice(0, 4), values.slice(4)].map(([u, dopplerRad, re, im]) => ({
      u,
      dopplerRad,
      amplitude: { re, im },
    }));
  const echoOf = (values: number[]) => {
    const bin = zeroMatrix(3, 11);
    for (const target of targetsOf(values)) addEcho(bin, radar, target);
    return [...bin.re, ...bin.im];
  };
  const step = 1e-6;
  const columns = parameters.map((value, i) => {
    const [above, below] = [step, -step].map((shift) => echoOf(parameters.with(i, value + shift)));
    return above.map((sample, n) => (sample - below[n]) / (2 * step));
  });
  const fisher = fisherMatrix(radar, targetsOf(parameters));
  for (const i of indices(8)) {
    for (const j of indices(8)) {
      const expected = 2 * sum(columns[i].map((value, n) => value * columns[j][n]));
      const scale = Math.sqrt(fisher.get(i, i) * fisher.get(j, j));
      expect((fisher.get(i, j) - expected) / scale).toBeCloseTo(0, 7);
    }
  }
});

test("one tone has the textbook Doppler bound, 6σ²/(|b|² N (N² − 1))", () => {
  const code = { family: "tdm" as const, chirps: 32 };
  const radar = createRadar({ txPositionsLambda: [0], rxPositionsLambda: [0], code });
  const targets = [{ azimuthDeg: null, dopplerRad: 1, amplitude: { re: 0, im: 2 } }];
  const [bound] = cramerRaoBound(radar, { targets, noisePower: 0.5 }).targets;
  expect(bound.dopplerStdRad).toBeCloseTo(Math.sqrt((6 * 0.5) / (4 * 32 * (32 ** 2 - 1))), 12);
  expect(bound.azimuthStdDeg).toBeNull();
});

test("coincident and endfire targets lose only their own bounds, with a warning", () => {
  const targets = [
    { azimuthDeg: 10, dopplerRad: 1, amplitude: one },
    { azimuthDeg: 10, dopplerRad: 1, amplitude: { re: 0, im: 1 } },
    { azimuthDeg: 90, dopplerRad: -1, amplitude: one },
    { azimuthDeg: -30, dopplerRad: 2, amplitude: one },
  ];
  const bound = cramerRaoBound(createRadar(PAPER_RADAR), { targets, noisePower: 1 });
  const isNull = bound.targets.map((t) => [t.azimuthStdDeg === null, t.dopplerStdRad === null]);
  expect(isNull).toEqual([
    [true, true],
    [true, true],
    [true, false],
    [false, false],
  ]);
  expect(bound.trace).toBeNull();
  expect(bound.warnings).toMatchObject([{ code: "UNIDENTIFIABLE", rangeBins: [0] }]);
});

test("a static target has no bounds under removeStatic", () => {
  const radar = createRadar({ ...PAPER_RADAR, estimator: { removeStatic: true } });
  const targets = [0, 1].map((dopplerRad) => ({ azimuthDeg: 10, dopplerRad, amplitude: one }));
  const [still, moving] = cramerRaoBound(radar, { targets, noisePower: 1 }).targets;
  expect(still).toEqual({ azimuthStdDeg: null, dopplerStdRad: null });
  expect(moving.dopplerStdRad).toBeGreaterThan(0);
});

test("a positive azimuth delays growing positions, and a positive Doppler advances the phase", () => {
  const code = { family: "tdm" as const, chirps: 2 };
  const radar = createRadar({ txPositionsLambda: [0], rxPositionsLambda: [0, 0.5], code });
  const targets = [{ azimuthDeg: 30, dopplerRad: Math.PI / 2, amplitude: one }];
  // Half a wavelength at sin 30° is a quarter turn: [[1, j], [−j, 1]].
  [1, 0, 0, 1, 0, -1, 1, 0].forEach((expected, i) => {
    expect(simulate(radar, { targets, noisePower: 0 }).samples[i]).toBeCloseTo(expected, 12);
  });
});

test("the simulator repeats under one seed, and refuses too few bins", () => {
  const radar = createRadar(PAPER_RADAR);
  const scene = {
    targets: [{ azimuthDeg: 0, dopplerRad: 0, amplitude: one, rangeBin: 2 }],
    noisePower: 1,
  };
  expect(simulate(radar, { ...scene, seed: 5 })).toEqual(simulate(radar, { ...scene, seed: 5 }));
  expect(simulate(radar, { ...scene, seed: 6 })).not.toEqual(
    simulate(radar, { ...scene, seed: 5 }),
  );
  expect(simulate(radar, scene).binCount).toBe(3);
  expect(() => simulate(radar, { ...scene, rangeBinCount: 2 })).toThrow(/needs bins 0 … 2/);
});
