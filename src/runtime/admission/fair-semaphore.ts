import type { Job } from "../workers/executor.js";

interface Capacity {
  total: number;
  perOwner: number;
  /** Places beyond `total`, for owners that have none. */
  reserved?: number;
}

interface Share {
  running: number;
  /** When the owner last got a turn, counted in turns. */
  lastTurn: number;
  readonly waiting: Set<() => void>;
}

/**
 * Lets a number of jobs run at a time. One owner's jobs start in order. A free place goes to the
 * owner whose last turn is longest ago, so a flood from one cannot starve another.
 */
export class FairSemaphore {
  readonly #shares = new Map<string, Share>();
  readonly #capacity: () => Capacity;
  #running = 0;
  #turns = 0;
  #waiting = 0;

  constructor(capacity: () => Capacity) {
    this.#capacity = capacity;
  }

  get running(): number {
    return this.#running;
  }

  async run<Result>({ owner = "", signal }: Job, work: () => Promise<Result>): Promise<Result> {
    signal?.throwIfAborted();
    const share = this.#shares.get(owner) ?? { running: 0, lastTurn: 0, waiting: new Set() };
    this.#shares.set(owner, share);
    try {
      if (share.waiting.size === 0 && this.#hasRoom(share)) this.#enter(share);
      else await this.#waitForTurn(share, signal);
      try {
        return await work();
      } finally {
        share.running--;
        this.#running--;
        this.#startNext();
      }
    } finally {
      const isIdle = share.running + share.waiting.size === 0;
      if (isIdle && this.#shares.get(owner) === share) this.#shares.delete(owner);
    }
  }

  #hasRoom(share: Share): boolean {
    const { total, perOwner, reserved = 0 } = this.#capacity();
    const places = share.running === 0 ? total + reserved : total;
    return this.#running < places && share.running < perOwner;
  }

  #enter(share: Share): void {
    share.running++;
    share.lastTurn = ++this.#turns;
    this.#running++;
  }

  #waitForTurn(share: Share, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const leaveQueue = (): void => {
        share.waiting.delete(start);
        this.#waiting--;
        signal?.removeEventListener("abort", giveUp);
      };
      const start = (): void => {
        leaveQueue();
        this.#enter(share);
        resolve();
      };
      const giveUp = (): void => {
        leaveQueue();
        reject(signal?.reason as Error);
      };
      share.waiting.add(start);
      this.#waiting++;
      signal?.addEventListener("abort", giveUp);
    });
  }

  #startNext(): void {
    while (this.#waiting > 0) {
      let next: Share | undefined;
      for (const share of this.#shares.values()) {
        const isDue = share.lastTurn < (next?.lastTurn ?? Infinity);
        if (isDue && share.waiting.size > 0 && this.#hasRoom(share)) next = share;
      }
      if (next === undefined) return;
      const [start] = next.waiting;
      start();
    }
  }
}
