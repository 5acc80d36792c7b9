// Workers in this process, whose pools a test can hold back or break.
import { beforeAll, expect, onTestFinished } from "vitest";
import { SlowtimeError } from "../../src/contract/errors.js";
import { Estimator } from "../../src/estimation/estimator.js";
import { fittedBins } from "../../src/estimation/survey/survey.js";
import type { Workload } from "../../src/pipeline/estimate.js";
import { withFindings } from "../../src/pipeline/result.js";
import { sliceBins } from "../../src/radar/cube.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import type { Executor } from "../../src/runtime/workers/executor.js";
import { connectNatsExecutor } from "../../src/runtime/nats/executor.js";
import { Link } from "../../src/runtime/nats/link.js";
import { OFFER_SUBJECT, PRESENCE_SUBJECT, QUEUE_GROUP } from "../../src/runtime/nats/protocol.js";
import { NatsWorker } from "../../src/runtime/nats/worker.js";
import { estimateFrame } from "../../src/runtime/workers/estimate-frame.js";
import { BOARD, Brake, cube, eventually, radar, SCENE } from "../server/support.js";
import { sharedPool } from "../support/server.js";
import { frameOf, PAPER_RADAR, uniformArray } from "../support/scenes.js";
import { SECTIONED_FRAMES, sectionedFrame } from "../support/sectioned.js";
import { recordedLog, startNats, testWithNats } from "./support.js";

let pool: Executor;
beforeAll(async () => void (pool = await sharedPool()));

const expected = new Estimator(radar).estimate(cube);

async function startCluster(configuration?: string) {
  const nats = await startNats(configuration);
  const { log, text } = recordedLog();
  const borrow = (fit: Executor["fit"]): Executor => ({
    concurrency: 1,
    idleThreads: 1,
    fitsHere: true,
    prepareToShare: async () => {},
    isReady: () => true,
    fit,
    run: pool.run.bind(pool),
    close: async () => {},
  });
  const local = borrow(() => expect.unreachable("The server fitted bins itself."));
  const executor = await connectNatsExecutor(nats.url, local, log);
  onTestFinished(() => executor.close());
  const connect = async () => {
    const link = await Link.open(nats.url, log);
    onTestFinished(() => link.close());
    return link;
  };
  /** @param before Runs before each batch is fitted. */
  const addWorker = async (
    before: (...batch: Parameters<Executor["fit"]>) => unknown = () => {},
  ) => {
    const hooked = borrow(async (...batch) => {
      await before(...batch);
      return pool.fit(...batch);
    });
    const link = await connect();
    const worker = new NatsWorker(link, hooked, log);
    onTestFinished(() => worker.stop());
    await eventually(text).toContain(worker.id);
    return { worker, link };
  };
  return { nats, executor, connect, addWorker, logged: text };
}

const wide = createRadar({ ...PAPER_RADAR, estimator: { rangeBins: [103, 290] } });
const wideCube = simulate(wide, {
  targets: [0, 3, 40, 41, 120, 190, 195].map((rangeBin) => ({ ...SCENE.targets[0], rangeBin })),
  noisePower: 0.01,
  rangeBinCount: 200,
});

testWithNats("two workers share a frame, and its result equals the local one", async () => {
  const { executor, addWorker } = await startCluster();
  const brake = new Brake();
  const binCounts = [0, 0];
  for (const i of [0, 1]) {
    await addWorker((_radar, { cube: { binCount } }) => ((binCounts[i] += binCount), brake.pass()));
  }
  brake.apply();
  const result = estimateFrame(executor, frameOf(wide, wideCube, 100));
  await eventually(() => brake.waiting).toBe(4); // Each takes two batches, and turns down more.
  brake.release();

  expect(await result).toEqual(new Estimator(wide).estimate(wideCube, 100));
  expect((await result).targets.map(({ rangeBin }) => rangeBin)).toContain(290);
  expect(Math.min(...binCounts)).toBeGreaterThan(0);
  const [first, last] = fittedBins(wide.settings.estimator);
  expect(binCounts[0] + binCounts[1]).toBe(Math.min(last, 299) - Math.max(first, 100) + 1);
});

