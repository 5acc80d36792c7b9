import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { setImmediate } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import type { Target } from "../../src/contract/targets.js";
import { createRadar } from "../../src/radar/radar.js";
import { Arena, type Block } from "../../src/runtime/admission/arena.js";
import { withDeadline } from "../../src/runtime/admission/deadline.js";
import { Metrics } from "../../src/runtime/metrics.js";
import type { Job } from "../../src/runtime/workers/executor.js";
import { CodeLoop } from "../../src/runtime/radars/code-loop.js";
import { usableCpuCount } from "../../src/runtime/workers/cpu-count.js";
import { FairSemaphore } from "../../src/runtime/admission/fair-semaphore.js";
import { scratchFolder } from "../support/cli.js";
import { resultOf } from "../support/loop.js";
import { PAPER_RADAR } from "../support/scenes.js";

test("prefaulting never writes to memory that has been taken meanwhile", async () => {
  const arena = new Arena(2 ** 21);
  arena.prefault(2 ** 20);
  await setImmediate();
  const { bytes } = arena.take(2 ** 20);
  bytes.fill(1);
  for (let turn = 0; turn < 10; turn++) await setImmediate();
  expect(bytes.includes(0)).toBe(false);
});

describe("FairSemaphore", () => {
  const oneAtATime = () => new FairSemaphore(() => ({ total: 1, perOwner: 1 }));

  test("owners take turns, and each one's jobs keep their order", async () => {
    const semaphore = oneAtATime();
    const order: string[] = [];
    const names = ["a1", "a2", "a3", "a4", "b1", "b2", "c1"];
    await Promise.all(
      names.map((name) => semaphore.run({ owner: name[0] }, async () => order.push(name))),
    );
    expect(order).toEqual(["a1", "b1", "c1", "a2", "b2", "a3", "a4"]);
  });

  test("reserved places go only to owners that have none", () => {
    const semaphore = new FairSemaphore(() => ({ total: 2, perOwner: 2, reserved: 2 }));
    const started: string[] = [];
    for (const name of ["a1", "a2", "b1", "b2", "c1", "d1"]) {
      void semaphore.run({ owner: name[0] }, () => new Promise(() => started.push(name)));
    }
    expect(started).toEqual(["a1", "a2", "b1", "c1"]);
  });

  test("a job that fails or is cancelled while it waits gives up its place", async () => {
    const semaphore = oneAtATime();
    const controller = new AbortController();
    const jobs = [
      semaphore.run({}, () => Promise.reject("failed")),
      semaphore.run({ signal: controller.signal }, async () => "never"),
      semaphore.run({}, async () => "done"),
    ];
    controller.abort("cancelled");
    expect(await Promise.allSettled(jobs)).toMatchObject([
      { reason: "failed" },
      { reason: "cancelled" },
      { value: "done" },
    ]);
  });
});

test("a deadline comes later for a job whose clock runs slowly", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const signals: AbortSignal[] = [];
  const work = ({ signal }: Job) => new Promise(() => signals.push(signal!));
  for (const pace of [1, 0.5]) void withDeadline({}, 10, work, () => pace);
  const abortedAfter = async (ms: number) => {
    await vi.advanceTimersByTimeAsync(ms);
    return signals.map(({ aborted }) => aborted);
  };
  expect(await abortedAfter(9999)).toEqual([false, false]);
  expect(await abortedAfter(1)).toEqual([true, false]);
  expect(await abortedAfter(9000)).toEqual([true, false]);
  expect(await abortedAfter(1100)).toEqual([true, true]);
});

test("an arena's blocks are aligned and never overlap, and all of it is free again at the end", () => {
  const steps = fc.array(fc.record({ size: fc.nat(700), free: fc.option(fc.nat()) }), {
    maxLength: 60,
  });
  const property = fc.property(steps, (steps) => {
    const arena = new Arena(4096);
    const first = arena.take(1);
    first.free();
    const live: [Block, number][] = [];
    steps.forEach(({ size, free }, mark) => {
      const block = arena.take(size);
      expect([block.bytes.length, block.bytes.byteOffset % 64]).toEqual([size, 0]);
      block.bytes.fill(mark);
      const kept = size >> 1;
      const bytes = block.bytes.subarray(0, kept);
      live.push([mark % 2 ? block : { ...block, ...block.shrink(kept), bytes }, mark]);
      if (free !== null && free % 3 > 0) live.splice(free % live.length, 1)[0][0].free();
    });
    for (const [{ bytes, free }, mark] of live) {
      expect(bytes.every((byte) => byte === mark)).toBe(true);
      free();
    }
    return arena.take(4096).bytes.buffer === first.bytes.buffer;
  });
  fc.assert(property, { seed: 1 });
});

describe("CodeLoop", () => {
  function loopOf(settings: object) {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const designed: string[] = [];
    const radar = createRadar({ ...PAPER_RADAR, codeLoop: settings });
    const run = (_: string, { request }) => {
      designed.push(request.frameId);
      return new Promise((resolve) => setTimeout(resolve, 100));
    };
    const context = { executor: { run }, limits: { deadlineS: 60 }, metrics: new Metrics() };
    const loop = CodeLoop.of(context, { radar, codes: { resolve: () => radar } }, { radarId: "a" });
    // A frame whose name is a dash has no targets.
    const offer = async (names: string) => {
      for (const frameId of names) {
        const targets = frameId === "-" ? [] : [{ azimuthDeg: 0, rangeBin: 0 } as Target];
        loop.offer(resultOf(radar, targets, { frameId }));
      }
      await vi.advanceTimersByTimeAsync(0);
    };
    return { loop, designed, offer };
  }

  test("every few frames it designs one code at a time, from the newest frame with targets", async () => {
    const { designed, offer } = loopOf({ everyFrames: 3 });
    await offer("ab");
    expect(designed).toEqual([]);
    await offer("-cdef-");
    expect(designed).toEqual(["b"]);
    await vi.advanceTimersByTimeAsync(1000);
    await offer("----");
    expect(designed).toEqual(["b", "f"]);
  });

  test("by time it designs at once, then once a period, and never after it is stopped", async () => {
    const { loop, designed, offer } = loopOf({ everyS: 2 });
    await offer("abc");
    await vi.advanceTimersByTimeAsync(1999);
    expect(designed).toEqual(["a"]);
    await vi.advanceTimersByTimeAsync(10_000);
    expect(designed).toEqual(["a", "c"]);
    loop.stop();
    await offer("d");
    expect(designed).toEqual(["a", "c"]);
  });
});

test.each([
  [{}, 16],
  [{ "sys/fs/cgroup/cpu.max": "max 100000\n" }, 16],
  [{ "sys/fs/cgroup/cpu.max": "250000 100000\n" }, 2],
  [{ "sys/fs/cgroup/cpu.max": "50000 100000\n" }, 1],
  [{ "sys/fs/cgroup/cpu.max": "6400000 100000\n" }, 16],
  [
    {
      "proc/self/cgroup": "0::/a/b\n",
      "sys/fs/cgroup/a/cpu.max": "3 1",
      "sys/fs/cgroup/a/b/cpu.max": "8 1",
    },
    3,
  ],
  [
    {
      "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "400000\n",
      "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
    },
    4,
  ],
  [
    {
      "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n",
      "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
    },
    16,
  ],
])("with %j, %i of 16 processors are usable", (files, count) => {
  const root = scratchFolder();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  expect(usableCpuCount(root, 16)).toBe(count);
});
