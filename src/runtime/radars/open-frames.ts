import { SlowtimeError } from "../../contract/errors.js";
import type { ServerLimits } from "../../contract/limits.js";
import { quote } from "../../contract/wording.js";
import type { Frame, NamedHeader } from "./frame.js";

/** How many expired frames a radar remembers, so that their late parts are not taken for frames. */
const EXPIRED_FRAMES = 256;

interface Entry {
  frame: Frame;
  /** Where the first part began. */
  firstRangeBin: number;
  partsInProgress: number;
  /** Its last part was refused or dropped. */
  isStranded?: boolean;
  timer?: NodeJS.Timeout;
}

/** One radar's frames whose last part has not come. */
export class OpenFrames {
  readonly #limits: ServerLimits;
  readonly #discard: (frame: Frame) => void;
  /** By frameId, oldest first. */
  readonly #open = new Map<string, Entry>();
  /** The first bin of each expired frame, by frameId. */
  readonly #expired = new Map<string, number>();

  constructor(limits: ServerLimits, discard: (frame: Frame) => void) {
    this.#limits = limits;
    this.#discard = discard;
  }

  /**
   * The frame that a part belongs to. A last part frees the frameId at once, for a new frame that
   * may follow on its heels.
   * @returns With `settle`, to be called when the part has been answered.
   */
  join(
    header: NamedHeader,
    begin: () => Frame,
  ): { frame: Frame; settle: (failed: boolean) => void } {
    const { frameId, firstRangeBin = 0, more = false } = header;
    this.#checkExpiry(frameId, firstRangeBin);
    const continued = this.#find(frameId, firstRangeBin);
    const entry = continued ?? { frame: begin(), firstRangeBin, partsInProgress: 0 };
    const { frame } = entry;
    frame.checkCode(header);
    clearTimeout(entry.timer);
    entry.partsInProgress++;
    if (more) this.#hold(entry);
    else this.#open.delete(frameId);

    const settle = (failed: boolean): void => {
      // A refused last part may be sent again. Alone, it would pass for the whole frame.
      if (failed && !more && continued && !this.#open.has(frameId)) {
        entry.isStranded = true;
        this.#hold(entry);
      }
      if (--entry.partsInProgress > 0) return;
      if (this.#open.get(frameId) === entry) {
        entry.timer = setTimeout(() => this.#expire(entry), 1000 * this.#limits.stallS).unref();
      } else if (failed || more) this.#discard(frame);
    };
    return { frame, settle };
  }

  /** A frame that has gone wrong gives way to a part that begins where it did. */
  #find(frameId: string, firstRangeBin: number): Entry | undefined {
    const entry = this.#open.get(frameId);
    if (entry?.firstRangeBin !== firstRangeBin) return entry;
    if (!entry.isStranded && (entry.partsInProgress > 0 || entry.frame.isViable)) return entry;
    this.#close(entry);
    return undefined;
  }

  #close({ frame, timer }: Entry): void {
    clearTimeout(timer);
    this.#open.delete(frame.id);
    this.#discard(frame);
  }

  #hold(entry: Entry): void {
    this.#open.set(entry.frame.id, entry);
    const [oldest] = this.#open.values();
    if (this.#open.size > this.#limits.openFrames) this.#expire(oldest);
  }

  #expire(entry: Entry): void {
    this.#close(entry);
    this.#expired.set(entry.frame.id, entry.firstRangeBin);
    const [oldest] = this.#expired.keys();
    if (this.#expired.size > EXPIRED_FRAMES) this.#expired.delete(oldest);
  }

  /** A part that begins where the expired frame did starts that frame anew. */
  #checkExpiry(frameId: string, firstRangeBin: number): void {
    const firstBin = this.#expired.get(frameId);
    if (firstBin === firstRangeBin) this.#expired.delete(frameId);
    else if (firstBin !== undefined) {
      const { stallS, openFrames } = this.#limits;
      throw new SlowtimeError(
        "FRAME_EXPIRED",
        `The earlier parts of frame ${quote(frameId)} have expired: no part came for ${stallS} s, ` +
          `or ${openFrames} newer frames were left open. Send it again from range bin ${firstBin}.`,
      );
    }
  }
}
