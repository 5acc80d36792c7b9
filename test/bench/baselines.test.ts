// The benches' opponents must be right, or a ratio to their time means nothing.
import { expect } from "vitest";
import { withBaselines } from "../../bench/baselines.js";
import { record, ROAD_RADARS } from "../../bench/scenes.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { Random } from "../../src/math/random.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import { scoreFrames } from "../../src/scoring/score.js";
import { findPython } from "../support/python.js";
import { testNeeding } from "../support/requirements.js";
import { PAPER_NOISE_POWER, PAPER_RADAR, paperScene } from "../support/scenes.js";

const testWithScipy = testNeeding(
  "Python with NumPy and SciPy",
  findPython("numpy", "scipy") !== undefined,
);

// TDM reaches ±15 m/s. DDM's bands are 20 m/s wide, so it must tell which of them is the first.
for (const [code, fastestMps] of [
  ["TDM", 14],
  ["DDM", 56],
] as const) {
  testWithScipy(`the FFT chain finds known scatterers under ${code}, and no more`, async () => {
    const points = [
      { rangeM: 12.3, azimuthDeg: -40, rangeRateMps: -fastestMps, snrDb: 70 },
      { rangeM: 40.1, azimuthDeg: 3, rangeRateMps: 0, snrDb: 45 },
      { rangeM: 77.7, azimuthDeg: 25, rangeRateMps: 0.6 * fastestMps, snrDb: 45 },
    ];
    const radar = ROAD_RADARS[code];
    const { bytes } = record(radar, { points, seed: 1 });
    const { targets } = await withBaselines((run) => run("FFT chain", radar, bytes));
    expect(targets).toHaveLength(points.length);
    // At 45 dB, noise moves a peak by under 1% of a cell: 0.375 m, 0.32 m/s, and 7° or more.
    // Each limit is 4% of one.
    targets
      .sort((a, b) => a.rangeBin - b.rangeBin)
      .forEach((target, k) => {
        expect(Math.abs(target.rangeM! - points[k].rangeM)).toBeLessThan(0.015);
        expect(Math.abs(target.rangeRateMps! - points[k].rangeRateMps)).toBeLessThan(0.013);
        expect(Math.abs(target.azimuthDeg - points[k].azimuthDeg)).toBeLessThan(0.28);
      });
  });
}

testWithScipy(
  "the published RELAX attains the bound, and the matched filter has one of its targets",
  async () => {
    const radar = createRadar(PAPER_RADAR);
    const truth = { targets: paperScene(new Random(1), 8), noisePower: PAPER_NOISE_POWER };
    const bytes = cubeToNpy(simulate(radar, { ...truth, seed: 1 }));
    const [relax, filter] = await withBaselines(async (run) => [
      await run("published RELAX", PAPER_RADAR, bytes),
      await run("matched filter", PAPER_RADAR, bytes),
    ]).then((replies) =>
      replies.map(({ targets }) =>
        scoreFrames(radar, [{ truth, found: targets }], { cells: 0.5, rangeBins: 0 }),
      ),
    );
    expect(relax.misses).toBe(0);
    // χ² of 8 degrees exceeds 8 · 2² once in 10,000.
    expect(relax.azimuthDeg.crbRatio).toBeLessThan(2);
    expect(relax.dopplerRad.crbRatio).toBeLessThan(2);
    expect(filter).toMatchObject({ detections: 1, ghosts: 0 });
  },
);
