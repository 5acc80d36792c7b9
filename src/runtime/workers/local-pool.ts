import { setMaxListeners } from "node:events";
import { isSharedArrayBuffer } from "node:util/types";
import type { Worker } from "node:worker_threads";
import type { BinFit } from "../../estimation/bin-fit.js";
import { estimationWork } from "../../estimation/estimator.js";
import type { Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import { Arena } from "../admission/arena.js";
import { usableCpuCount } from "./cpu-count.js";
import type { Executor, Job } from "./executor.js";
import { WorkerPool } from "./worker-pool.js";
import { packRadar } from "./packed-radar.js";
import type { TaskInput, TaskName, TaskOutput } from "./tasks/index.js";
import { threadEntry } from "./thread-entry.js";

/** Tasks that may take seconds. They have threads of their own, which give way to frames. */
const BACKGROUND_TASKS: ReadonlySet<TaskName> = new Set<TaskName>([
  "simulate",
  "crb",
  "optimize",
  "propose",
  "imageOfRequest",
  "imageOfFrame",
]);

/** Less work than this is not worth waking another thread for. */
const MIN_WORK_PER_THREAD_US = 100;
/** Small claims balance cluttered bins between threads; tiny ones cost more than they balance. */
const WORK_PER_CLAIM_US = 100;
const STAGING_BYTES = 256 * 2 ** 20;

export interface PoolOptions {
  /** Threads for frames. By default, one for each usable processor. */
  workers?: number;
  /** Run real estimates first, so that the first frame meets compiled code. */
  warmUp?: boolean;
  /** Told of a thread that failed between tasks. It is replaced in any case. */
  onError?: (error: Error) => void;
}

/** Resolves once every frame thread has loaded. */
export async function startLocalPool(options: PoolOptions = {}): Promise<LocalPool> {
  const pool = new LocalPool(options);
  try {
    // Tasks that run at the same time go to different threads.
    await Promise.all(Array.from({ length: pool.concurrency }, () => pool.run("ping", undefined)));
    if (options.warmUp) await (await import("./warm-up.js")).warmUpDispatch(pool);
  } catch (error) {
    await pool.close();
    throw error;
  }
  return pool;
}

/** Worker threads of this process. They read frames from shared memory. */
export class LocalPool implements Executor {
  readonly concurrency: number;
  readonly #frames: WorkerPool;
  readonly #background: WorkerPool;
  readonly #staging = new Arena(STAGING_BYTES);

  constructor({ workers = usableCpuCount(), warmUp = false, onError = () => {} }: PoolOptions) {
    const shared = {
      busyFrameThreads: new Int32Array(new SharedArrayBuffer(4)),
      crowdedAt: Math.max(1, usableCpuCount() - 1),
    };
    const entry = threadEntry(import.meta.url, "worker");
    this.concurrency = workers;
    this.#frames = new WorkerPool(
      entry,
      workers,
      { ...shared, isBackground: false, warmUp },
      onError,
    );
    this.#background = new WorkerPool(
      entry,
      Math.max(2, Math.floor(workers / 4)),
      { ...shared, isBackground: true, warmUp: false },
      onError,
    );
  }

  /** The threads that serve frames. */
  get threads(): Worker[] {
    return this.#frames.threads;
  }

  isReady(): boolean {
    return this.#frames.isReady;
  }

  run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    job: Job = {},
  ): Promise<TaskOutput<Name>> {
    const pool = BACKGROUND_TASKS.has(name) ? this.#background : this.#frames;
    return pool.withThread(job, (run) => run(name, input));
  }

  /** Threads claim bins from a shared counter, so one message to each serves a whole frame. */
  async fitBins(radar: Radar, cube: Cube, firstRangeBin: number, job: Job = {}): Promise<BinFit[]> {
    if (job.signal) setMaxListeners(0, job.signal); // Each thread listens.
    const { binCount } = cube;
    const workUs = Math.max(1, estimationWork(radar, binCount));
    const wanted = Math.min(binCount, Math.ceil(workUs / MIN_WORK_PER_THREAD_US));
    const { shared, nextBin, free } = this.#share(cube);
    const input = {
      radar: packRadar(radar),
      cube: shared,
      firstRangeBin,
      nextBin,
      binsPerClaim: Math.ceil((WORK_PER_CLAIM_US * binCount) / workUs),
    };
    const fits: BinFit[][] = [];
    const hasBinsLeft = (): boolean => Atomics.load(nextBin, 0) < binCount;
    // A task returns after a slice of time, and queues again, so that other owners get their turn.
    const help = async (): Promise<void> => {
      try {
        while (hasBinsLeft()) {
          await this.#frames.withThread(job, async (run) => {
            if (hasBinsLeft()) fits.push(await run("fitClaimedBins", input));
          });
        }
      } catch (error) {
        Atomics.store(nextBin, 0, binCount);
        throw error;
      }
    };
    const helpers = Array.from({ length: Math.min(wanted, this.concurrency) }, help);
    const failure = (await Promise.allSettled(helpers)).find((end) => end.status === "rejected");
    free();
    if (failure !== undefined) throw failure.reason;
    return fits.flat();
  }

  async close(): Promise<void> {
    await Promise.all([this.#frames.close(), this.#background.close()]);
  }

  /** A counter and the cube in shared memory. A cube that is there already is not copied. */
  #share(cube: Cube): { shared: Cube; nextBin: Int32Array; free: () => void } {
    const { samples } = cube;
    const isShared = isSharedArrayBuffer(samples.buffer);
    const { bytes, free } = this.#staging.take(8 + (isShared ? 0 : samples.byteLength));
    const nextBin = new Int32Array(bytes.buffer, bytes.byteOffset, 1).fill(0);
    if (isShared) return { shared: cube, nextBin, free };
    const place = [bytes.buffer, bytes.byteOffset + 8, samples.length] as const;
    const copy =
      samples instanceof Float32Array ? new Float32Array(...place) : new Float64Array(...place);
    copy.set(samples);
    return { shared: { ...cube, samples: copy }, nextBin, free };
  }
}
