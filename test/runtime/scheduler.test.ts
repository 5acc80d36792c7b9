// The scheduler on a simulated clock, with tasks that reach a checkpoint every millisecond.
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { indices } from "../../src/math/scalar.js";
import { Scheduler, STOPPED } from "../../src/runtime/workers/scheduler.js";
import { stateOf } from "../../src/runtime/workers/task-control.js";
import { SLICE_MS } from "../../src/runtime/workers/tasks/task.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Two threads and a spare. */
function simulate() {
  const scheduler = new Scheduler(2, 1);
  const usedMs: Record<string, number> = {};
  const seen = { held: 0, mostHeld: 0, wastedMs: 0 };
  /** Resolves to the time from the call to the task's end. */
  const run = async (owner: string, lengthMs: number, canGiveWay = true) => {
    const startMs = performance.now();
    await scheduler.run({ owner }, { leastMs: canGiveWay ? 0 : Infinity }, async (control) => {
      seen.mostHeld = Math.max(seen.mostHeld, ++seen.held);
      let doneMs = 0;
      while (doneMs < lengthMs) {
        await sleep(1);
        const state = canGiveWay ? stateOf(control) : "running";
        if (state === "stopped") break;
        if (state === "parked") continue;
        doneMs++;
        usedMs[owner] = (usedMs[owner] ?? 0) + 1;
      }
      seen.held--;
      if (doneMs === lengthMs) return;
      seen.wastedMs += doneMs;
      return STOPPED;
    });
    return performance.now() - startMs;
  };
  const flood = async (...task: Parameters<typeof run>) => {
    for (;;) await run(...task);
  };
  /** The longest that a task of 2 ms takes, of one every 50 ms for so long. */
  const worstCheapMs = async (durationMs: number) => {
    const times = indices(durationMs / 50).map((i) => sleep(50 * i).then(() => run("cheap", 2)));
    let worstMs: number | undefined;
    void Promise.all(times).then((all) => (worstMs = Math.max(...all)));
    await vi.advanceTimersByTimeAsync(durationMs + 20 * SLICE_MS);
    return worstMs ?? Infinity;
  };
  return { run, flood, worstCheapMs, usedMs, seen };
}

test.each([
  [3, 25, true],
  [3, 4000, true],
  [8, 4000, true],
  [8, 400, false],
])(
  "beside %i owners with tasks of %i ms (checkpoints: %s), a cheap one waits two slices at most",
  async (count, lengthMs, canGiveWay) => {
    const { flood, worstCheapMs, seen } = simulate();
    for (const i of indices(2 * count)) void flood(`costly ${i % count}`, lengthMs, canGiveWay);
    await vi.advanceTimersByTimeAsync(1000);
    expect(await worstCheapMs(10_000)).toBeLessThanOrEqual(2 * SLICE_MS);
    expect(seen.mostHeld).toBe(3);
  },
);

test("owners get equal time, whatever the length of their tasks, and no more tasks run than threads", async () => {
  const { flood, usedMs, seen } = simulate();
  const lengthsMs = { a: 5, b: 25, c: 200, d: 1000 };
  for (const task of Object.entries(lengthsMs)) for (let i = 0; i < 2; i++) void flood(...task);
  await vi.advanceTimersByTimeAsync(40_000);
  // Taking turns task by task would give a 0.4% of the time, and d 81%.
  for (const ms of Object.values(usedMs)) expect(Math.abs(ms / 80_000 - 1 / 4)).toBeLessThan(0.05);
  const totalMs = Object.values(usedMs).reduce((a, b) => a + b);
  expect(totalMs / 80_000).toBeCloseTo(1, 1);
  expect(seen.wastedMs / totalMs).toBeLessThan(0.05);
});

test("a long task that is evicted from the spare thread ends all the same", async () => {
  const { run, worstCheapMs, seen } = simulate();
  const long = Promise.all([..."abc"].map((owner) => run(owner, 1000)));
  await worstCheapMs(3000);
  expect(seen.wastedMs).toBeGreaterThan(0);
  // Two rounds on two threads, and the cheap tasks' and the evictions' share of them.
  expect(Math.max(...(await long))).toBeLessThan(2000 + 120 + seen.wastedMs);
});

test("costly owners leave the spare thread free, though their tasks differ in length", async () => {
  const { flood, seen } = simulate();
  for (const task of Object.entries({ a: 30, b: 30, c: 100 })) {
    for (let i = 0; i < 2; i++) void flood(...task);
  }
  await vi.advanceTimersByTimeAsync(2000);
  seen.mostHeld = 0;
  await vi.advanceTimersByTimeAsync(4000);
  expect(seen.mostHeld).toBe(2);
});

test("a cheap owner's task that stalls once is not evicted for a newcomer's", async () => {
  const { run, seen } = simulate();
  for (const owner of "ab") void run(owner, 4000);
  const cheap = (async () => {
    for (const lengthMs of [2, 2, 2]) await run("cheap", lengthMs);
    const stalled = run("cheap", 60);
    void run("c", 20);
    return [await stalled, await run("cheap", 2)];
  })();
  await vi.advanceTimersByTimeAsync(5000);
  const [, nextMs] = await cheap;
  expect(seen.wastedMs).toBe(0);
  expect(nextMs).toBeLessThan(2 * SLICE_MS);
});

test("one owner alone never uses the spare thread", async () => {
  const { run, seen } = simulate();
  const tasks = Promise.all([1000, 1000, 1, 1].map((lengthMs) => run("a", lengthMs)));
  await vi.advanceTimersByTimeAsync(2000);
  expect(await tasks).toEqual([1000, 1000, 1001, 1001]);
  expect(seen.mostHeld).toBe(2);
});
