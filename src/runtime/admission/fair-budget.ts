/**
 * A number of bytes that owners share. Each must leave half as much free as it holds, so those who
 * flood or stall never use up the room of the others.
 */
export class FairBudget {
  readonly #maxBytes: () => number;
  readonly #shares = new Map<string, { count: number; byteCount: number }>();
  #byteCount = 0;

  constructor(maxBytes: () => number) {
    this.#maxBytes = maxBytes;
  }

  get byteCount(): number {
    return this.#byteCount;
  }

  get isIdle(): boolean {
    return this.#shares.size === 0;
  }

  /** How many of the owner's holds have not been given back. */
  countOf(owner: string): number {
    return this.#shares.get(owner)?.count ?? 0;
  }

  hasRoom(owner: string, byteCount: number): boolean {
    const held = this.#shares.get(owner)?.byteCount ?? 0;
    return this.#maxBytes() - this.#byteCount - byteCount >= (held + byteCount) / 2;
  }

  /** Counts bytes, whether or not there is room. Returns what gives them back. Call that once. */
  hold(owner: string, byteCount: number): () => void {
    const share = this.#shares.get(owner) ?? { count: 0, byteCount: 0 };
    this.#shares.set(owner, share);
    share.count++;
    share.byteCount += byteCount;
    this.#byteCount += byteCount;
    return () => {
      share.byteCount -= byteCount;
      this.#byteCount -= byteCount;
      if (--share.count === 0) this.#shares.delete(owner);
    };
  }
}