for (const name of SECTIONED_FRAMES) {
  testWithNats(`workers share the sections of a physical frame, ${name}`, async () => {
    const { radar, decoded, sections, expected } = await sectionedFrame(name);
    const { executor, addWorker } = await startCluster();
    const batches: Workload[] = [];
    for (let i = 0; i < 2; i++) await addWorker((_radar, batch) => batches.push(batch));
    const estimate = await estimateFrame(executor, frameOf(radar, decoded.cube));
    expect(withFindings(decoded, estimate)).toEqual(expected);

    const sent = batches.flatMap(({ survey }) => survey.spread!.sections);
    expect(sent.sort((a, b) => a.core[0] - b.core[0])).toEqual(sections);
    // Some worker had only a slice of the frame to go by.
    expect(batches.some(({ firstRangeBin }) => firstRangeBin > 0)).toBe(true);
  });
}

testWithNats(
  "a radar's batch does not wait for those of another that fill the workers",
  async () => {
    const { executor, addWorker } = await startCluster();
    const brake = new Brake();
    await addWorker((_radar, _workload, job) => job?.owner === "costly" && brake.pass());
    brake.apply();
    const costly = estimateFrame(executor, frameOf(wide, wideCube, 100), { owner: "costly" });
    await eventually(() => brake.waiting).toBe(2);
    expect(await estimateFrame(executor, frameOf(radar, cube), { owner: "cheap" })).toEqual(
      expected,
    );
    expect(brake.waiting).toBe(2);
    brake.release();
    await costly;
  },
);

testWithNats("the largest code and the largest bin pass NATS's limit of 1 MiB", async () => {
  const { executor, addWorker } = await startCluster();
  await addWorker();
  const large = createRadar({
    txPositionsLambda: uniformArray(32, 0.5),
    rxPositionsLambda: uniformArray(32, 0.5),
    code: { family: "random", chirps: 4096 },
  });
  const bin = simulate(large, { targets: [{ ...SCENE.targets[0], rangeBin: 0 }], noisePower: 1 });
  expect(bin.samples.byteLength).toBe(2 * 2 ** 20);
  const result = await estimateFrame(executor, frameOf(large, bin));
  expect(result).toEqual(new Estimator(large).estimate(bin));
  expect(result.targets).toHaveLength(1);
});

testWithNats("single precision, two codes, and a report past the payload limit", async () => {
  const { executor, addWorker } = await startCluster("max_payload: 256");
  await addWorker();
  for (const seed of [1, 2, 1]) {
    const coded = createRadar({ ...BOARD, code: { ...BOARD.code, seed } });
    const single = { ...cube, samples: Float32Array.from(simulate(coded, SCENE).samples) };
    const result = await estimateFrame(executor, frameOf(coded, single));
    expect(result).toEqual(new Estimator(coded).estimate(single));
  }
});

testWithNats("a bad sample is named, and is not tried again", async () => {
  const { executor, addWorker } = await startCluster();
  let tries = 0;
  await addWorker(() => tries++);
  const broken = { ...cube, samples: cube.samples.slice().fill(NaN, -1) };
  const refusal = {
    code: "INVALID_SAMPLE",
    message: expect.stringContaining("range bin 7, rx 3, chirp 31"),
  };
  await expect(estimateFrame(executor, frameOf(radar, broken))).rejects.toMatchObject(refusal);
  expect(tries).toBe(0); // The server's survey met it.
  // So few bins are not surveyed, and it is a worker that meets it.
  const few = frameOf(radar, sliceBins(broken, 4, 8), 4);
  await expect(estimateFrame(executor, few)).rejects.toMatchObject(refusal);
  expect(tries).toBe(1);
});

