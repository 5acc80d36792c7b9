import type { NamedHeader } from "../../pipeline/header.js";
import { CubeSizes } from "../workers/cube-sizes.js";
import type { OpenFrames } from "./open-frames.js";

const ignore = (): void => {};

/** Keeps one radar's frames and parts in the order in which they were admitted. */
export class FrameQueue {
  readonly open: OpenFrames;
  readonly cubeSizes = new CubeSizes();
  /** Parts with `more` whose bytes are on their way, with their frameIds. */
  readonly #reading = new Map<Promise<unknown>, string>();
  #sorted: Promise<void> = Promise.resolve();
  #answered: Promise<void> = Promise.resolve();

  constructor(open: OpenFrames) {
    this.open = open;
  }

  /**
   * Runs `admit` once the bytes have been read, or could not be. A last part then waits for the
   * parts of its frame that began to arrive before it, since a short one overtakes a long one.
   */
  async afterReading<Result>(
    { frameId, more }: NamedHeader,
    reading: Promise<unknown>,
    admit: () => Result,
  ): Promise<Awaited<Result>> {
    const before = more ? [] : [...this.#reading].filter(([, id]) => id === frameId);
    const admitted = Promise.allSettled([reading, ...before.map(([other]) => other)]).then(() => {
      this.#reading.delete(admitted);
      return { result: admit() };
    });
    if (more) this.#reading.set(admitted, frameId);
    return await (
      await admitted
    ).result;
  }

  /**
   * Runs `sort` after that of every earlier call, and then `finish`, side by side with the others'.
   * Each is told when all earlier calls have settled, and the call settles no sooner.
   */
  enqueue<Sorted, Answer>(
    sort: (earlier: Promise<void>) => Sorted | Promise<Sorted>,
    finish: (sorted: Sorted, earlier: Promise<void>) => Promise<Answer>,
  ): Promise<Answer> {
    const earlier = this.#answered;
    const sorted = this.#sorted.then(() => sort(earlier));
    const answer = sorted.then((value) => finish(value, earlier)).finally(() => earlier);
    // Neither may hold on to a value, or an idle radar would keep its newest result.
    this.#sorted = sorted.then(ignore, ignore);
    this.#answered = answer.then(ignore, ignore);
    return answer;
  }
}
