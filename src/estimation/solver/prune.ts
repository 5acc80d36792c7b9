// The backward half of RELAX: drop targets that are no longer significant after later ones came in.
import { power } from "../../math/complex.js";
import { indices } from "../../math/scalar.js";
import { explain } from "../order/error-floor.js";
import { isColoured } from "../order/order-rule.js";
import { energyOf, type Component } from "./component.js";
import { refine, ROUGH } from "./refine.js";
import type { FitState } from "./state.js";

/** What a target that is in the fit must be worth in its bin. */
function requiredOf(state: FitState, component: Component): number {
  const { order, residual } = state;
  const bin = state.binOf(component);
  // Its removal raises the residual by this much to the level where `requiredDrop` is the same.
  const share = order.requiredDrop(1, state.countIn(bin));
  return order.requiredDrop(residual.energies[bin] / (1 - share), state.countIn(bin));
}

/**
 * An echo that stands out in one bin can fade in the next, where it settles, and would be found again
 * for ever. Once a bin has dropped so many, its faded echoes stay subtracted.
 */
const MAX_FADED = 3;

/**
 * Drops the members of a group whose whole echo is worth too little. This needs no refit to decide.
 * @param isTrial Whether to do only what `FitState.swap` can undo.
 */
export function dropFaded(state: FitState, group: readonly Component[], isTrial = false): void {
  const faded = group.filter((member) => !(energyOf(member) > requiredOf(state, member)));
  for (const member of faded) {
    const mayHide = state.spread !== undefined && !isTrial && energyOf(member) > 0;
    if (mayHide && state.bins[state.binOf(member)].faded++ >= MAX_FADED) state.hide(member);
    else state.swap([member], []);
  }
}

/**
 * Drops one member of a group that the others can stand in for. Wald's statistic names the suspects,
 * and a refit without each decides, because the statistic undervalues the members of a close pair.
 * @returns The rest of the group, or undefined if it found none.
 */
export function dropRedundant(state: FitState, group: Component[]): Component[] | undefined {
  const { equations, order, residual, spread } = state;
  if (order.isFixed || group.length < 2) return undefined;
  // Energies over all of an echo's bins are this many times those in its own.
  const binsWorth = spread?.response.energy ?? 1;
  equations.buildMatrix(group);
  const worth = equations
    .variances()
    .map(({ amplitude }, k) => (2 * power(group[k].amplitude)) / amplitude / binsWorth);
  const suspects = indices(group.length).filter((k) => worth[k] < requiredOf(state, group[k]));
  for (const k of suspects.sort((a, b) => worth[a] - worth[b])) {
    const bin = state.binOf(group[k]);
    const [rss, count] = [residual.energies[bin], state.countIn(bin)];
    const removal = state.swap([group[k]], []);
    const refit = refine(
      state,
      group.filter((_, l) => l !== k),
      ROUGH,
    );
    const loss = -(removal + refit.drop) / binsWorth;
    if (order.likelihoodMargin(rss + loss, rss, count) <= 0) return refit.group;
    state.swap(refit.group, group);
  }
  return undefined;
}

/** Hides each target that its beam's noise or the errors of stronger ones explain, as they stand now. */
export function hideExplained(state: FitState): void {
  const { order, residual, signatures, spread } = state;
  if (order.isFixed || (spread === undefined && state.errorPower === 0)) return;
  const isNoise = (component: Component, bin: number): boolean => {
    const beam = residual.beamNoise(bin, signatures.place(component));
    return (
      isColoured(beam, state.noisePower(bin)) && order.beamMargin(energyOf(component), beam) < 0
    );
  };
  for (const component of [...state.components]) {
    const bin = state.binOf(component);
    const stronger = state.around(bin).filter((other) => energyOf(other) > energyOf(component));
    const isError = explain(state, bin, component, stronger, 0) !== undefined;
    if (isError || (spread !== undefined && isNoise(component, bin))) state.hide(component);
  }
}
