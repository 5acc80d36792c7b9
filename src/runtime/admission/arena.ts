const ALIGNMENT = 64;
const PAGE_BYTES = 4096;
/** The event loop gets a turn after so many bytes of page faults. */
const PREFAULT_BYTES = 2 ** 17;

/** What some samples take up. */
export interface Memory {
  readonly byteLength: number;
  /** Call it once. */
  readonly free: () => void;
}

export interface Block {
  readonly bytes: Uint8Array;
  /** Call it once. */
  readonly free: () => void;
  /** In place of `free`: keeps the first bytes, and frees the rest. */
  readonly shrink: (byteLength: number) => Memory;
}

/**
 * Hands out blocks of one SharedArrayBuffer. A buffer for each frame would cost page faults, and
 * would pile up, since shared memory puts no pressure on the garbage collector. The lowest hole
 * that fits is used, so the system only ever backs the pages that the busiest moment needed.
 */
export class Arena {
  readonly #memory: SharedArrayBuffer;
  /** Ascending, and never adjacent. */
  readonly #holes: { start: number; end: number }[];

  constructor(byteLength: number) {
    this.#memory = new SharedArrayBuffer(byteLength);
    this.#holes = [{ start: 0, end: byteLength }];
  }

  /** A block that holds stale bytes, or a buffer of its own when no hole is large enough. */
  take(byteLength: number): Block {
    const size = aligned(byteLength);
    const index = this.#holes.findIndex(({ start, end }) => end - start >= size);
    if (index < 0) {
      const [bytes, free] = [new Uint8Array(new SharedArrayBuffer(byteLength)), (): void => {}];
      return { bytes, free, shrink: (kept) => ({ byteLength: kept, free }) };
    }
    const { start, end } = this.#holes[index];
    if (start + size === end) this.#holes.splice(index, 1);
    else this.#holes[index].start += size;
    return {
      bytes: new Uint8Array(this.#memory, start, byteLength),
      free: () => this.#addHole(start, start + size),
      shrink: (kept) => {
        const middle = start + aligned(kept);
        if (middle < start + size) this.#addHole(middle, start + size);
        return { byteLength: kept, free: () => this.#addHole(start, middle) };
      },
    };
  }

  /**
   * Has the system back the pages that `take` would hand out next, while the event loop is idle. In
   * a virtual machine, page faults took 1 ms a MiB: more than range compression does.
   */
  prefault(byteLength: number): void {
    const hole = this.#holes.find(({ start, end }) => end - start >= byteLength);
    if (hole === undefined || byteLength < PREFAULT_BYTES) return;
    const [bytes, stop] = [new Uint8Array(this.#memory), hole.start + byteLength];
    const touchFrom = (from: number): void => {
      const to = Math.min(stop, from + PREFAULT_BYTES);
      if (!this.#holes.some(({ start, end }) => start <= from && to <= end)) return;
      for (let at = from; at < to; at += PAGE_BYTES) bytes[at] = 0;
      if (to < stop) setImmediate(touchFrom, to);
    };
    setImmediate(touchFrom, hole.start);
  }

  #addHole(start: number, end: number): void {
    const holes = this.#holes;
    const index = holes.findLastIndex((hole) => hole.start < start) + 1;
    if (holes[index]?.start === end) end = holes.splice(index, 1)[0].end;
    if (holes[index - 1]?.end === start) holes[index - 1].end = end;
    else holes.splice(index, 0, { start, end });
  }
}

const aligned = (byteLength: number): number =>
  Math.max(1, Math.ceil(byteLength / ALIGNMENT)) * ALIGNMENT;

/** `set` moves single bytes when shared memory is not aligned with its source. `fill` does not. */
export function copyInto(target: Uint8Array, source: Uint8Array, offset: number): void {
  if (source.length === 0) return;
  Buffer.from(target.buffer, target.byteOffset + offset, source.length).fill(source);
}
