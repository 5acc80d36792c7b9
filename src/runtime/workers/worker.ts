// The entry of every worker thread.
import { getPriority, setPriority } from "node:os";
import { isArrayBuffer } from "node:util/types";
import { move, transferableSymbol, valueSymbol, workerData } from "piscina";
import { SlowtimeError, type ErrorCode } from "../../contract/errors.js";
import type { Cube } from "../../radar/cube.js";
import { collectGarbage, collectIfGrown } from "./garbage.js";
import { obey, TaskStopped, type TaskControl } from "./task-control.js";
import { TASKS, type TaskName } from "./tasks/index.js";
import type { Checkpoint } from "./tasks/task.js";

export interface WorkerSetup {
  isBackground: boolean;
  warmUp: boolean;
  /** One shared counter. */
  busyFrameThreads: Int32Array;
  /** Background work stands aside while this many frame threads are busy. */
  crowdedAt: number;
}

export interface Assignment {
  name: TaskName;
  input: unknown;
  control: TaskControl;
}

/** Errors travel as values, because a thrown one loses its class and its code on the way. */
export type Outcome =
  | { output: unknown }
  | { isStopped: true }
  | { code: ErrorCode; detail: string }
  | { fault: Error };

/** Under a load that never ends, background work still runs for one part in this many. */
const BACKGROUND_SHARE = 8;

/** A third of the weight of a frame thread. With less, a busy host would starve it. */
const BACKGROUND_NICENESS = 5;

/** A background thread that has had no task for this long frees the tables of its last ones. */
const IDLE_MS = 5000;

const setup = workerData as WorkerSetup;
const idleTimer = setup.isBackground ? setTimeout(collectGarbage, IDLE_MS).unref() : undefined;

if (setup.warmUp) {
  await (await import("./warm-up.js")).warmUpWorker();
  await (await import("./warm-up-decoding.js")).warmUpDecoding();
  collectGarbage();
}
// Only on Linux does a thread have a priority of its own.
if (setup.isBackground && process.platform === "linux") {
  setPriority(Math.min(19, getPriority() + BACKGROUND_NICENESS));
}

export default async function perform({ name, input, control }: Assignment): Promise<unknown> {
  const standAside = setup.isBackground ? yieldToFrames() : undefined;
  const checkpoint = (): void => {
    standAside?.();
    obey(control);
  };
  try {
    const task = TASKS[name] as (input: unknown, checkpoint: Checkpoint) => unknown;
    return withTransfer(await task(input, checkpoint));
  } catch (error) {
    if (error instanceof TaskStopped) return { isStopped: true };
    if (error instanceof SlowtimeError) return { code: error.code, detail: error.message };
    return { fault: error instanceof Error ? error : new Error(String(error)) };
  } finally {
    collectIfGrown();
    idleTimer?.refresh();
  }
}

/** Returns a function that sleeps while frames need the processors. Priorities alone are too slow. */
function yieldToFrames(): () => void {
  const { busyFrameThreads, crowdedAt } = setup;
  let lastMs = performance.now();
  return () => {
    const nowMs = performance.now();
    const untilMs = nowMs + Math.min(100, (BACKGROUND_SHARE - 1) * (nowMs - lastMs));
    for (lastMs = nowMs; lastMs < untilMs; lastMs = performance.now()) {
      const busy = Atomics.load(busyFrameThreads, 0);
      if (busy < crowdedAt) break;
      Atomics.wait(busyFrameThreads, 0, busy, untilMs - lastMs);
    }
  };
}

/** Moves an output's samples or bytes to the main thread, where they have a buffer to themselves. */
function withTransfer(output: unknown): unknown {
  const outcome: Outcome = { output };
  const { cube, body } = (output ?? {}) as { cube?: Cube; body?: Uint8Array };
  const view = cube?.samples ?? body;
  if (!isArrayBuffer(view?.buffer) || view.byteLength < view.buffer.byteLength) return outcome;
  return move({ [transferableSymbol]: [view.buffer], [valueSymbol]: outcome });
}
