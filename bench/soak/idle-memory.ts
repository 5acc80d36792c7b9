// Every radar that a server may have gets one frame of 1 MiB with 16,384 detections, and falls idle.
import { setTimeout as sleep } from "node:timers/promises";
import { SERVER_LIMITS } from "../../src/contract/limits.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { indices } from "../../src/math/scalar.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import { call } from "../../test/support/client.js";
import { judge, metric } from "../built-server.js";

const [BINS, TARGETS_PER_BIN, SENDERS] = [4096, 4, 3];
const RADAR = {
  txPositionsLambda: [0],
  rxPositionsLambda: [0],
  code: { family: "random" as const, chirps: 32 },
  estimator: { order: TARGETS_PER_BIN, mergeRangeBins: false },
  // The loop then holds the frame's targets for a design that never comes.
  codeLoop: { everyFrames: 2 },
};

export async function idleMemory(url: string): Promise<void> {
  const radarCount = SERVER_LIMITS.radars;
  const cube = simulate(createRadar(RADAR), { targets: [], noisePower: 1, rangeBinCount: BINS });
  const frame = cubeToNpy({ ...cube, samples: new Float32Array(cube.samples) });
  const ids = indices(radarCount).values();
  let fullCount = 0;
  const send = async () => {
    for (const id of ids) {
      await call(`${url}/v1/radars/${id}`, "PUT", RADAR);
      const { json } = await call(`${url}/v1/radars/${id}/frames`, "POST", frame);
      if (json.targets?.length === BINS * TARGETS_PER_BIN) fullCount++;
    }
  };
  await Promise.all(indices(SENDERS).map(send));
  await sleep(1000);
  const heldMiB = (await metric(url, "process_resident_memory_bytes")) / 2 ** 20;
  judge([
    [
      `each frame gave ${BINS * TARGETS_PER_BIN} targets`,
      `${fullCount} of ${radarCount}`,
      fullCount === radarCount,
    ],
    [`${radarCount} idle radars hold under 1 GiB`, `${heldMiB.toFixed(0)} MiB`, heldMiB < 1024],
  ]);
}
