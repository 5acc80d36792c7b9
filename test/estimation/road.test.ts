import { expect, test } from "vitest";
import { Estimator } from "../../src/estimation/estimator.js";
import { Random } from "../../src/math/random.js";
import { indices } from "../../src/math/scalar.js";
import { scorePhysicalFrames } from "../../src/scoring/physical-score.js";
import { highwayFrame, type HighwayOptions } from "../support/highway.js";
import { NO_FALSE_ALARMS, physicalRig, point } from "./physical-support.js";

const DDM = { family: "ddm", chirps: 260, bands: 5 } as const;

test.each<[string, HighwayOptions]>([
  ["an ideal board", { board: "ideal" }],
  ["an uncalibrated board", {}],
  ["a poor board that compresses", { board: "poor", compressed: true }],
  ["DDM with two empty bands", { changes: { code: DDM } }],
  ["DDM on a poor board", { changes: { code: DDM }, board: "poor" }],
  ["interference in compressed frames", { interference: true, compressed: true }],
])("a highway has few ghosts, few misses and true errors with %s", async (_, options) => {
  const frames = [];
  for (const seed of indices(4)) {
    const { radar, decoded, truth } = await highwayFrame({ ...options, seed });
    const { targets, warnings } = new Estimator(radar).estimate(decoded.cube);
    expect(warnings.map(({ code }) => code)).toEqual(options.interference ? ["INTERFERENCE"] : []);
    frames.push({ radar, truth, found: targets });
  }
  // These are the product's requirements. `npm run bench -- road` measures more frames.
  const score = scorePhysicalFrames(frames[0].radar, frames);
  expect(score.ghostsPerFrame).toBeLessThanOrEqual(1);
  expect(score.repeatsPerFrame).toBeLessThanOrEqual(1);
  expect(score.detectionRate).toBeGreaterThan(0.95);
  for (const errors of [score.rangeM, score.azimuthDeg, score.rangeRateMps]) {
    expect(errors.within2Sigma).toBeGreaterThan(0.8);
    expect(errors.medianSigmas).toBeGreaterThan(0.2);
  }
});

test.each([11, 14])(
  "a scatterer that loses part of its lobe to a neighbour's errors stays one (road %d)",
  async (seed) => {
    const { radar, decoded, truth } = await highwayFrame({ seed });
    const found = new Estimator(radar).estimate(decoded.cube).targets;
    const { ghosts, repeats } = scorePhysicalFrames(radar, [{ truth, found }]);
    expect(ghosts + repeats).toBeLessThanOrEqual(1);
  },
);

test.each([
  ["lone echoes of 16 dB", [0], 16, 0.01],
  ["pairs of 19 dB that share a cell", [-5, 5], 19, 0.1],
])("under DDM, %s keep to their band", (_, offsetsDeg, snrDb, mostShare) => {
  const { run, cellMps } = physicalRig({ code: { ...DDM, chirps: 80 }, ...NO_FALSE_ALARMS });
  const random = new Random(1);
  const isWrong = indices(40).flatMap((seed) => {
    const speeds = indices(7).map(() => random.uniform(-8, 8) * cellMps);
    const points = speeds.flatMap((speed, i) =>
      offsetsDeg.map((deg) => point(3 * (i + 1) + random.uniform(0, 0.1), deg, speed, snrDb)),
    );
    return run({ points, seed }).targets.map(
      ({ rangeM, rangeRateMps }) =>
        Math.abs(rangeRateMps! - speeds[Math.round(rangeM! / 3) - 1]) > 2 * cellMps,
    );
  });
  // The shares are the product's requirements.
  expect(isWrong.length).toBeGreaterThan(0.8 * 40 * 7);
  expect(isWrong.filter(Boolean).length / isWrong.length).toBeLessThan(mostShare);
});
