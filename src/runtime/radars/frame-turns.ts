import type { ServerLimits } from "../../contract/limits.js";
import { withDeadline } from "../admission/deadline.js";
import { FairSemaphore } from "../admission/fair-semaphore.js";
import type { Executor, Job } from "../workers/executor.js";

/** So many more radars may have one frame in progress, so that none waits for others' whole frames. */
const FIRST_FRAMES = 32;
/** Of a frame's decoded samples. With `FIRST_FRAMES`, it bounds small frames to 128 MiB in all. */
const LARGE_FRAME_BYTES = 4 * 2 ** 20;

/** Bounds the frames in progress, and so the memory of their samples and fits. */
export class FrameTurns {
  readonly #limits: ServerLimits;
  /** How many frames it takes to keep the workers busy. */
  readonly #enough: () => number;
  readonly #frames: FairSemaphore;
  readonly #largeFrames: FairSemaphore;

  constructor(executor: Executor, limits: ServerLimits) {
    this.#limits = limits;
    this.#enough = () => executor.concurrency + 2;
    // One place is always left for another radar.
    const places = (): { total: number; perOwner: number } => ({
      total: this.#enough(),
      perOwner: this.#enough() - 1,
    });
    this.#frames = new FairSemaphore(() => ({ ...places(), reserved: FIRST_FRAMES }));
    this.#largeFrames = new FairSemaphore(places);
  }

  /** An owner's turns begin in the order of these calls. */
  take<Result>(job: Job, work: () => Promise<Result>): Promise<Result> {
    return this.#frames.run(job, work);
  }

  /** Runs the work on so many bytes of samples: at once if they are few, or else when there is room. */
  withRoom<Result>(job: Job, byteCount: number, work: () => Promise<Result>): Promise<Result> {
    return byteCount > LARGE_FRAME_BYTES ? this.#largeFrames.run(job, work) : work();
  }

  /**
   * Gives a frame the time that its parts would have had one by one. While more frames share the
   * workers than they need, its clock slows as its work does.
   */
  withDeadline<Result>(
    job: Job,
    partCount: number,
    work: (job: Job) => Promise<Result>,
  ): Promise<Result> {
    const pace = (): number => Math.min(1, this.#enough() / this.#frames.running);
    return withDeadline(job, partCount * this.#limits.deadlineS, work, pace);
  }
}
