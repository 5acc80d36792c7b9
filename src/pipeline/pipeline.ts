import { FrameHeader, type FrameResult } from "../contract/frames.js";
import { parse } from "../contract/validation.js";
import type { DecodedFrame } from "../formats/frame.js";
import type { Radar } from "../radar/radar.js";
import { checkExtent } from "./checks.js";
import { estimateHere, EstimatorStages } from "./estimate.js";
import { wholeFrame } from "./frame.js";
import { nameFrame } from "./header.js";
import { frameResult, NO_ORIGIN } from "./result.js";

/** The stages after decoding, on the caller's thread. Build one for each radar and code, and keep it. */
export class Pipeline {
  readonly #radar: Radar;
  readonly #stages: EstimatorStages;

  constructor(radar: Radar) {
    this.#radar = radar;
    this.#stages = new EstimatorStages(radar);
  }

  /** The result that the command and the server give for this frame. */
  process(
    decoded: DecodedFrame,
    {
      frameId,
      timestampS,
      firstRangeBin,
    }: Pick<FrameHeader, "frameId" | "timestampS" | "firstRangeBin"> = {},
  ): FrameResult {
    const startMs = performance.now();
    const header = parse(FrameHeader, { frameId, timestampS, firstRangeBin }, "header");
    const frame = wholeFrame(this.#radar, decoded, nameFrame(header));
    checkExtent(frame.runs[0], undefined);
    const estimate = estimateHere(this.#stages, frame);
    return frameResult(frame, estimate, NO_ORIGIN, performance.now() - startMs);
  }
}
