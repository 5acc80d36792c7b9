// Faults that users of other tools report, from the capture's bytes to its targets.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { calibrate, findReflectorBin, measureChannels } from "../../src/calibration/calibration.js";
import { Estimator } from "../../src/estimation/estimator.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { parseTiConfig } from "../../src/formats/ti/config.js";
import { binMatrix } from "../../src/radar/cube.js";
import { createRadar } from "../../src/radar/radar.js";
import { projectPath } from "../support/cli.js";
import { captureOf, type Reflector } from "./capture.js";

const config = readFileSync(projectPath("examples/xwr1843.cfg"));
const { description } = parseTiConfig(config, "xwr1843.cfg", "xWR1843BOOST");

async function estimate(capture: Uint8Array, changes: object = {}) {
  const radar = createRadar({ ...description, ...changes });
  const { cube, warnings } = await decodeFrame(capture, radar);
  const result = new Estimator(radar).estimate(cube);
  return { targets: result.targets, warnings: [...warnings, ...result.warnings] };
}

/** Within a tenth of a range bin, and five standard deviations in range rate and azimuth. */
function expectTarget(target, { rangeM, rangeRateMps, azimuthDeg }: Reflector) {
  expect(Math.abs(target.rangeM - rangeM)).toBeLessThan(description.rangeBinM! / 10);
  expect(Math.abs(target.rangeRateMps - rangeRateMps)).toBeLessThan(5 * target.rangeRateStdMps);
  expect(Math.abs(target.azimuthDeg - azimuthDeg)).toBeLessThan(5 * target.azimuthStdDeg);
}

const receding = { rangeM: 4.03, rangeRateMps: 6, azimuthDeg: 25, counts: 8 };
const approaching = { rangeM: 9.5, rangeRateMps: -2.5, azimuthDeg: -40, counts: 8 };

test("signs and scales are those of the physical paths", async () => {
  const { targets, warnings } = await estimate(captureOf([receding, approaching]));
  expect(targets).toHaveLength(2);
  expectTarget(targets[0], receding);
  expectTarget(targets[1], approaching);
  expect(warnings).toEqual([]);
  // The start frequency in place of the carrier would be off by more than the tolerance.
  expect(receding.rangeRateMps * (77.66 / 77 - 1)).toBeGreaterThan(
    10 * targets[0].rangeRateStdMps!,
  );
});

test("leakage in the first range bins is named, and hides no target 60 dB below it", async () => {
  const leakage = { rangeM: 0.05, rangeRateMps: 0, azimuthDeg: 0, counts: 8000 };
  const capture = captureOf([leakage, receding]);
  const all = await estimate(capture);
  expect(all.warnings.map(({ code }) => code)).toContain("TX_LEAKAGE");
  const moving = ({ rangeRateMps }) => Math.abs(rangeRateMps) > 0.1;
  expect(all.targets.filter(moving)).toHaveLength(1);
  expectTarget(all.targets.find(moving), receding);

  const beyond = await estimate(capture, { estimator: { rangeBins: [20, 107] } });
  expect(beyond.warnings).toEqual([]);
  expectTarget(beyond.targets.find(moving), receding);
});

test("a transmitter's flipped phase is named, and calibration undoes it", async () => {
  const flipped = [1, -1];
  const capture = captureOf([{ ...receding, counts: 100 }], flipped);
  const { warnings } = await estimate(capture);
  expect(warnings.map(({ message }) => message).join()).toMatch(/flipped/);

  const radar = createRadar(description);
  const corner = { rangeM: 3, rangeRateMps: 0, azimuthDeg: 0, counts: 3000 };
  const { cube } = await decodeFrame(captureOf([corner], flipped, 1), radar);
  const bin = binMatrix(cube, findReflectorBin(radar, cube));
  const { calibration, ...review } = calibrate(radar, [measureChannels(radar, bin, 0)!]);
  expect(review.warnings[0].message).toMatch(/TX 1 is flipped: 180°/);

  const after = await estimate(captureOf([receding], flipped), { calibration });
  expect(after).toMatchObject({ targets: [{}], warnings: [] });
  expectTarget(after.targets[0], receding);
});
