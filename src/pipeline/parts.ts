// Makes one frame of parts, each a run of its range bins.
import type { Warning } from "../contract/warnings.js";
import { createFloats, type Allocate } from "../math/floats.js";
import { sum } from "../math/scalar.js";
import { sliceBins } from "../radar/cube.js";
import type { Radar } from "../radar/radar.js";
import { endOf, frameOfRuns, type BinRun, type Findings, type Frame } from "./frame.js";
import type { NamedHeader } from "./header.js";

export interface Part extends BinRun {
  /** Their range bins count from the part's first. */
  readonly findings: Findings;
}

/**
 * Copies the parts into one frame, in the precision of the most precise.
 * @param parts In the order in which they came. None overlaps another.
 * @param lostBins The first bin of each part that was refused or dropped.
 * @param allocate Called once.
 */
export function gatherFrame(
  radar: Radar,
  parts: readonly Part[],
  header: NamedHeader,
  lostBins: readonly number[],
  allocate: Allocate,
): Frame {
  const isDouble = parts.some(({ cube }) => cube.samples instanceof Float64Array);
  const length = sum(parts.map(({ cube }) => cube.samples.length));
  const samples = createFloats(isDouble ? Float64Array : Float32Array, length, allocate);

  const runs: BinRun[] = [];
  let filled = 0;
  for (const { firstRangeBin, cube } of parts.toSorted(
    (a, b) => a.firstRangeBin - b.firstRangeBin,
  )) {
    samples.set(cube.samples, filled);
    filled += cube.samples.length;
    const before =
      runs.length > 0 && endOf(runs.at(-1)!) === firstRangeBin ? runs.pop() : undefined;
    const binCount = (before?.cube.binCount ?? 0) + cube.binCount;
    const start = filled - 2 * binCount * cube.rxCount * cube.chirpCount;
    runs.push({
      firstRangeBin: before?.firstRangeBin ?? firstRangeBin,
      cube: { ...cube, binCount, samples: samples.subarray(start, filled) },
    });
  }
  return frameOfRuns(radar, runs, gatherFindings(parts), header, lostBins);
}

export const overlap = (a: BinRun, b: BinRun): boolean =>
  a.firstRangeBin < endOf(b) && b.firstRangeBin < endOf(a);

/** Whether two runs that overlap hold the same samples there, as those of one frame do. */
export function agree(a: BinRun, b: BinRun): boolean {
  const start = Math.max(a.firstRangeBin, b.firstRangeBin);
  const end = Math.min(endOf(a), endOf(b));
  const [ours, theirs] = [a, b].map(
    ({ firstRangeBin, cube }) =>
      sliceBins(cube, start - firstRangeBin, end - firstRangeBin).samples,
  );
  if (ours.length !== theirs.length) return false;
  for (let i = 0; i < ours.length; i++) if (!Object.is(ours[i], theirs[i])) return false;
  return true;
}

/** The first part's, with one warning of each code that any part has. */
function gatherFindings(parts: readonly Part[]): Findings {
  const warnings = new Map<string, Warning>();
  for (const { firstRangeBin, findings } of parts) {
    for (const warning of findings.warnings) {
      const earlier = warnings.get(warning.code);
      const bins = warning.rangeBins?.map((bin) => bin + firstRangeBin);
      const rangeBins = bins && [...(earlier?.rangeBins ?? []), ...bins].sort((a, b) => a - b);
      warnings.set(warning.code, { ...(earlier ?? warning), ...(rangeBins && { rangeBins }) });
    }
  }
  return { ...parts[0].findings, warnings: [...warnings.values()] };
}
