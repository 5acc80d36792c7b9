// What cleaning leaves of each fault, against the same frame without it, and what it costs.
import { readFileSync } from "node:fs";
import type { PhysicalScene } from "../src/contract/physical-scene.js";
import { indices, median, toDb } from "../src/math/scalar.js";
import { roadScene } from "../src/radar/physical/road.js";
import { simulatePhysical } from "../src/radar/physical/simulate.js";
import { createRadar } from "../src/radar/radar.js";
import { cleanFrame } from "../src/signal/clean.js";
import { RangePlan } from "../src/signal/range-compression.js";
import { errorsByBin, uncleaned } from "../test/support/cleaning.js";

const ROAD = roadScene({ seed: 3 });
const REFLECTOR = { points: [{ rangeM: 12.3, azimuthDeg: 10, rangeRateMps: 3, snrDb: 96 }] };
const bursts = (chirpShare: number): PhysicalScene => ({
  interferers: [{ azimuthDeg: 20, powerDb: 30, chirpShare }],
});
const CASES: Record<string, [scene: PhysicalScene, fault: PhysicalScene]> = {
  "road, no fault": [ROAD, {}],
  "road, bursts in 30% of the chirps": [ROAD, bursts(0.3)],
  "road, bursts in every chirp": [ROAD, bursts(1)],
  "road, 7-bit ADC": [ROAD, { hardware: { adcBits: 7 } }],
  "reflector, 12-bit ADC": [REFLECTOR, { hardware: { adcBits: 12 } }],
  "road, offset": [ROAD, { hardware: { adcOffset: 500 } }],
};

export async function run(): Promise<void> {
  const radar = createRadar(JSON.parse(readFileSync("examples/road-radar.json", "utf8")));
  const rows = Object.entries(CASES).map(([name, [scene, fault]]) => {
    const faultless = simulatePhysical(radar, scene).raw;
    const recorded = simulatePhysical(radar, { ...scene, ...fault }).raw;
    const plan = new RangePlan(recorded.sampleCount, "hann");
    const runs = indices(Object.keys(fault).length > 0 ? 10 : 300).map(() => {
      const raw = { ...recorded, samples: new Float32Array(recorded.samples) };
      const startMs = performance.now();
      const { scan, cube } = plan.compressAndScan(raw);
      const compressedMs = performance.now();
      const clean = { cube, ...cleanFrame(raw, scan, cube, plan, radar.code) };
      return { clean, fftMs: compressedMs - startMs, cleanMs: performance.now() - compressedMs };
    });
    const { cube, quality } = runs[0].clean;
    const describe = (errors: number[]): string =>
      [median(errors), Math.max(...errors)].map((error) => toDb(error).toFixed(0)).join(", ");
    const row = {
      "samples, %": +(100 * (quality!.interferedShare + quality!.clippedShare)).toFixed(1),
      before: describe(errorsByBin(uncleaned(recorded), faultless)),
      after: describe(errorsByBin(cube, faultless)),
      "check and FFT, ms": +Math.min(...runs.map(({ fftMs }) => fftMs)).toFixed(1),
      "cleaning, ms": +Math.min(...runs.map(({ cleanMs }) => cleanMs)).toFixed(1),
    };
    return [name, row];
  });
  console.log("Error over the noise in dB, in the median range bin and in the worst");
  console.table(Object.fromEntries(rows));
}
