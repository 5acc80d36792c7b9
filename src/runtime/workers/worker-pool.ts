import { EventEmitter } from "node:events";
import type { Worker } from "node:worker_threads";
import { Piscina } from "piscina";
import { SlowtimeError } from "../../contract/errors.js";
import { messageOf } from "../../contract/wording.js";
import type { Job } from "./executor.js";
import { Scheduler, STOPPED, type TaskTraits } from "./scheduler.js";
import { createControl, stopTask } from "./task-control.js";
import type { TaskInput, TaskName, TaskOutput } from "./tasks/index.js";
import type { ThreadEntry } from "./thread-entry.js";
import type { Assignment, Outcome, WorkerSetup } from "./worker.js";

/** A thread that has not reached a checkpoint this long after it was cancelled is stuck. */
const GRACE_MS = 2000;
/** Spare threads are for short tasks, so one serves several others. Each costs memory. */
const THREADS_PER_SPARE = 4;

interface Threads {
  readonly piscina: Piscina<Assignment, Outcome>;
  busyCount: number;
}

/**
 * Piscina's threads behind a queue of our own. Piscina's is neither fair nor in order, and its way of
 * cancelling kills the thread and its plans, so that is kept for threads that are stuck.
 */
export class WorkerPool {
  readonly #scheduler: Scheduler;
  readonly #setup: WorkerSetup;
  readonly #startThreads: (count: number, minThreads: number, warmUp: boolean) => Threads;
  readonly #onError: (error: Error) => void;
  readonly #regular: Threads;
  readonly #loadedThreads = new WeakSet<Worker>();
  #spares: Threads | undefined;
  #sparesLoaded: Promise<void> | undefined;
  #firstOwner: string | undefined;
  #isClosed = false;

  constructor(
    entry: ThreadEntry,
    threadCount: number,
    setup: WorkerSetup,
    onError: (error: Error) => void,
  ) {
    this.#setup = setup;
    this.#onError = onError;
    this.#scheduler = new Scheduler(threadCount, 0);
    this.#startThreads = (count, minThreads, warmUp) => {
      const piscina = new Piscina<Assignment, Outcome>({
        ...entry,
        workerData: { ...setup, warmUp },
        minThreads,
        maxThreads: count,
        idleTimeout: Infinity,
        recordTiming: false,
        // A thread that waits in its event loop wakes later, but its timers run.
        atomics: setup.isBackground ? "disabled" : "sync",
        resourceLimits: { maxYoungGenerationSizeMb: 12, maxOldGenerationSizeMb: 1024 },
      });
      piscina.on("error", onError);
      piscina.on("workerCreate", ({ id }: { id: number }) => {
        for (const thread of piscina.threads)
          if (thread.threadId === id) this.#loadedThreads.add(thread);
      });
      return { piscina, busyCount: 0 };
    };
    // Where latency does not call for waiting threads, they start when they are first needed.
    this.#regular = this.#startThreads(
      threadCount,
      setup.isBackground ? 0 : threadCount,
      setup.warmUp,
    );
  }

  get threads(): Worker[] {
    return [...this.#regular.piscina.threads, ...(this.#spares?.piscina.threads ?? [])];
  }

  get idleThreads(): number {
    return this.#scheduler.idleThreads;
  }

  get isReady(): boolean {
    return this.threads.some((thread) => this.#loadedThreads.has(thread));
  }

  /** Resolves once the threads that start at once have loaded. Call it before any task. */
  load(): Promise<void> {
    return this.#load(this.#regular);
  }

  /** Spare threads serve one owner beside another, so they start no sooner than a second one comes. */
  loadSpares(): Promise<void> {
    return (this.#sparesLoaded ??= this.#startSpares());
  }

  /** Resolves to undefined if the task's traits say that it is no longer needed. */
  run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    job: Job,
    traits: TaskTraits = {},
  ): Promise<TaskOutput<Name> | undefined> {
    this.#noteOwner(job);
    return this.#scheduler.run<TaskOutput<Name>>(job, traits, (control) =>
      this.#attempt(this.#freeThreads(), { name, input, control }, job.signal),
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([this.#regular.piscina.destroy(), this.#spares?.piscina.destroy()]);
  }

  async #load(threads: Threads): Promise<void> {
    // Tasks that run at the same time go to different threads.
    const ping = (): Promise<unknown> =>
      this.#attempt(threads, { name: "ping", input: undefined, control: createControl() });
    await Promise.all(Array.from({ length: threads.piscina.minThreads }, ping));
  }

  #noteOwner({ owner }: Job): void {
    this.#firstOwner ??= owner;
    if (owner !== undefined && owner !== this.#firstOwner) void this.loadSpares();
  }

  async #startSpares(): Promise<void> {
    if (this.#isClosed) return;
    const count = Math.ceil(this.#regular.piscina.maxThreads / THREADS_PER_SPARE);
    // A warm-up would take seconds from the frames that are running by now.
    this.#spares = this.#startThreads(count, this.#setup.isBackground ? 0 : count, false);
    await this.#load(this.#spares).catch((error: Error) => this.#isClosed || this.#onError(error));
    this.#scheduler.addSpares(count);
  }

  /** To the scheduler all threads are alike. It starts no more tasks than there are threads. */
  #freeThreads(): Threads {
    const { busyCount, piscina } = this.#regular;
    return busyCount < piscina.maxThreads ? this.#regular : this.#spares!;
  }

  async #attempt<Name extends TaskName>(
    threads: Threads,
    assignment: Assignment & { name: Name },
    signal?: AbortSignal,
  ): Promise<TaskOutput<Name> | typeof STOPPED> {
    signal?.throwIfAborted();
    if (this.#isClosed) throw new SlowtimeError("UNAVAILABLE", "The workers have been stopped.");
    const kill = new EventEmitter();
    let graceTimer: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      stopTask(assignment.control);
      graceTimer = setTimeout(() => kill.emit("abort"), GRACE_MS);
    };
    signal?.addEventListener("abort", cancel);
    this.#countBusy(threads, 1);
    const outcome = await threads.piscina
      .run(assignment, { signal: kill })
      .catch((error: unknown): Outcome => {
        const detail = `A worker was lost (${messageOf(error)}) and is being replaced. Try again.`;
        return { code: "WORKER_FAILED", detail };
      });
    this.#countBusy(threads, -1);
    signal?.removeEventListener("abort", cancel);
    clearTimeout(graceTimer);

    signal?.throwIfAborted();
    if ("output" in outcome) return outcome.output as TaskOutput<Name>;
    if ("isStopped" in outcome) return STOPPED;
    throw "fault" in outcome ? outcome.fault : new SlowtimeError(outcome.code, outcome.detail);
  }

  #countBusy(threads: Threads, change: number): void {
    threads.busyCount += change;
    const { isBackground, busyFrameThreads } = this.#setup;
    if (isBackground) return;
    Atomics.add(busyFrameThreads, 0, change);
    if (change < 0) Atomics.notify(busyFrameThreads, 0);
  }
}
