import type { DesignResult } from "../../contract/design.js";
import { SlowtimeError } from "../../contract/errors.js";
import type { Warning } from "../../contract/warnings.js";
import { power, type ComplexMatrix } from "../../math/complex.js";
import { toDb } from "../../math/scalar.js";
import type { SceneScatterer } from "../../radar/scene.js";
import { PARAMETERS } from "./bin-bound.js";
import { Bounds, transmittedBlock, type Context } from "./bounds.js";

export interface DesignTarget extends SceneScatterer {
  rangeBin: number;
  /** Its bin's noise, relative to the other bins'. */
  noisePower: number;
}

/** Targets by range bin. No bin is empty. */
export type Bins = readonly (readonly DesignTarget[])[];

/** The bounds of weaker echoes overflow. */
const MIN_ECHO_POWER = 1e-200;

const keepIf = (bins: Bins, test: (target: DesignTarget, g: number, k: number) => boolean): Bins =>
  bins
    .map((targets, g) => targets.filter((target, k) => test(target, g, k)))
    .filter((targets) => targets.length > 0);

/**
 * The targets whose bounds are finite under the configured code, and a warning about the others.
 * @throws SlowtimeError if that leaves nothing to design for.
 */
export function selectTargets(context: Context, given: Bins): { bins: Bins; warnings: Warning[] } {
  const visible = keepIf(
    given,
    ({ u, amplitude }) => Math.abs(u) < 1 && power(amplitude) >= MIN_ECHO_POWER,
  );
  const bins = context.arena.scope(() => {
    const code = transmittedBlock(context, context.radar.code);
    const bounds = new Bounds(context, visible).update(code);
    return keepIf(visible, (_, g, k) => bounds.bins[g].isIdentifiable(k));
  });
  const kept = new Set(bins.flat());
  const leftOut = given.flat().filter((target) => !kept.has(target));
  const cause =
    `The bounds of ${nameTargets(leftOut)} are infinite: targets coincide, lie at endfire or in ` +
    `a null, have no echo, or stand still under estimator.removeStatic.`;
  if (![...kept].some(({ weight }) => weight > 0)) {
    throw new SlowtimeError(
      "DESIGN_IMPOSSIBLE",
      leftOut.length > 0
        ? `${cause} That leaves none to design for. Give a distinct target with a weight above 0.`
        : "targets is empty, or every weight is 0. Give a target with a weight above 0.",
    );
  }
  const warnings = leftOut.length > 0 ? [leftOutWarning(leftOut, cause)] : [];
  return { bins, warnings };
}

function nameTargets(targets: readonly DesignTarget[]): string {
  const names = targets.slice(0, 5).map(({ index }) => `targets[${index}]`);
  return names.join(", ") + (targets.length > 5 ? ` and ${targets.length - 5} more` : "");
}

export function leftOutWarning(targets: readonly { rangeBin: number }[], cause: string): Warning {
  return {
    code: "TARGETS_LEFT_OUT",
    message: `${cause} The design treats the others as if they were alone.`,
    rangeBins: [...new Set(targets.map(({ rangeBin }) => rangeBin))].sort((a, b) => a - b),
  };
}

/** The gains of `count` targets under a code, each where it stands. Null for those not in `bins`. */
export function targetGains(
  context: Context,
  bins: Bins,
  code: ComplexMatrix,
  count: number,
): DesignResult["targets"] {
  const bounds = new Bounds(context, bins);
  const [before, after] = [context.radar.code, code].map((each) =>
    bounds.update(transmittedBlock(context, each)).bins.map((bin) => bin.variances.slice()),
  );
  const gains: DesignResult["targets"] = Array.from({ length: count }, () => ({
    azimuthGainDb: null,
    dopplerGainDb: null,
  }));
  bins.forEach((targets, g) => {
    const gainDb = (p: number): number => toDb(before[g][p] / after[g][p]);
    targets.forEach(({ index }, k) => {
      const first = PARAMETERS * k;
      gains[index] = { azimuthGainDb: gainDb(first), dopplerGainDb: gainDb(first + 1) };
    });
  });
  return gains;
}
