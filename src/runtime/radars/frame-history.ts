import { SlowtimeError } from "../../contract/errors.js";
import { HISTORY, type FrameQuery } from "../../contract/history.js";
import { quote } from "../../contract/wording.js";
import { sum } from "../../math/scalar.js";

/** What a history needs to know of a frame. */
export interface Recorded {
  id: string;
  computeMs: number;
  byteLength: number;
}

interface Entry<Frame> {
  frame: Frame;
  /** Until when it is held itself, and until when as the neighbour of a held frame. */
  heldUntilMs: number;
  nearUntilMs: number;
}

/** One radar's kept frames, oldest first, and the order in which they give way. */
export class FrameHistory<Frame extends Recorded> {
  readonly #entries: Entry<Frame>[] = [];
  #byteLength = 0;
  #holdsEndMs = 0;

  get byteLength(): number {
    return this.#byteLength;
  }

  get frames(): Frame[] {
    return this.#entries.map(({ frame }) => frame);
  }

  get newest(): Frame {
    return this.#entries[this.#entries.length - 1].frame;
  }

  add(frame: Frame): void {
    this.#entries.push({ frame, heldUntilMs: 0, nearUntilMs: 0 });
    this.#byteLength += frame.byteLength;
  }

  remove(frame: Frame): void {
    this.#entries.splice(
      this.#entries.findIndex((entry) => entry.frame === frame),
      1,
    );
    this.#byteLength -= frame.byteLength;
  }

  /** The newest frame that fits the query. */
  find(query: FrameQuery): Frame {
    return this.#entries[this.#indexOf(query)].frame;
  }

  hold(query: FrameQuery, nowMs: number): void {
    const index = this.#indexOf(query);
    const untilMs = nowMs + 1000 * HISTORY.holdS;
    const reach = HISTORY.heldNeighbours;
    this.#entries[index].heldUntilMs = this.#holdsEndMs = untilMs;
    for (const entry of this.#entries.slice(Math.max(0, index - reach), index + reach + 1)) {
      entry.nearUntilMs = untilMs;
    }
  }

  /** Of the frames that a hold reaches. */
  heldBytes(nowMs: number): number {
    if (this.#holdsEndMs <= nowMs) return 0;
    return sum(
      this.#entries.map(({ frame, nearUntilMs }) => (nearUntilMs > nowMs ? frame.byteLength : 0)),
    );
  }

  /** Those that are too old, and that no hold reaches. */
  expired(nowMs: number): Frame[] {
    const old = this.#entries.slice(0, -HISTORY.frames);
    return old.filter(({ nearUntilMs }) => nearUntilMs <= nowMs).map(({ frame }) => frame);
  }

  /** The oldest frame that no hold reaches, other than the newest. */
  unheld(nowMs: number): Frame | undefined {
    const { newest } = this;
    return this.#entries.find(({ frame, nearUntilMs }) => frame !== newest && nearUntilMs <= nowMs)
      ?.frame;
  }

  /** The latest neighbour of a held frame, so that a stream does not push out what led up to a pause. */
  #neighbour(nowMs: number): Frame | undefined {
    const { newest } = this;
    return this.#entries.findLast(
      ({ frame, heldUntilMs }) => frame !== newest && heldUntilMs <= nowMs,
    )?.frame;
  }

  /** The frame that is missed least, other than the newest and the held ones. */
  spare(nowMs: number): Frame | undefined {
    return this.unheld(nowMs) ?? this.#neighbour(nowMs);
  }

  /** Of all frames but the newest, the one whose hold ends first. */
  leastHeld(): Frame | undefined {
    const older = this.#entries.slice(0, -1);
    return older.sort((a, b) => a.heldUntilMs - b.heldUntilMs).at(0)?.frame;
  }

  #indexOf({ frameId, computeMs }: FrameQuery): number {
    const index = this.#entries.findLastIndex(
      ({ frame }) =>
        frame.id === (frameId ?? frame.id) && frame.computeMs === (computeMs ?? frame.computeMs),
    );
    if (index < 0) throw frameGone(frameId);
    return index;
  }
}

export function frameGone(frameId: string | undefined): SlowtimeError {
  return new SlowtimeError(
    "FRAME_GONE",
    `${frameId === undefined ? "That frame" : `Frame ${quote(frameId)}`} is not kept: newer ones ` +
      `took its place, the server has restarted, or it never came. Ask for a newer frame, and hold ` +
      `one that you need for longer.`,
  );
}
