// Uploads whose cubes are far larger than their bytes suggest.
import { isSharedArrayBuffer } from "node:util/types";
import { zipSync } from "fflate";
import { expect, onTestFinished, test, vi } from "vitest";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { indices } from "../../src/math/scalar.js";
import { sliceBins } from "../../src/radar/cube.js";
import { FrameDecoder } from "../../src/runtime/workers/decode-frame.js";
import { sharedPool } from "../support/server.js";
import { cube, expectScene, radar, useServers } from "./support.js";

const start = useServers();

/** The scene, and then bins of zeros. Each has 2 KiB, so 3,000 make a large frame. */
function padded(binCount: number) {
  const samples = new Float64Array((cube.samples.length / cube.binCount) * binCount);
  samples.set(cube.samples);
  return { ...cube, binCount, samples };
}

const zipped = (frame: typeof cube) => zipSync({ "x.npy": cubeToNpy(frame) });

test("frames of every size, side by side, are estimated from shared memory", async () => {
  const { app, post } = await start();
  const fit = vi.spyOn(app.service.executor, "fit");
  const binCounts = [100, 3000, 8, 4000, 3000, 200];
  const replies = await Promise.all(binCounts.map((count) => post("", zipped(padded(count)))));
  for (const { json } of replies) expectScene(json);
  const cubes = fit.mock.calls.map(([, workload]) => workload.cube);
  expect(cubes.map(({ binCount }) => binCount).sort()).toEqual(binCounts.sort());
  expect(cubes.filter(({ samples }) => !isSharedArrayBuffer(samples.buffer))).toHaveLength(0);
});

test("parts that are larger than expected make the same frame", async () => {
  const { post } = await start();
  const whole = padded(3000);
  await post("?frameId=f&more=true", zipped(sliceBins(whole, 0, 4)));
  const { json } = await post("?frameId=f&firstRangeBin=4", zipped(sliceBins(whole, 4, 3000)));
  expectScene(json);
  expect(json.targets).toEqual((await post("", cubeToNpy(whole))).json.targets);
});

test("of a run of lent frames, only the first is decoded twice", async () => {
  const pool = await sharedPool(1);
  const run = vi.spyOn(pool, "run");
  onTestFinished(() => run.mockRestore());
  const decoder = new FrameDecoder(pool, pool.staging);
  const whole = padded(100);
  const source = { header: {}, bytes: zipped(whole), isJson: false, isPart: false };
  for (const frame of indices(3)) {
    await decoder.lend(async (decode) => expect((await decode(radar, source)).cube).toEqual(whole));
    expect(run).toHaveBeenCalledTimes(frame + 2);
  }
});
