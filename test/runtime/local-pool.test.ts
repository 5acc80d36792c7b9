import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { SlowtimeError } from "../../src/contract/errors.js";
import { Estimator } from "../../src/estimation/estimator.js";
import { workloadOf } from "../../src/estimation/workload.js";
import { encodeFrame } from "../../src/formats/frame-writer.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { Random } from "../../src/math/random.js";
import { indices } from "../../src/math/scalar.js";
import { estimateWith } from "../../src/pipeline/estimate.js";
import { simulatePhysical } from "../../src/radar/physical/simulate.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import { Arena } from "../../src/runtime/admission/arena.js";
import { FrameDecoder } from "../../src/runtime/workers/decode-frame.js";
import { WorkerPool } from "../../src/runtime/workers/worker-pool.js";
import { startLocalPool, type LocalPool } from "../../src/runtime/workers/local-pool.js";
import { estimateFrame, stageRunner } from "../../src/runtime/workers/estimate-frame.js";
import { packRadar } from "../../src/runtime/workers/packed-radar.js";
import { fitClaimedSteps } from "../../src/runtime/workers/tasks/frames.js";
import { BOARD, RAW_AXES, tdmRadar } from "../formats/support.js";
import { scratchFolder } from "../support/cli.js";
import { frameOf, PAPER_NOISE_POWER, PAPER_RADAR, paperScene } from "../support/scenes.js";

const random = new Random(1);
const radar = createRadar(PAPER_RADAR);
const targets = [3, 4, 17, 63].flatMap((rangeBin) =>
  paperScene(random, 5).map((target) => ({ ...target, rangeBin })),
);
const cube = simulate(radar, { targets, noisePower: PAPER_NOISE_POWER });
const expected = new Estimator(radar).estimate(cube, 100);

let pool: LocalPool;
beforeAll(async () => void (pool = await startLocalPool({ workers: 2 })));
afterAll(() => pool.close());

const estimate = (signal?: AbortSignal) =>
  estimateFrame(pool, frameOf(radar, cube, 100), { signal });
const threadIds = () => pool.threads.map(({ threadId }) => threadId);

test("any split between threads gives exactly what one estimator gives", async () => {
  expect(expected.targets.length).toBeGreaterThan(15);
  for (const result of await Promise.all(indices(6).map(() => estimate())))
    expect(result).toEqual(expected);
});

test.each([0, 3, Infinity])("so does a frame that one thread keeps for %d ms", async (aloneMs) => {
  const runner = { ...stageRunner(pool, radar), aloneMs };
  expect(await estimateWith(runner, frameOf(radar, cube, 100))).toEqual(expected);
  await expect(estimateWith(runner, frameOf(radar, cube, 100), 3)).rejects.toThrow(/limit of 3/);
});

test("threads that share a raw frame decode it as one does, and free what they take", async () => {
  const board = tdmRadar({ axes: RAW_AXES }, { ...BOARD, chirps: 260 });
  const scene = {
    points: [{ rangeM: 20, azimuthDeg: 10, rangeRateMps: 1, snrDb: 60 }],
    samples: 256,
  };
  const interferers = [{ azimuthDeg: 20, powerDb: 30, chirpShare: 0.01 }];
  const units = { carrierHz: 77e9, chirpPeriodS: 40e-6, rangeBinM: 1, chirpSlopeHzPerS: 5e12 };
  const { raw } = simulatePhysical(createRadar({ ...board.settings, ...units }), {
    ...scene,
    interferers,
  });
  raw.samples.fill(0, 5000, 5100);
  const file = encodeFrame(raw, board);
  const alone = await decodeFrame(file, board);
  expect(alone.warnings).toMatchObject([{ code: "INTERFERENCE" }]);

  const arenaBytes = 3 * file.length;
  const arena = new Arena(arenaBytes);
  const first = arena.take(1);
  first.free();
  const bytes = new Uint8Array(new SharedArrayBuffer(file.length));
  bytes.set(file);
  const source = { header: {}, bytes, isJson: false, isPart: false };
  const decoder = new FrameDecoder(pool, arena);
  const run = vi.spyOn(pool, "run");
  onTestFinished(() => run.mockRestore());
  const neededBytes = alone.cube.samples.byteLength;
  expect(await decoder.decode(board, source, neededBytes - 1)).toEqual({ neededBytes });
  const { decoded, memory } = await decoder.decode(board, source, 2 * file.length);
  expect(isDeepStrictEqual(decoded, alone)).toBe(true);
  expect(memory.byteLength).toBe(neededBytes);
  memory.free();
  expect(run).toHaveBeenCalledTimes(4);
  expect(Buffer.compare(bytes, file)).toBe(0);
  bytes.fill(0xff, -4);
  await expect(decoder.decode(board, source, file.length)).rejects.toThrow(
    /255 of rx 3, chirp 259 is NaN/,
  );
  expect(arena.take(arenaBytes).bytes.buffer).toBe(first.bytes.buffer);
});

