// A peak beside a known echo, or under its errors, is first laid at that echo's door.
import { PARAMETER_COUNTS } from "../../radar/parameters.js";
import type { Explanation } from "../order/error-floor.js";
import { energyOf, recast, type Component } from "./component.js";
import { groupOf } from "./groups.js";
import { LAST, refine, ROUGH } from "./refine.js";
import type { FitState } from "./state.js";

/**
 * What a rate leaves has two lobes or more, so freeing it gains twice a peak's energy over the bins.
 * Of a second target, the rates can take at most all. This lies between.
 */
const RATES_GAIN = 1.3;

/**
 * Refits an echo that other changes have left behind.
 * @returns The echo as it now stands, or undefined if the refit took most of the peak away.
 */
export function refitIfStale(
  state: FitState,
  echo: Component,
  peak: Component,
): Component | undefined {
  if (!state.isStale(echo) || state.isLocked(echo)) return echo;
  const before = groupOf(state, [echo]);
  const { group, drop } = refine(state, before, ROUGH, energyOf(peak) / 4);
  return drop > energyOf(peak) / 2 ? undefined : group[before.indexOf(echo)];
}

/** Frees an echo's rates if they explain a peak better than a second target. Returns whether. */
export function freeRates(state: FitState, echo: Component, peak: Component): boolean {
  const { spread, equations } = state;
  if (spread === undefined || echo.size !== PARAMETER_COUNTS.acrossBins) return false;
  const needed = RATES_GAIN * spread.response.energy * energyOf(peak);
  if ((echo.ratesPromise ?? Infinity) < needed) return false;
  const { withRates } = PARAMETER_COUNTS;
  const freed = recast(echo, spread.footprintOf(echo, withRates), withRates);
  equations.buildMatrix([freed]);
  equations.buildGradient();
  echo.ratesPromise = equations.solve(0)?.predictedDrop ?? 0;
  if (echo.ratesPromise < needed) return false;
  state.swap([echo], [freed]);
  refine(state, groupOf(state, [freed]), ROUGH);
  return true;
}

/** Takes a peak that the errors of a stronger echo explain out of a bin, in the way that they call for. */
export function explainAway(
  state: FitState,
  bin: number,
  peak: Component,
  { source, cause }: Explanation,
): void {
  const refitted = refitIfStale(state, source, peak);
  if (refitted === undefined) return;
  if (cause === "channels" && !state.isAbsorbed(bin, refitted)) {
    // Absorbing takes from an echo what its refits go by, so it must be at its best by then.
    if (state.isLocked(refitted) || bin !== state.binOf(refitted))
      return state.absorb(bin, refitted);
    const group = groupOf(state, [refitted]);
    return state.absorb(
      bin,
      refine(state, group, group.length > 1 ? ROUGH : LAST).group[group.indexOf(refitted)],
    );
  }
  if (freeRates(state, refitted, peak)) return;
  if (cause === "channels") state.absorb(bin, peak);
  else state.hideIn(bin, peak);
}
