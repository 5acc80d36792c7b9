// The one place where a frame's result is built.
import { isDeepStrictEqual } from "node:util";
import type { FrameResult } from "../contract/frames.js";
import type { Estimate } from "../contract/targets.js";
import type { Warning } from "../contract/warnings.js";
import type { Findings, Frame } from "./frame.js";

/** The registered radar that a frame came from. */
export type Origin = Pick<FrameResult, "radarId" | "revision">;

export const NO_ORIGIN: Origin = { radarId: null, revision: null };

/** Every field of the estimate and of the frame's findings goes into the result as it is. */
export function frameResult(
  frame: Frame,
  estimate: Estimate,
  origin: Origin,
  computeMs: number,
): FrameResult {
  const warnings = [...gapWarnings(frame.mask.missingBins), ...estimate.warnings];
  return {
    type: "targets",
    ...origin,
    frameId: frame.id,
    timestampS: frame.timestampS ?? null,
    codeId: frame.radar.codeId,
    ...withFindings(frame.findings, { ...estimate, warnings }),
    computeMs: Math.round(1000 * computeMs) / 1000,
  };
}

/** Adds what decoding found. Its warnings come first, and `quality` gets the figures of both. */
export function withFindings<Result extends Estimate & { quality?: object }>(
  findings: Findings & { quality?: object },
  result: Result,
): Result {
  const isNew = (warning: Warning): boolean =>
    !findings.warnings.some((found) => isDeepStrictEqual(found, warning));
  return {
    ...result,
    ...findings,
    ...(findings.quality && { quality: { ...result.quality, ...findings.quality } }),
    warnings: [...findings.warnings, ...result.warnings.filter(isNew)],
  };
}

function gapWarnings(rangeBins: number[]): Warning[] {
  if (rangeBins.length === 0) return [];
  const message =
    `Range bins are missing from the frame's parts, from bin ${rangeBins[0]} on. ` +
    `Their targets are not reported.`;
  return [{ code: "FRAME_GAP", message, rangeBins }];
}
