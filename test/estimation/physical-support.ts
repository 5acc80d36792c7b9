import type { RadarDescription } from "../../src/contract/radar.js";
import { Estimator } from "../../src/estimation/estimator.js";
import { TWO_PI } from "../../src/math/scalar.js";
import { simulatePhysical } from "../../src/radar/physical/simulate.js";
import { createRadar } from "../../src/radar/radar.js";
import { mpsPerRad, SPEED_OF_LIGHT_MPS } from "../../src/radar/units.js";
import { RangePlan } from "../../src/signal/range-compression.js";
import { BOARD } from "./support.js";

export const RAW = { axes: ["chirp", "rx", "sample"] };
export const BIN_M = 0.4;

/** A board with units. `record` simulates from true delays, and compresses as its `input` says. */
export function physicalRig(fields: Partial<RadarDescription> = {}) {
  const { rangeBinM = BIN_M, chirpPeriodS = 30e-6, input = RAW } = fields;
  const padding = input.rangeOversampling ?? 1;
  const sweepHz = SPEED_OF_LIGHT_MPS / (2 * rangeBinM * padding);
  const units = {
    carrierHz: 77e9,
    chirpPeriodS,
    rangeBinM,
    chirpSlopeHzPerS: sweepHz / (0.8 * chirpPeriodS),
  };
  const radar = createRadar({ ...BOARD, ...units, input, ...fields });
  const estimator = new Estimator(radar);
  const record = (scene) => {
    const { raw, truth } = simulatePhysical(radar, { samples: 64, ...scene });
    const plan = new RangePlan(
      raw.sampleCount,
      radar.settings.input.window,
      raw.sampleCount * padding,
    );
    return { raw, truth, cube: plan.compress(raw) };
  };
  const run = (scene) => {
    const { cube, truth } = record(scene);
    return { truth, ...estimator.estimate(cube) };
  };
  /** The range rate of one Doppler cell. */
  const cellMps = (mpsPerRad(radar.settings)! * TWO_PI) / radar.chirpCount;
  return { radar, estimator, record, run, cellMps };
}

export const point = (
  rangeM: number,
  azimuthDeg: number,
  rangeRateMps: number,
  snrDb: number,
  more = {},
) => ({ rangeM, azimuthDeg, rangeRateMps, snrDb, ...more });

/** A target's errors over those that it states. */
export const sigmasOf = (target, truth) => [
  (target.rangeM - truth.rangeM) / target.rangeErrorM,
  (target.azimuthDeg - truth.azimuthDeg) / target.azimuthErrorDeg,
  (target.rangeRateMps - truth.rangeRateMps) / target.rangeRateErrorMps,
];

/** So rare that a test of a few thousand bins can count its targets exactly. */
export const NO_FALSE_ALARMS = { estimator: { falseAlarmRate: 1e-7 } };