test("a task that was stopped at a checkpoint makes good its claims when it is run again", () => {
  const [estimator, bins] = [new Estimator(radar), { cube, firstRangeBin: 100 }];
  const workload = workloadOf(radar, bins, estimator.survey(bins));
  const shared = { radar: packRadar(radar), workload, stepsPerClaim: 8, claims: new Int32Array(8) };
  const stop = () => expect.unreachable("Stopped.");
  expect(() => fitClaimedSteps({ ...shared, ticket: 1 }, stop)).toThrow("Stopped.");
  expect(shared.claims[0]).toBe(1);
  const run = (ticket: number) => fitClaimedSteps({ ...shared, ticket }, () => {});
  const ofOthers = [];
  for (let ticket = 2; shared.claims.includes(0); ticket++) ofOthers.push(...run(ticket));
  expect([...run(1), ...ofOthers]).toEqual(estimator.fit(workload));
});

test("a cheap frame passes long calls, however many they are", async () => {
  const endless = createRadar({
    ...PAPER_RADAR,
    code: { family: "random", chirps: 4096 },
    estimator: { method: "relax-cyclic", order: 64 },
  });
  const bin = simulate(endless, { targets: [], noisePower: 1, rangeBinCount: 1 });
  const controller = new AbortController();
  let endedCount = 0;
  const costly = [..."abcde"].map((owner) =>
    estimateFrame(pool, frameOf(endless, bin), { owner, signal: controller.signal })
      .catch((reason) => reason)
      .finally(() => endedCount++),
  );
  for (let i = 0; i < 3; i++) expect(await estimate()).toEqual(expected);
  expect(endedCount).toBe(0);
  controller.abort("Enough.");
  expect(await Promise.all(costly)).toEqual(indices(5).map(() => "Enough."));
});

test("an error comes back from a thread with its class and its code", async () => {
  const broken = { ...cube, samples: cube.samples.slice().fill(NaN, -1) };
  const error = await estimateFrame(pool, frameOf(radar, broken)).catch((error) => error);
  expect(error).toBeInstanceOf(SlowtimeError);
  expect(error.code).toBe("INVALID_SAMPLE");
});

test("a cancelled job rejects with its reason, and its threads live on", async () => {
  const [before, controller, reason] = [threadIds(), new AbortController(), new Error("Enough.")];
  const job = estimate(controller.signal);
  controller.abort(reason);
  await expect(job).rejects.toBe(reason);
  expect(threadIds()).toEqual(before);
  expect(await estimate()).toEqual(expected);
});

test("a thread that stays stuck after its job is cancelled, or crashes, is replaced", async () => {
  const source = `export default ({ input }) => {
    if (input === "hang") for (;;);
    if (input === "crash") process.exit(1);
    return { output: "answer" };
  };`;
  const filename = pathToFileURL(join(scratchFolder({ "worker.mjs": source }), "worker.mjs")).href;
  const setup = {
    isBackground: false,
    warmUp: false,
    busyFrameThreads: new Int32Array(1),
    crowdedAt: 1,
  };
  const pool = new WorkerPool({ filename, execArgv: [] }, 1, setup, () => {});
  onTestFinished(() => pool.close());
  const ask = (input: string, signal?: AbortSignal) => pool.run("ping", input as never, { signal });

  expect(await ask("hello")).toBe("answer");
  const controller = new AbortController();
  const [stuck, queued] = [ask("hang", controller.signal), ask("hello")];
  controller.abort(new Error("Too late."));
  await expect(stuck).rejects.toThrow("Too late.");
  expect(await queued).toBe("answer");
  await expect(ask("crash")).rejects.toMatchObject({ code: "WORKER_FAILED" });
  expect(await ask("hello")).toBe("answer");
  expect(pool.isReady).toBe(true);
});
