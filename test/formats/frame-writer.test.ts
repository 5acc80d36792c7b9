import { expect, test } from "vitest";
import { encodeFrame, encodeRecordedFrame } from "../../src/formats/frame-writer.js";
import { simulatePhysical } from "../../src/radar/physical/simulate.js";
import { RangePlan } from "../../src/signal/range-compression.js";
import { observe, physicalRadar } from "../radar/physical-support.js";

const scene = {
  points: [{ rangeM: 7, azimuthDeg: 20, rangeRateMps: 2, snrDb: 35 }],
  samples: 64,
  hardware: { adcBits: 16 },
};
const radarWith = (input) =>
  physicalRadar({ rxPositionsLambda: [0, 0.5], code: { family: "tdm", chirps: 24 }, input });

test.each([
  { axes: ["chirp", "rx", "sample"] },
  { axes: ["sample", "iq", "rx", "chirp", "frame"], swapIq: true },
  { axes: ["frame", "loop", "channel", "sample"], real: true },
  { axes: ["tx", "rx", "loop", "sample"], format: "int16", samples: 64 },
  { axes: ["chirp", "rx", "sample"], format: "complex64", samples: 64 },
  { format: "dca1000-2lane", samples: 64, swapIq: true },
  { format: "dca1000-4lane", samples: 64, real: true },
  { window: "blackman" },
  { axes: ["loop", "channel", "bin"] },
])("a frame written as %j reads back", async (input) => {
  const radar = radarWith(input);
  const { cube, raw, warnings } = await observe(radar, scene);
  const { samples } = new RangePlan(64, radar.settings.input.window).compress(raw);
  expect(cube.samples.length).toBe(samples.length);
  expect(Math.max(...samples.map((value, i) => Math.abs(value - cube.samples[i])))).toBeLessThan(
    1e-5,
  );
  expect(warnings).toEqual([]);
});

test("a padded range FFT puts an echo at its range over rangeBinM", async () => {
  const radar = radarWith({ rangeOversampling: 2 });
  const { cube } = await observe(radar, { ...scene, hardware: {}, noiseFree: true });
  const magnitudes = Array.from({ length: cube.binCount }, (_, bin) =>
    Math.hypot(...cube.samples.subarray(96 * bin, 96 * bin + 2)),
  );
  expect([cube.binCount, magnitudes.indexOf(Math.max(...magnitudes))]).toEqual([128, 14]);
});

test("a layout that cannot be written is refused", () => {
  const { raw } = simulatePhysical(radarWith({}), scene);
  expect(() => encodeFrame(raw, physicalRadar())).toThrow(/2 RX, 24 chirps/);
  expect(() => encodeFrame(raw, radarWith({ axes: ["rx", "chirp"] }))).toThrow(/no axis of range/);
  const interleaved = radarWith({ axes: ["chirp", "rx", "sample", "frame"] });
  expect(() => encodeRecordedFrame(raw, interleaved, 2)).toThrow(/Put "frame" first/);
});
