// Radars, frames and repeated requests that keep a server busy.
import type { RadarDescription } from "../../src/contract/radar.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { Random } from "../../src/math/random.js";
import { indices } from "../../src/math/scalar.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import type { call } from "../../test/support/client.js";
import { targetAt, uniformArray } from "../../test/support/scenes.js";

export const radarOf = (txCount: number, rxCount: number, chirps: number): RadarDescription => ({
  txPositionsLambda: uniformArray(txCount, Math.min(7, rxCount / 2)),
  rxPositionsLambda: uniformArray(rxCount, 0.5),
  code: { family: "random", chirps },
});

export function frameOf(
  radar: RadarDescription,
  binCount: number,
  targetsPerBin: number,
): Uint8Array {
  const random = new Random(1);
  const targets = indices(binCount * targetsPerBin).map((k) => ({
    ...targetAt(random.uniform(-0.8, 0.8), random.uniform(-3, 3), 1, random),
    rangeBin: k % binCount,
  }));
  const cube = simulate(createRadar(radar), { targets, noisePower: 0.01, rangeBinCount: binCount });
  return cubeToNpy({ ...cube, samples: new Float32Array(cube.samples) });
}

/** Repeats a request until the end, and returns how long each took, in ms. */
export async function repeat(end: AbortSignal, request: () => ReturnType<typeof call>) {
  const durations: number[] = [];
  while (!end.aborted) {
    const startMs = performance.now();
    const { status, json } = await request();
    if (status !== 200) throw new Error(json.detail);
    durations.push(performance.now() - startMs);
  }
  return durations;
}
