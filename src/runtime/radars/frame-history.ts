import { SlowtimeError } from "../../contract/errors.js";
import { HISTORY, type FrameQuery } from "../../contract/history.js";
import { quote } from "../../contract/wording.js";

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
    this.#entries[index].heldUntilMs = untilMs;
    for (const entry of this.#entries.slice(Math.max(0, index - reach), index + reach + 1)) {
      entry.nearUntilMs = untilMs;
    }
  }

  /** Those that are too old, and that no hold reaches. */
  expired(nowMs: number): Frame[] {
    const old = this.#entries.slice(0, -HISTORY.frames);
    return old.filter(({ nearUntilMs }) => nearUntilMs <= nowMs).map(({ frame }) => frame);
  }

  /**
   * The frame that is missed least, other than the newest and the held ones: the oldest that no hold
   * reaches, or else the latest neighbour, so that a stream does not push out what led up to a pause.
   */
  spare(nowMs: number): Frame | undefined {
    const { newest } = this;
    const entry =
      this.#entries.find(({ frame, nearUntilMs }) => frame !== newest && nearUntilMs <= nowMs) ??
      this.#entries.findLast(({ frame, heldUntilMs }) => frame !== newest && heldUntilMs <= nowMs);
    return entry?.frame;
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
