import { SlowtimeError } from "../../contract/errors.js";
import type { ServerLimits } from "../../contract/limits.js";
import { mebibytes } from "../../contract/wording.js";
import type { Arena } from "./arena.js";
import { FairBudget } from "./fair-budget.js";

/** Admitted bytes in shared memory, where workers read them as they are. */
export interface Upload {
  bytes: Uint8Array;
  /** Returns the share of the budget, and the memory unless it was kept. Call it once. */
  release(): void;
  /** Lets the memory outlive the upload. Returns what frees it. */
  keep(): () => void;
}

/** One budget of bytes for everything that is being read, waits or runs. */
export class Admission {
  readonly #limits: ServerLimits;
  readonly #arena: Arena;
  readonly #budget: FairBudget;
  readonly #waiters: (() => void)[] = [];

  constructor(limits: ServerLimits, arena: Arena) {
    this.#limits = limits;
    this.#arena = arena;
    this.#budget = new FairBudget(() => limits.uploadBytes);
  }

  get byteCount(): number {
    return this.#budget.byteCount;
  }

  /** @throws OVERLOADED when there is no room now. */
  admit(owner: string, byteCount: number): Upload {
    this.#checkRoom(owner, byteCount);
    const giveBack = this.hold(owner, byteCount);
    const { bytes, free } = this.#arena.take(byteCount);
    let isKept = false;
    return {
      bytes,
      release() {
        if (!isKept) free();
        giveBack();
      },
      keep() {
        isKept = true;
        return free;
      },
    };
  }

  /** Admits work that has no upload, and runs it. */
  async during<Result>(owner: string, work: () => Promise<Result>, byteCount = 0): Promise<Result> {
    this.#checkRoom(owner, byteCount);
    return work().finally(this.hold(owner, byteCount));
  }

  /** Counts bytes that exist already, such as a large reply. Returns what gives them back. */
  hold(owner: string, byteCount: number): () => void {
    const giveBack = this.#budget.hold(owner, byteCount);
    return () => {
      giveBack();
      for (const waiter of this.#waiters.splice(0)) waiter();
    };
  }

  hasRoom(owner: string, byteCount: number): boolean {
    return this.#obstacle(owner, byteCount) === undefined;
  }

  /** Calls `waiter` once, after the next release. */
  afterRelease(waiter: () => void): void {
    this.#waiters.push(waiter);
  }

  /** Resolves when nothing is admitted. */
  async idle(): Promise<void> {
    while (!this.#budget.isIdle) await new Promise<void>((resolve) => this.afterRelease(resolve));
  }

  #checkRoom(owner: string, byteCount: number): void {
    const obstacle = this.#obstacle(owner, byteCount);
    if (obstacle === undefined) return;
    const wayOut = "Try again in a moment, or send frames over the stream, which waits for room.";
    throw new SlowtimeError("OVERLOADED", `${obstacle} ${wayOut}`);
  }

  #obstacle(owner: string, byteCount: number): string | undefined {
    const { uploadBytes, uploadsPerOwner } = this.#limits;
    if (this.#budget.countOf(owner) >= uploadsPerOwner) {
      return `${owner} already has the limit of ${uploadsPerOwner} requests in progress.`;
    }
    if (this.#budget.hasRoom(owner, byteCount)) return undefined;
    return (
      `${mebibytes(byteCount)} more do not fit the share of ${owner} in the limit of ` +
      `${mebibytes(uploadBytes)} in progress.`
    );
  }
}
