import { EventEmitter } from "node:events";
import type { Worker } from "node:worker_threads";
import { Piscina } from "piscina";
import { SlowtimeError } from "../../contract/errors.js";
import { messageOf } from "../../contract/wording.js";
import type { Job } from "./executor.js";
import { Scheduler, STOPPED, type TaskTraits } from "./scheduler.js";
import { createControl, stopTask, type TaskControl } from "./task-control.js";
import type { TaskInput, TaskName, TaskOutput } from "./tasks/index.js";
import type { ThreadEntry } from "./thread-entry.js";
import type { Assignment, Outcome, WorkerSetup } from "./worker.js";

/** A thread that has not reached a checkpoint this long after it was cancelled is stuck. */
const GRACE_MS = 2000;
/** Spare threads are for short tasks, so one serves several others. Each costs memory. */
const THREADS_PER_SPARE = 4;

/**
 * A Piscina pool behind a queue of our own. Piscina's is neither fair nor in order, and its way of
 * cancelling kills the thread and its plans, so that is kept for threads that are stuck.
 */
export class WorkerPool {
  readonly #piscina: Piscina<Assignment, Outcome>;
  readonly #scheduler: Scheduler;
  readonly #setup: WorkerSetup;
  readonly #minThreads: number;
  readonly #loadedThreads = new WeakSet<Worker>();
  #isClosed = false;

  constructor(
    entry: ThreadEntry,
    threadCount: number,
    setup: WorkerSetup,
    onError: (error: Error) => void,
  ) {
    this.#setup = setup;
    const spareCount = Math.ceil(threadCount / THREADS_PER_SPARE);
    const maxThreads = threadCount + spareCount;
    this.#scheduler = new Scheduler(threadCount, spareCount);
    // Where latency does not call for warm threads, others start when they are first needed.
    this.#minThreads = setup.warmUp ? maxThreads : setup.isBackground ? 0 : threadCount;
    this.#piscina = new Piscina({
      ...entry,
      workerData: setup,
      minThreads: this.#minThreads,
      maxThreads,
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

  get idleThreads(): number {
    return this.#scheduler.idleThreads;
  }

  get isReady(): boolean {
    return this.threads.some((thread) => this.#loadedThreads.has(thread));
  }

  /** Resolves once the threads that start at once have loaded. Call it before any task. */
  async load(): Promise<void> {
    // Tasks that run at the same time go to different threads.
    const ping = (): Promise<unknown> => this.#attempt("ping", undefined, createControl());
    await Promise.all(Array.from({ length: this.#minThreads }, ping));
  }

  /** Resolves to undefined if the task's traits say that it is no longer needed. */
  run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    job: Job,
    traits: TaskTraits = {},
  ): Promise<TaskOutput<Name> | undefined> {
    return this.#scheduler.run<TaskOutput<Name>>(job, traits, (control) =>
      this.#attempt(name, input, control, job.signal),
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#piscina.destroy();
  }

  async #attempt<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    control: TaskControl,
    signal?: AbortSignal,
  ): Promise<TaskOutput<Name> | typeof STOPPED> {
    signal?.throwIfAborted();
    if (this.#isClosed) throw new SlowtimeError("UNAVAILABLE", "The workers have been stopped.");
    const kill = new EventEmitter();
    let graceTimer: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      stopTask(control);
      graceTimer = setTimeout(() => kill.emit("abort"), GRACE_MS);
    };
    signal?.addEventListener("abort", cancel);
    this.#countBusy(1);
    const outcome = await this.#piscina
      .run({ name, input, control }, { signal: kill })
      .catch((error: unknown): Outcome => {
        const detail = `A worker was lost (${messageOf(error)}) and is being replaced. Try again.`;
        return { code: "WORKER_FAILED", detail };
      });
    this.#countBusy(-1);
    signal?.removeEventListener("abort", cancel);
    clearTimeout(graceTimer);

    signal?.throwIfAborted();
    if ("output" in outcome) return outcome.output as TaskOutput<Name>;
    if ("isStopped" in outcome) return STOPPED;
    throw "fault" in outcome ? outcome.fault : new SlowtimeError(outcome.code, outcome.detail);
  }

  #countBusy(change: number): void {
    const { isBackground, busyFrameThreads } = this.#setup;
    if (isBackground) return;
    Atomics.add(busyFrameThreads, 0, change);
    if (change < 0) Atomics.notify(busyFrameThreads, 0);
  }
}
