import type { PhysicalScene } from "../../src/contract/physical-scene.js";
import type { RadarDescription } from "../../src/contract/radar.js";
import { encodeFrame } from "../../src/formats/frame-writer.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { simulatePhysical } from "../../src/radar/physical/simulate.js";
import { createRadar, type Radar } from "../../src/radar/radar.js";

/** A small 77 GHz radar with units and raw input: 64 bins of 0.5 m, and ±24 m/s. */
export const physicalRadar = (changes: Partial<RadarDescription> = {}) =>
  createRadar({
    txPositionsLambda: [0, 2, 4],
    rxPositionsLambda: [0, 0.5, 1, 1.5],
    code: { family: "random", chirps: 64 },
    carrierHz: 77e9,
    chirpPeriodS: 40e-6,
    rangeBinM: 0.5,
    chirpSlopeHzPerS: 10e12,
    input: { axes: ["chirp", "rx", "sample"], samples: 64 },
    ...changes,
  });

/** A scene as the estimator meets it: `{cube, warnings, truth}`, with its samples and bytes. */
export async function observe(radar: Radar, scene: PhysicalScene) {
  const { raw, truth } = simulatePhysical(radar, scene);
  const bytes = encodeFrame(raw, radar);
  return { ...(await decodeFrame(bytes, radar)), truth, raw, bytes };
}
