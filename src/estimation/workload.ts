// A surveyed run of bins is fitted in steps that do not depend on each other: its sections, or its
// bins where they stand alone.
import { clamp, sum } from "../math/scalar.js";
import { sliceBins, type BinRun } from "../radar/cube.js";
import type { Radar } from "../radar/radar.js";
import { fittedBins, type Survey } from "./survey/survey.js";
import { leastWorkUs } from "./work.js";

/** A physical scene has its bins searched twice, and its refits cost as much again. */
const SEARCHES_PER_BIN = 4;

/** Some steps, with the samples that they read. Plain data. */
export interface Workload extends BinRun {
  readonly survey: Survey;
}

/** The part of a run that the radar's settings ask for. It may have no bins. */
export function wantedPart(radar: Radar, run: BinRun): BinRun {
  const [first, last] = fittedBins(radar.settings.estimator);
  return partOf(run, first, last + 1);
}

export function workloadOf(radar: Radar, run: BinRun, survey: Survey): Workload {
  if (survey.spread === undefined) return { ...wantedPart(radar, run), survey };
  return sliceWorkload({ firstRangeBin: run.firstRangeBin, cube: run.cube, survey }, 0, Infinity);
}

export const countSteps = ({ cube, survey }: Workload): number =>
  survey.spread?.sections.length ?? cube.binCount;

/** Roughly the least microseconds that the steps take. A crowded scene takes far longer. */
export function workUsOf(radar: Radar, { cube, survey }: Workload): number {
  const counts = survey.spread?.sections.map(({ searched }) => searched.length);
  return leastWorkUs(radar, counts ? SEARCHES_PER_BIN * sum(counts) : cube.binCount);
}

/** The same steps, in an order that leaves no thread with a long one when the others have ended. */
export function costliestFirst(workload: Workload): Workload {
  const { survey } = workload;
  if (survey.spread === undefined) return workload;
  const sections = survey.spread.sections.toSorted((a, b) => b.cost - a.cost);
  return { ...workload, survey: { ...survey, spread: { ...survey.spread, sections } } };
}

/** The steps from `start` up to, but not including, `end`. It copies no samples. */
export function sliceWorkload(workload: Workload, start: number, end: number): Workload {
  const { firstRangeBin, survey } = workload;
  if (survey.spread === undefined) {
    return { ...partOf(workload, firstRangeBin + start, firstRangeBin + end), survey };
  }
  const sections = survey.spread.sections.slice(start, end);
  const from = Math.min(...sections.map(({ loaded }) => loaded[0]));
  const to = Math.max(...sections.map(({ loaded }) => loaded[1]));
  const passesEnds = from < 0 || to > survey.binCount;
  const origin = survey.firstRangeBin;
  const run = passesEnds ? workload : partOf(workload, origin + from, origin + to);
  return { ...run, survey: { ...survey, spread: { ...survey.spread, sections } } };
}

/** The bins of a run from one of the frame's up to another. */
function partOf({ firstRangeBin, cube }: BinRun, from: number, to: number): BinRun {
  const start = clamp(from - firstRangeBin, 0, cube.binCount);
  const end = clamp(to - firstRangeBin, start, cube.binCount);
  return { firstRangeBin: firstRangeBin + start, cube: sliceBins(cube, start, end) };
}
