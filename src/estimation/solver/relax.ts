import { indices } from "../../math/scalar.js";
import { hasElevation } from "../../radar/search-area.js";
import type { Component } from "./component.js";
import { costOf } from "./cost.js";
import { escapeLocalMinimum, escapeToPair } from "./escape.js";
import { partition } from "./groups.js";
import { grow } from "./grow.js";
import { dropFaded, dropRedundant, hideExplained } from "./prune.js";
import { FINE, LAST, refine, ROUGH } from "./refine.js";
import type { FitState } from "./state.js";

/** "converged" if no bin holds anything more, or "out-of-work" if the budget ended first. */
export type StopReason = "converged" | "out-of-work";

/**
 * Brings a fit to the maximum-likelihood echoes of its bins: the minimum of ‖X − Σ_k x_k‖² over the
 * model of radar/parameters.ts, at the order that the state's rule accepts.
 *
 * This is RELAX (Li and Stoica, IEEE Trans. Signal Processing 44(2), 1996) with its cycle of
 * single-target searches replaced by joint refits, which are cheaper and also resolve close pairs.
 * @param searched The bins to search. Echoes found there are fitted in the others too.
 */
export function relax(state: FitState, searched = indices(state.bins.length)): StopReason {
  const examined = new Set<number>();
  const settled = new Set<Component>();
  for (let lowestCost = Infinity; ;) {
    const stopReason = growFully(state, searched);
    if (state.components.length === 0) return stopReason;
    if (escape(state, searched, examined)) continue;
    settle(state, settled);
    const cost = costOf(state);
    const isDone = stopReason === "out-of-work" || cost > lowestCost - 1;
    if (isDone || !searched.some((bin) => state.needsSearch(bin))) return stopReason;
    lowestCost = cost;
  }
}

/**
 * Searches and refits until no bin has more. The bin that holds most goes first, so an echo is known
 * by the time that its sidelobes and its errors come up.
 */
function growFully(state: FitState, searched: readonly number[]): StopReason {
  const { energies } = state.residual;
  for (;;) {
    let next = -1;
    for (const bin of searched) {
      if ((next < 0 || energies[bin] > energies[next]) && state.needsSearch(bin)) next = bin;
    }
    if (next < 0) return "converged";
    if (state.budgetUs <= 0) return "out-of-work";
    grow(state, next);
  }
}

/** Tries each bin in which an alias may have passed for a target. Returns whether one had. */
function escape(state: FitState, searched: readonly number[], examined: Set<number>): boolean {
  const { hasHighSidelobes } = state.search;
  const isPlanar = hasElevation(state.tables.area);
  if (!hasHighSidelobes && !isPlanar) return false;
  return searched.some((bin) => {
    const { held, spent } = state.bins[bin];
    // What was subtracted unreported cannot be taken back, so such a bin keeps its first answer.
    if (examined.has(bin) || spent > 0 || held < 2) return false;
    if (isPlanar && escapeToPair(state, bin)) return true;
    if (hasHighSidelobes && escapeLocalMinimum(state, bin)) return true;
    if (state.spread !== undefined) examined.add(bin);
    return false;
  });
}

/**
 * Converges every group, and drops the targets that are then needless.
 * @param settled The members of the groups that have been through this.
 */
function settle(state: FitState, settled: Set<Component>): void {
  const free = state.components.filter((component) => !state.isLocked(component));
  for (const start of partition(state, free)) {
    // Across bins, the last step is left to the whitened fit.
    const isLone = state.spread !== undefined && start.length === 1;
    const isDone = (member: Component): boolean =>
      (isLone || settled.has(member)) && !state.isStale(member);
    if (state.spread && start.every(isDone)) continue;
    const tolerance = state.spread ? (isLone ? ROUGH : LAST) : FINE;
    for (let rest: Component[] | undefined = start; rest !== undefined;) {
      const { group } = refine(state, rest, tolerance);
      rest = dropRedundant(state, group);
      if (rest === undefined) for (const member of group) settled.add(member);
    }
  }
  dropFaded(
    state,
    state.components.filter((component) => !state.isLocked(component)),
  );
  hideExplained(state);
}
