// What `calibrate` writes, on targets at other azimuths than its reflector's.
import { expect, test } from "vitest";
import type { RadarDescription } from "../../src/contract/radar.js";
import { indices, sum } from "../../src/math/scalar.js";
import { Pipeline } from "../../src/pipeline/pipeline.js";
import { createRadar, describeRadar } from "../../src/radar/radar.js";
import { observe, physicalRadar } from "../radar/physical-support.js";
import { runCli, scratchFolder } from "../support/cli.js";

test("calibrate claims no error that other azimuths exceed", async () => {
  // An antenna that is off by δ wavelengths has the phase error 2πδu, which no gain can hold.
  const unit = physicalRadar({
    txPositionsLambda: [0, 2.03, 4],
    rxPositionsLambda: [0.02, 0.48, 0.98, 1.52],
  });
  const hardware = { seed: 1, channelErrorDb: -15 };
  const corner = await observe(unit, {
    points: [{ rangeM: 20, azimuthDeg: 0, snrDb: 70 }],
    hardware,
  });
  const cwd = scratchFolder({
    "corner.npy": corner.bytes,
    "radar.json": { ...describeRadar(physicalRadar()), channelErrorDb: -13 },
  });
  const args = ["calibrate", "corner.npy", "--radar", "radar.json", "--azimuth-deg", "0"];
  const { stdout, stderr } = await runCli(args, { cwd });

  const written = JSON.parse(stdout) as RadarDescription;
  const misfitDb = Number(/this echo to (\S+) dB/.exec(stderr)![1]);

  const frames = await Promise.all(
    indices(4).map((seed) => {
      const points = [-45, -30, 25, 40].map((azimuthDeg, k) => ({
        rangeM: 7 + 6 * k + seed / 7,
        azimuthDeg: azimuthDeg + seed,
        rangeRateMps: 5 * k - 8,
        snrDb: 55,
      }));
      return observe(unit, { points, hardware, seed });
    }),
  );
  const [asWritten, withMisfit] = [written, { ...written, channelErrorDb: misfitDb }].map(
    (description) => {
      const pipeline = new Pipeline(createRadar(description));
      return frames.map(({ cube }) => pipeline.process({ cube, warnings: [] }));
    },
  );
  for (const { targets, warnings, quality } of asWritten) {
    expect({ targets, warnings }).toMatchObject({ targets: { length: 4 }, warnings: [] });
    expect(quality!.channelErrorDb).toBeGreaterThan(misfitDb + 20);
    expect(quality!.channelErrorDb).toBeLessThan(written.channelErrorDb!);
  }
  // Taken for the channel error, the reflector's own misfit lets the ghosts through.
  expect(sum(withMisfit.map(({ targets }) => targets.length))).toBeGreaterThan(2 * 4 * 4);
});
