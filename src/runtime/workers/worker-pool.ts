import { EventEmitter } from "node:events";
import type { Worker } from "node:worker_threads";
import { Piscina } from "piscina";
import { SlowtimeError } from "../../contract/errors.js";
import { messageOf } from "../../contract/wording.js";
import type { Job } from "./executor.js";
import { FairSemaphore } from "../admission/fair-semaphore.js";
import type { TaskInput, TaskName, TaskOutput } from "./tasks/index.js";
import type { ThreadEntry } from "./thread-entry.js";
import type { Assignment, Outcome, WorkerSetup } from "./worker.js";

/** A thread that has not reached a checkpoint this long after it was cancelled is stuck. */
const GRACE_MS = 2000;

/**
 * A Piscina pool behind a queue of our own. Piscina's is neither fair nor in order, and its way of
 * cancelling kills the thread and its plans, so that is kept for threads that are stuck.
 */
export class WorkerPool {
  readonly #piscina: Piscina<Assignment, Outcome>;
  readonly #semaphore: FairSemaphore;
  readonly #setup: WorkerSetup;
  /** One flag for each task that can run at a time. */
  readonly #cancelFlags: Int32Array[];
  readonly #loadedThreads = new WeakSet<Worker>();
  #isClosed = false;

  constructor(
    entry: ThreadEntry,
    threadCount: number,
    setup: WorkerSetup,
    onError: (error: Error) => void,
  ) {
    this.#setup = setup;
    this.#semaphore = new FairSemaphore(() => ({ total: threadCount, perOwner: threadCount }));
    this.#cancelFlags = Array.from(
      { length: threadCount },
      () => new Int32Array(new SharedArrayBuffer(4)),
    );
    this.#piscina = new Piscina({
      ...entry,
      workerData: setup,
      // Background threads start when they are first needed, since each one costs memory.
      minThreads: setup.isBackground ? 0 : threadCount,
      maxThreads: threadCount,
      idleTimeout: Infinity,
      recordTiming: false,
      resourceLimits: { maxYoungGenerationSizeMb: 12, maxOldGenerationSizeMb: 1024 },
    });
    this.#piscina.on("error", onError);
    this.#piscina.on("workerCreate", ({ id }: { id: number }) => {
      for (const thread of this.threads)
        if (thread.threadId === id) this.#loadedThreads.add(thread);
    });
  }

  get threads(): Worker[] {
    return this.#piscina.threads;
  }

  get isReady(): boolean {
    return this.threads.some((thread) => this.#loadedThreads.has(thread));
  }

  /** Waits for a free thread, and gives `work` the use of it. */
  withThread<Result>(job: Job, work: (run: RunTask) => Promise<Result>): Promise<Result> {
    return this.#semaphore.run(job, () =>
      work((name, input) => this.#run(name, input, job.signal)),
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#piscina.destroy();
  }

  async #run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    signal: AbortSignal | undefined,
  ): Promise<TaskOutput<Name>> {
    signal?.throwIfAborted();
    if (this.#isClosed) throw new SlowtimeError("UNAVAILABLE", "The workers have been stopped.");
    const cancelled = this.#cancelFlags.pop()!.fill(0);
    const kill = new EventEmitter();
    let graceTimer: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      Atomics.store(cancelled, 0, 1);
      graceTimer = setTimeout(() => kill.emit("abort"), GRACE_MS);
    };
    signal?.addEventListener("abort", cancel);
    this.#countBusy(1);
    const outcome = await this.#piscina
      .run({ name, input, cancelled }, { signal: kill })
      .catch((error: unknown): Outcome => {
        const detail = `A worker was lost (${messageOf(error)}) and is being replaced. Try again.`;
        return { code: "WORKER_FAILED", detail };
      });
    this.#countBusy(-1);
    signal?.removeEventListener("abort", cancel);
    clearTimeout(graceTimer);
    this.#cancelFlags.push(cancelled);

    signal?.throwIfAborted();
    if ("output" in outcome) return outcome.output as TaskOutput<Name>;
    throw "fault" in outcome ? outcome.fault : new SlowtimeError(outcome.code, outcome.detail);
  }

  #countBusy(change: number): void {
    const { isBackground, busyFrameThreads } = this.#setup;
    if (isBackground) return;
    Atomics.add(busyFrameThreads, 0, change);
    if (change < 0) Atomics.notify(busyFrameThreads, 0);
  }
}

export type RunTask = <Name extends TaskName>(
  name: Name,
  input: TaskInput<Name>,
) => Promise<TaskOutput<Name>>;
