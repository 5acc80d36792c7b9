import type { CodeLoopSettings } from "../../contract/design.js";
import type { FrameResult } from "../../contract/frames.js";
import { shortlist, type Shortlist } from "../../design/shortlist.js";

export interface FrameDetections {
  frameId: string;
  targets: Shortlist;
}

/** Decides when a radar's next code is designed: one at a time, from the newest targets. */
export class CodeLoop {
  readonly #settings: CodeLoopSettings;
  readonly #design: (detections: FrameDetections, signal: AbortSignal) => Promise<void>;
  readonly #stopper = new AbortController();
  /** The newest frame with targets that no design has used. */
  #newest: FrameDetections | undefined;
  #framesSinceDesign = 0;
  #pause: NodeJS.Timeout | undefined;
  #isDesigning = false;

  /** @param design Never rejects. */
  constructor(
    settings: CodeLoopSettings,
    design: (detections: FrameDetections, signal: AbortSignal) => Promise<void>,
  ) {
    this.#settings = settings;
    this.#design = design;
  }

  /** Takes note of each whole frame. */
  offer({ frameId, targets }: Pick<FrameResult, "frameId" | "targets">): void {
    this.#framesSinceDesign++;
    if (targets.length > 0) this.#newest = { frameId, targets: shortlist(targets) };
    this.#designIfDue();
  }

  /** Cancels the design in progress, and starts no other. */
  stop(): void {
    clearTimeout(this.#pause);
    this.#stopper.abort();
  }

  #designIfDue(): void {
    const { everyFrames = 1, everyS } = this.#settings;
    const { signal } = this.#stopper;
    const detections = this.#newest;
    const isDue = this.#framesSinceDesign >= everyFrames && this.#pause === undefined;
    if (!isDue || detections === undefined || this.#isDesigning || signal.aborted) return;

    this.#newest = undefined;
    this.#framesSinceDesign = 0;
    this.#isDesigning = true;
    if (everyS !== undefined) {
      this.#pause = setTimeout(() => {
        this.#pause = undefined;
        this.#designIfDue();
      }, 1000 * everyS);
    }
    void this.#design(detections, signal).then(() => {
      this.#isDesigning = false;
      this.#designIfDue();
    });
  }
}