testWithNats("a batch is tried three times, and then its frame fails", async () => {
  const { executor, addWorker } = await startCluster();
  let failuresLeft = 2;
  await addWorker(() => {
    if (failuresLeft-- > 0) throw new SlowtimeError("WORKER_FAILED", "A thread died.");
  });
  expect(await estimateFrame(executor, frameOf(radar, cube))).toEqual(expected);
  failuresLeft = 3;
  await expect(estimateFrame(executor, frameOf(radar, cube))).rejects.toThrow("A thread died.");
  expect(await estimateFrame(executor, frameOf(radar, cube))).toEqual(expected);
});

for (const victim of ["its worker", "NATS"]) {
  testWithNats(`a claimed batch that is lost with ${victim} is counted once`, async () => {
    const { nats, executor, addWorker, logged } = await startCluster();
    const brake = new Brake();
    const { link } = await addWorker(() => brake.pass());
    brake.apply();
    const result = estimateFrame(executor, frameOf(radar, cube));
    await eventually(() => brake.waiting).toBe(1);
    if (victim === "NATS") await nats.kill().then(nats.restart);
    else await link.nats.close().then(() => addWorker(() => brake.pass()));
    await eventually(() => brake.waiting).toBe(2); // Both tries now run to their end.
    brake.release();
    expect(await result).toEqual(expected);
    expect(logged()).toContain("Sending a batch again");
  });
}

testWithNats("an offer that a frozen member swallows goes to another", async () => {
  const { executor, connect, addWorker } = await startCluster();
  await addWorker();
  const { nats } = await connect();
  const frozen = nats.subscribe(OFFER_SUBJECT, { queue: QUEUE_GROUP, max: 1, callback() {} });
  while (frozen.getReceived() === 0) {
    expect(await estimateFrame(executor, frameOf(radar, cube))).toEqual(expected);
  }
});

testWithNats("cancelling a frame cancels its batches on the worker", async () => {
  const { executor, addWorker } = await startCluster();
  const brake = new Brake();
  const signals: AbortSignal[] = [];
  await addWorker((_radar, _workload, job) => (signals.push(job!.signal!), brake.pass()));
  brake.apply();
  const job = new AbortController();
  const result = estimateFrame(executor, frameOf(wide, wideCube), { signal: job.signal });
  await eventually(() => brake.waiting).toBe(2);
  job.abort(new Error("Too late."));
  await expect(result).rejects.toThrow("Too late.");
  await eventually(() => signals.map(({ aborted }) => aborted)).toEqual([true, true]);
  brake.release();
  expect(await estimateFrame(executor, frameOf(radar, cube))).toEqual(expected);
});

testWithNats("a worker that stops reports its batch first, and readiness follows", async () => {
  const { executor, addWorker, logged } = await startCluster();
  expect(executor.isReady()).toBe(false);
  const brake = new Brake();
  const { worker } = await addWorker(() => brake.pass());
  expect([executor.isReady(), executor.concurrency]).toEqual([true, 1]);
  brake.apply();
  const result = estimateFrame(executor, frameOf(radar, cube));
  await eventually(() => brake.waiting).toBe(1);
  const stopped = worker.stop();
  await eventually(logged).toContain("A NATS worker left");
  expect(executor.isReady()).toBe(false);
  brake.release();
  await stopped;
  expect(await result).toEqual(expected);
});

testWithNats(
  "a worker of another release is named, and frames are refused without one",
  async () => {
    const { executor, connect, addWorker, logged } = await startCluster();
    const { nats } = await connect();
    for (const text of ["null", "{", '{"id":"old","dialect":"0_0_1-v15","threads":8}']) {
      nats.publish(PRESENCE_SUBJECT, text);
    }
    await eventually(logged).toMatch(/0_0_1-v15.*is not used/);
    expect(executor.isReady()).toBe(false);
    await expect(estimateFrame(executor, frameOf(radar, cube))).rejects.toMatchObject({
      code: "UNAVAILABLE",
    });
    await addWorker();
    expect(await estimateFrame(executor, frameOf(radar, cube))).toEqual(expected);
  },
);
