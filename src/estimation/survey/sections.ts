// A frame is fitted in sections, so that workers can share it. The cuts follow from the frame alone,
// so the result is the same on any number of workers.
import { indices, sum, toDb } from "../../math/scalar.js";
import type { RangeResponse } from "../../radar/range-response.js";

/** Longer sections spend less on their margins, and shorter ones are shared more evenly. */
const [MAX_SECTIONS, MIN_CORE_LOBES, MIN_COST] = [4, 16, 64];
/** This bounds a section's memory. */
const MAX_CORE_BINS = 128;
/** A bin this far above what noise can hold costs twice as much as a quiet one. */
const [COST_STEP_DB, NOISE_SNR_DB] = [12, 15];
/** Echoes this close to a section's own are fitted with them, and need as many bins beyond. */
const MARGIN_LOBES = 2.5;
/** A frame stays whole if its sections would search more than this many times its bins. */
const MAX_OVERLAP = 1.6;

/** From a first bin up to, but not including, another. In a whole FFT they can lie past its ends. */
export type BinSpan = readonly [start: number, end: number];

/** Bins count from the first of the run. */
export interface Section {
  /** It reports the echoes that are nearest to these. */
  core: BinSpan;
  /** The bins in which echoes are looked for: the core, and those whose sidelobes reach it. */
  searched: number[];
  loaded: BinSpan;
  /** The highest energy of a loaded bin. */
  peakEnergy: number;
  /** Of the run's budget. */
  share: number;
  /** Roughly what its fit takes, in searches. */
  cost: number;
}

export interface SectionPlan {
  /** 0 for bins with no data. */
  energies: readonly number[];
  /** What each bin holds above the noise, over the noise power. */
  snrs: readonly number[];
  wanted: BinSpan;
  wraps: boolean;
  response: RangeResponse;
  /** Half of the most bins that an echo can cross in a frame. */
  halfDrift: number;
}

/** In searches. A louder bin has more echoes, and each takes more passes, hence the square. */
const costOf = (snr: number): number =>
  1 + (Math.max(0, toDb(snr) - NOISE_SNR_DB) / COST_STEP_DB) ** 2;

export function cutIntoSections(plan: SectionPlan): Section[] {
  const { energies, snrs, wanted, response, halfDrift } = plan;
  const [start, end] = wanted;

  const costs = snrs.map(costOf);
  const shortest = Math.ceil(MIN_CORE_LOBES * response.lobeBins + 4 * halfDrift);
  const levelAt = (cut: number): number => sum(energies.slice(Math.max(0, cut - 3), cut + 3));
  const cuts: number[] = [];
  /** An equal share of what is left from a bin on. The last section's is all of it. */
  const shareFrom = (bin: number): number => {
    const leftCount = MAX_SECTIONS - cuts.length;
    return leftCount > 1 ? Math.max(sum(costs.slice(bin, end)) / leftCount, MIN_COST) : Infinity;
  };
  let fullCost = shareFrom(start);
  for (let bin = start, from = start, cost = 0; bin < end - shortest; bin++) {
    cost += costs[bin];
    if (bin - from < shortest || (cost < fullCost && bin - from < MAX_CORE_BINS)) continue;
    // The quietest place nearby, so that no strong echo is fitted twice.
    const places = indices(Math.ceil(shortest / 2)).map((back) => bin - back);
    bin = from = places.reduce((a, b) => (levelAt(b) < levelAt(a) ? b : a));
    cuts.push(from);
    cost = costs[bin];
    fullCost = shareFrom(from);
  }
  const sections = [start, ...cuts].map((first, i) =>
    surround(plan, [first, cuts[i] ?? end], 1 / (cuts.length + 1)),
  );
  const searchedCount = sum(sections.map(({ searched }) => searched.length));
  return cuts.length > 0 && searchedCount > MAX_OVERLAP * (end - start)
    ? [surround(plan, wanted, 1)]
    : sections;
}

function surround(plan: SectionPlan, core: BinSpan, share: number): Section {
  const { energies, snrs, wraps, response, halfDrift } = plan;
  const binCount = energies.length;
  const margin = Math.ceil(MARGIN_LOBES * response.lobeBins + halfDrift);
  const inRun = (bin: number): number => (bin + binCount) % binCount;
  // Once round the circle, with the core in the middle.
  const origin = wraps ? Math.floor((core[0] + core[1] - binCount) / 2) : 0;
  const searched = indices(binCount)
    .map((offset) => origin + offset)
    .filter((bin) => {
      const distance = Math.max(0, core[0] - bin, bin + 1 - core[1]);
      if (distance <= margin) return true;
      return snrs[inRun(bin)] * response.envelope(distance - halfDrift - 0.5) > 1;
    });
  let loaded: BinSpan = [searched[0] - margin, searched.at(-1)! + 1 + margin];
  if (!wraps) loaded = [Math.max(0, loaded[0]), Math.min(binCount, loaded[1])];
  // Past half the circle, the short way between two of its bins leads round the other side. That
  // matters if sidelobes can cross the gap.
  const gap = binCount - (loaded[1] - loaded[0]);
  const strongest = snrs.reduce((a, b) => Math.max(a, b));
  const isCircle =
    wraps && gap < binCount / 2 && (gap <= 0 || strongest * response.envelope(gap - halfDrift) > 1);
  if (isCircle) loaded = [0, binCount];
  const levels = indices(loaded[1] - loaded[0]).map(
    (offset) => energies[inRun(loaded[0] + offset)],
  );
  return {
    core,
    searched: searched
      .filter((bin) => energies[inRun(bin)] > 0)
      .map((bin) => (isCircle ? inRun(bin) : bin)),
    loaded,
    share,
    cost: sum(searched.map((bin) => costOf(snrs[inRun(bin)]))),
    peakEnergy: levels.reduce((a, b) => Math.max(a, b)),
  };
}
