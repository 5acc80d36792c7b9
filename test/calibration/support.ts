import type { Calibration, RadarDescription } from "../../src/contract/radar.js";
import { dot, energy, modulate, phasor, power, scale } from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, toDb, TWO_PI } from "../../src/math/scalar.js";
import { steering } from "../../src/radar/model.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";

export const BOARD: RadarDescription = {
  txPositionsLambda: [0, 2, 4],
  rxPositionsLambda: [0, 0.5, 1, 1.5],
  code: { family: "random", chirps: 96 },
};

export function gains(magnitudes: number[], phasesRad: number[]) {
  const values = magnitudes.map((value, i) => scale(phasor(phasesRad[i]), value));
  return { re: values.map(({ re }) => re), im: values.map(({ im }) => im) };
}

/** Errors of about −13 dB, with a phase slope that turns the scene by some 0.5°. */
export const UNIT: Calibration = {
  tx: gains([1, 0.85, 1.1], [0, 0.3, 0.2]),
  rx: gains([1, 1.2, 0.9, 0.85], [0, -0.2, 0.25, 0.1]),
};

/** Four lone targets, each 45 dB over the noise in each channel. */
export function targetsOf(seed: number, maxDopplerRad = 0.9) {
  const random = new Random(seed);
  return [1, 4, 7, 10].map((rangeBin) => ({
    rangeBin,
    azimuthDeg: random.uniform(-50, 50),
    dopplerRad: random.uniform(-maxDopplerRad, maxDopplerRad),
    amplitude: phasor(random.uniform(0, TWO_PI)),
  }));
}

/** A decoded frame of a radar whose description is the truth. */
export function frameOf(truth: RadarDescription, seed: number, targets = targetsOf(seed)) {
  const scene = { targets, noisePower: 3e-3, rangeBinCount: 12, seed };
  return { cube: simulate(createRadar(truth), scene), warnings: [] };
}

/** The share of one set of gains that another leaves, at the best scale and turn, by search. */
export function distanceDb(a: Calibration, b: Calibration): number {
  const likeness = (side: "tx" | "rx", u: number) => {
    const [x, y] = [a, b].map(({ [side]: { re, im } }) => ({
      re: Float64Array.from(re),
      im: Float64Array.from(im),
    }));
    const { re, im } = steering(BOARD[`${side}PositionsLambda`], u);
    const turned = modulate(y, (i) => ({ re: re[i], im: im[i] }));
    return power(dot(x, turned)) / (energy(x) * energy(y));
  };
  const turns = indices(2001).map((i) => (i - 1000) / 20_000);
  return toDb(1 - Math.max(...turns.map((u) => likeness("tx", u) * likeness("rx", u))));
}
