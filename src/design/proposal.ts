import { CODE_LOOP_DEFAULTS, type DesignResult } from "../contract/design.js";
import type { Target } from "../contract/targets.js";
import type { ComplexMatrix } from "../math/complex.js";
import { toRadians } from "../math/scalar.js";
import { codeIdOf } from "../radar/codes.js";
import type { Radar } from "../radar/radar.js";
import { findCoverage } from "./guards/coverage.js";
import { withProblem } from "./problem.js";
import { leftOutWarning, type Bins, type DesignTarget } from "./objective/targets.js";
import { designWork, MAX_WORK } from "./work.js";

/** More targets share the transmit power so thinly that a design gains little. */
const MAX_TARGETS = 24;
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
  targets: readonly Target[],
  checkpoint: () => void = () => {},
): DesignResult | undefined {
  const { design, codeLoop = CODE_LOOP_DEFAULTS } = radar.settings;
  const ranked = rankTargets(targets);
  const count = countAffordable(radar, ranked);
  return withProblem(radar, byBin(ranked.slice(0, count)), design, checkpoint, (problem) => {
    const [code, rival] = [problem.solve(), current ?? radar.code];
    const improvementDb = problem.gainDbOf(code) - problem.gainDbOf(rival);
    if (!(improvementDb >= codeLoop.minImprovementDb)) return undefined;
    if (codeIdOf(code) === codeIdOf(rival)) return undefined;

    const result = problem.describe(code, targets.length);
    const cause = `The code loop designs for the ${count} strongest of ${targets.length} targets.`;
    if (count < targets.length) result.warnings.push(leftOutWarning(ranked.slice(count), cause));
    return result;
  });
}

/** The strongest first. */
function rankTargets(targets: readonly Target[]): DesignTarget[] {
  const loudest = targets.reduce((peak, { noisePower }) => Math.max(peak, noisePower), 0);
  return targets
    .map(({ azimuthDeg, dopplerRad, amplitude, rangeBin, noisePower }, index) => ({
      u: Math.sin(toRadians(azimuthDeg ?? 0)),
      dopplerRad,
      amplitude,
      rangeBin,
      noisePower: loudest > 0 ? noisePower / loudest : 1,
      index,
      weight: 1,
    }))
    .sort((a, b) => targets[b.index].snrDb - targets[a.index].snrDb);
}

function countAffordable(radar: Radar, ranked: readonly DesignTarget[]): number {
  const coverage = findCoverage(radar);
  const isAffordable = (count: number): boolean => {
    const sizes = byBin(ranked.slice(0, count)).map((targets) => targets.length);
    const { products, elements } = designWork(radar, coverage, sizes, radar.settings.design);
    return products <= MAX_PRODUCTS && elements <= MAX_WORK.elements;
  };
  let count = Math.min(ranked.length, MAX_TARGETS);
  while (count > 1 && !isAffordable(count)) count--;
  return count;
}

function byBin(targets: readonly DesignTarget[]): Bins {
  const rangeBins = new Set(targets.map(({ rangeBin }) => rangeBin));
  return [...rangeBins].map((bin) => targets.filter(({ rangeBin }) => rangeBin === bin));
}
