import { expect, test } from "vitest";
import { Estimator } from "../../src/estimation/estimator.js";
import { indices } from "../../src/math/scalar.js";
import { scorePhysicalFrames } from "../../src/scoring/physical-score.js";
import { highwayFrame, type HighwayOptions } from "../support/highway.js";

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
