import { LRUCache } from "lru-cache";
import { SlowtimeError } from "../../contract/errors.js";
import type { ServerLimits } from "../../contract/limits.js";
import { quote } from "../../contract/wording.js";
import { endOf, type BinRun } from "../../pipeline/frame.js";
import type { NamedHeader } from "../../pipeline/header.js";
import { conflict, startOf, type OpenFrame } from "./open-frame.js";

/** For each radar: some 250 frames of a few parts. */
const MAX_BYTES = 64 * 1024;
const ENTRY_BYTES = 160;

export interface ClosedFrame {
  /** Where each of its parts began, in the order in which they came. */
  readonly starts: number[];
  /** `whole`: nothing was known to be missing, so its sender was told of no fault. */
  outcome: "whole" | "faulty" | "expired";
}

/** One radar's recent frames, so that their late and repeated parts are not taken for frames. */
export class ClosedFrames {
  readonly #limits: ServerLimits;
  readonly #byId = new LRUCache<string, ClosedFrame>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ starts }, id) => ENTRY_BYTES + 2 * id.length + 8 * starts.length,
  });

  constructor(limits: ServerLimits) {
    this.#limits = limits;
  }

  add(frameId: string, starts: Iterable<number>, outcome: ClosedFrame["outcome"]): ClosedFrame {
    const closed = { starts: [...starts], outcome };
    // Nothing can follow a frame of one part that began at bin 0, and most frames are such.
    if (outcome !== "expired" && closed.starts.join() === "0") this.#byId.delete(frameId);
    else this.#byId.set(frameId, closed);
    return closed;
  }

  /** A part that begins where the expired frame did starts that frame anew. */
  checkExpiry(header: NamedHeader): void {
    const closed = this.#byId.peek(header.frameId);
    if (closed?.outcome !== "expired") return;
    const [first] = closed.starts;
    if (first === startOf(header)) return void this.#byId.delete(header.frameId);
    const { stallS, openFrames } = this.#limits;
    throw new SlowtimeError(
      "FRAME_EXPIRED",
      `The earlier parts of frame ${quote(header.frameId)} have expired: no part came for ` +
        `${stallS} s, ${openFrames} newer frames were left open, or newer ones needed the room. ` +
        `Send it again from range bin ${first}.`,
    );
  }

  /** Refuses a last part that would make a frame of nothing but the later parts of a closed one. */
  checkRepeat(header: NamedHeader, open: OpenFrame | undefined): void {
    const [first, ...later] = this.#byId.peek(header.frameId)?.starts ?? [];
    if (later.length === 0 || open?.hasLostParts) return;
    const laterStarts = new Set(later);
    if (![startOf(header), ...(open?.starts ?? [])].every((bin) => laterStarts.has(bin))) return;
    throw conflict(
      `Frame ${quote(header.frameId)} has had its last part, and this is not all of a new frame: ` +
        `the part at range bin ${first} is missing. Send all parts again, from the first, or give ` +
        `a new frame a new frameId.`,
    );
  }

  /** Refuses, once, a first part that its frame's last part has overtaken. */
  checkLateness(frameId: string, part: BinRun): void {
    const closed = this.#byId.peek(frameId);
    if (closed?.outcome !== "whole" || endOf(part) !== Math.min(...closed.starts)) return;
    closed.outcome = "faulty";
    throw conflict(
      `The last part of frame ${quote(frameId)} came before this one, so its result lacks the ` +
        `range bins below ${endOf(part)}. Send all parts again in order, with rangeBinCount.`,
    );
  }
}
