import { CODE_LOOP_DEFAULTS, type DesignResult } from "../contract/design.js";
import type { ComplexMatrix } from "../math/complex.js";
import { codeIdOf } from "../radar/codes.js";
import type { Radar } from "../radar/radar.js";
import { findCoverage } from "./guards/coverage.js";
import { withProblem } from "./problem.js";
import { leftOutWarning, type Bins, type DesignTarget } from "./objective/targets.js";
import type { Shortlist } from "./shortlist.js";
import { designWork, MAX_WORK } from "./work.js";

/** A design that takes longer than about a second is stale when it arrives. */
const MAX_PRODUCTS = 1e9;

/**
 * One step of the code loop: a design for a frame's strongest targets.
 * @param radar Under its configured code, against which the result's gains are given.
 * @param current The newest proposal, if there is one.
 * @returns Nothing, unless the design beats the current code by `codeLoop.minImprovementDb`.
 * @throws SlowtimeError as `designCode` does.
 */
export function proposeCode(
  radar: Radar,
  current: ComplexMatrix | undefined,
  { strongest, targetCount, otherBins }: Shortlist,
  checkpoint: () => void = () => {},
): DesignResult | undefined {
  const { design, codeLoop = CODE_LOOP_DEFAULTS } = radar.settings;
  const count = countAffordable(radar, strongest);
  return withProblem(radar, byBin(strongest.slice(0, count)), design, checkpoint, (problem) => {
    const [code, rival] = [problem.solve(), current ?? radar.code];
    const improvementDb = problem.gainDbOf(code) - problem.gainDbOf(rival);
    if (!(improvementDb >= codeLoop.minImprovementDb)) return undefined;
    if (codeIdOf(code) === codeIdOf(rival)) return undefined;

    const result = problem.describe(code, targetCount);
    const cause = `The code loop designs for the ${count} strongest of ${targetCount} targets.`;
    const others = [
      ...strongest.slice(count),
      ...Array.from(otherBins, (rangeBin) => ({ rangeBin })),
    ];
    if (count < targetCount) result.warnings.push(leftOutWarning(others, cause));
    return result;
  });
}

function countAffordable(radar: Radar, ranked: readonly DesignTarget[]): number {
  const coverage = findCoverage(radar);
  const isAffordable = (count: number): boolean => {
    const sizes = byBin(ranked.slice(0, count)).map((targets) => targets.length);
    const { products, elements } = designWork(radar, coverage, sizes, radar.settings.design);
    return products <= MAX_PRODUCTS && elements <= MAX_WORK.elements;
  };
  let count = ranked.length;
  while (count > 1 && !isAffordable(count)) count--;
  return count;
}

function byBin(targets: readonly DesignTarget[]): Bins {
  const rangeBins = new Set(targets.map(({ rangeBin }) => rangeBin));
  return [...rangeBins].map((bin) => targets.filter(({ rangeBin }) => rangeBin === bin));
}
