import { setMaxListeners } from "node:events";
import { isSharedArrayBuffer } from "node:util/types";
import type { Worker } from "node:worker_threads";
import {
  costliestFirst,
  countSteps,
  stepsPerBatch,
  workUsOf,
  type Fit,
  type Workload,
} from "../../pipeline/estimate.js";
import type { Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import { Arena } from "../admission/arena.js";
import { usableCpuCount } from "./cpu-count.js";
import type { Executor, Job } from "./executor.js";
import { WorkerPool } from "./worker-pool.js";
import { packRadar } from "./packed-radar.js";
import type { DecodeOrder } from "./tasks/decoding.js";
import type { TaskInput, TaskName, TaskOutput } from "./tasks/index.js";
import { threadEntry } from "./thread-entry.js";

/** Tasks that may take seconds. They have threads of their own, which give way to frames. */
const BACKGROUND_TASKS: ReadonlySet<TaskName> = new Set<TaskName>([
  "simulate",
  "crb",
  "optimize",
  "propose",
  "judgeFrames",
  "imageOfRequest",
  "imageOfFrame",
]);

/** Tasks without checkpoints that a small input can make long, such as a radar with a large code. */
const UNBROKEN_TASKS: ReadonlySet<TaskName> = new Set<TaskName>([
  "readRadar",
  "readCode",
  "reviewGains",
  "calibratedRadar",
  "simulate",
  "crb",
]);
/** Decoding has no checkpoints either. So many bytes take it about a slice. */
const MAX_BRIEF_UPLOAD_BYTES = 4 * 2 ** 20;

/** Less work than this is not worth waking another thread for. */
const MIN_WORK_PER_THREAD_US = 100;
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
    await pool.load();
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
  readonly fitsHere = true;
  readonly #frames: WorkerPool;
  readonly #background: WorkerPool;
  /** Shared memory, for frames that come from elsewhere. */
  readonly staging = new Arena(STAGING_BYTES);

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

  get idleThreads(): number {
    return this.#frames.idleThreads;
  }

  load(): Promise<void> {
    return this.#frames.load();
  }

  prepareToShare(): Promise<void> {
    return this.#frames.loadSpares();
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
    const leastMs = canGiveWay(name, input) ? 0 : Infinity;
    return pool.run(name, input, job, { leastMs }) as Promise<TaskOutput<Name>>;
  }

  /** Threads claim steps in shared memory, so one message to each serves a whole frame. */
  async fit(radar: Radar, workload: Workload, job: Job = {}): Promise<Fit[]> {
    if (job.signal) setMaxListeners(0, job.signal); // Each thread listens.
    const stepCount = countSteps(workload);
    const workUs = Math.max(1, workUsOf(radar, workload));
    const wanted = Math.min(stepCount, Math.ceil(workUs / MIN_WORK_PER_THREAD_US));
    const stepsPerClaim = stepsPerBatch(radar, workload);
    const { cube, claims, free } = this.#share(workload.cube, Math.ceil(stepCount / stepsPerClaim));
    const shared = {
      radar: packRadar(radar),
      workload: costliestFirst({ ...workload, cube }),
      stepsPerClaim,
      claims,
    };
    const fits: Fit[][] = [];
    const hasStepsLeft = (): boolean => Atomics.load(claims, claims.length - 1) === 0;
    let ticketCount = 0;
    // A task returns after a slice of time, and queues again, so that other owners get their turn.
    const help = async (): Promise<void> => {
      try {
        while (hasStepsLeft()) {
          const ticket = ++ticketCount;
          const isNeeded = (): boolean => hasStepsLeft() || claims.includes(ticket);
          const input = { ...shared, ticket };
          const traits = { leastMs: workUs / 1000, isNeeded };
          fits.push((await this.#frames.run("fitClaimedSteps", input, job, traits)) ?? []);
        }
      } catch (error) {
        claims.fill(-1); // No task has this ticket, so the others end.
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

  /** Empty claims and the cube in shared memory. A cube that is there already is not copied. */
  #share(cube: Cube, claimCount: number): { cube: Cube; claims: Int32Array; free: () => void } {
    const { samples } = cube;
    const isShared = isSharedArrayBuffer(samples.buffer);
    const sampleBytes = isShared ? 0 : samples.byteLength;
    const { bytes, free } = this.staging.take(sampleBytes + 4 * claimCount);
    const claims = new Int32Array(bytes.buffer, bytes.byteOffset + sampleBytes, claimCount).fill(0);
    if (isShared) return { cube, claims, free };
    const place = [bytes.buffer, bytes.byteOffset, samples.length] as const;
    const copy =
      samples instanceof Float32Array ? new Float32Array(...place) : new Float64Array(...place);
    copy.set(samples);
    return { cube: { ...cube, samples: copy }, claims, free };
  }
}

function canGiveWay(name: TaskName, input: unknown): boolean {
  if (name !== "decode") return !UNBROKEN_TASKS.has(name);
  const { source, room } = input as DecodeOrder;
  return ("bytes" in source ? source.bytes : room).length <= MAX_BRIEF_UPLOAD_BYTES;
}
