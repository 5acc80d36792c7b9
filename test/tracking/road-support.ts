// A drive down the physical simulator's highway, from ADC samples to tracked results.
import type { PhysicalScene } from "../../src/contract/physical-scene.js";
import type { RadarDescription } from "../../src/contract/radar.js";
import { encodeFrame } from "../../src/formats/frame-writer.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { indices } from "../../src/math/scalar.js";
import { Pipeline } from "../../src/pipeline/pipeline.js";
import { simulatePhysical } from "../../src/radar/physical/simulate.js";
import { createRadar } from "../../src/radar/radar.js";

const FRAME_PERIOD_S = 0.05;

/** Each frame's result from the library, beside its truth. */
export async function driveThrough(
  description: RadarDescription,
  scene: PhysicalScene,
  frameCount: number,
) {
  const radar = createRadar(description);
  const pipeline = new Pipeline(radar);
  const frames = [];
  for (const n of indices(frameCount)) {
    const timestampS = n * FRAME_PERIOD_S;
    const seed = 1000 * (scene.seed ?? 0) + n;
    const { raw, truth } = simulatePhysical(radar, { ...scene, timeS: timestampS, seed });
    const decoded = await decodeFrame(encodeFrame(raw, radar), radar);
    const result = pipeline.process(decoded, { timestampS });
    const egoVelocityMps = scene.egoVelocityMps ?? {};
    frames.push({ result, tracks: result.tracks!, truth: { scatterers: truth, egoVelocityMps } });
  }
  return frames;
}
