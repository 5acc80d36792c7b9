import type { DecodedFrame } from "../formats/frame.js";
import { indices } from "../math/scalar.js";
import type { BinRun } from "../radar/cube.js";
import type { Radar } from "../radar/radar.js";
import type { NamedHeader } from "./header.js";

/** What decoding has to say of a frame, apart from its samples. It goes into the result. */
export type Findings = Omit<DecodedFrame, "cube">;

export type { BinRun };

/** All that the stages after decoding need to know of one frame. Plain data. */
export interface Frame {
  readonly id: string;
  readonly timestampS: number | undefined;
  /** Under the code that the frame was sent with. */
  readonly radar: Radar;
  /** The samples, in ascending order. Only missing bins lie between runs, so most frames have one. */
  readonly runs: readonly BinRun[];
  /** One past the frame's last bin, whether or not that bin came. */
  readonly binCount: number;
  readonly mask: {
    /** Bins that belong to the frame and never came. They have no samples. */
    readonly missingBins: number[];
  };
  readonly findings: Findings;
}

export const endOf = ({ firstRangeBin, cube }: BinRun): number => firstRangeBin + cube.binCount;

/** The frame of data that came in one piece. It shares the cube's memory. */
export function wholeFrame(radar: Radar, decoded: DecodedFrame, header: NamedHeader): Frame {
  const { cube, ...findings } = decoded;
  return frameOfRuns(radar, [{ firstRangeBin: header.firstRangeBin ?? 0, cube }], findings, header);
}

/** @param lostBins Known to belong to the frame, whether or not a run holds them. */
export function frameOfRuns(
  radar: Radar,
  runs: readonly BinRun[],
  findings: Findings,
  { frameId, timestampS, rangeBinCount }: NamedHeader,
  lostBins: readonly number[] = [],
): Frame {
  const binCount = rangeBinCount ?? endOf(runs.at(-1)!);
  let next = rangeBinCount === undefined ? Math.min(runs[0].firstRangeBin, ...lostBins) : 0;
  const missingBins: number[] = [];
  const missUpTo = (end: number): void => {
    missingBins.push(...indices(end - next).map((offset) => next + offset));
  };
  for (const run of runs) {
    missUpTo(run.firstRangeBin);
    next = endOf(run);
  }
  missUpTo(rangeBinCount ?? Math.max(next, ...lostBins.map((bin) => bin + 1)));
  return { id: frameId, timestampS, radar, runs, binCount, mask: { missingBins }, findings };
}
