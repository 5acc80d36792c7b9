import { cellsInAngle, cellsInDoppler } from "../../radar/search-area.js";
import { maxCancellation } from "../order/error-floor.js";
import { PRECISION } from "../order/order-rule.js";
import { energyOf, recast, type Component } from "./component.js";
import type { Step } from "./normal-equations.js";
import type { FitState } from "./state.js";

/**
 * A close pair creeps along a curved valley, and needs the more steps the more it may cancel. So
 * channel errors, which forbid that, also cut the steps: from 60 to 5.
 */
const [MAX_ITERATIONS, ITERATIONS_PER_CANCELLATION] = [60, 2.5];

/** A refit may outgrow its footprints this many times. */
const MAX_WIDENINGS = 3;
/** In fewer samples than this, a few noise powers would be much of the whole residual. */
const MIN_SAMPLES = 200;
/** A step went as promised if it gained this share of its predicted drop. */
const TRUSTED_SHARE = 0.5;
const GROWTH = 1.1;
/** Steps stay good with Gram blocks from this far away, unless two targets are this close. */
const [SLACK_CELLS, CLOSE_CELLS] = [0.04, 0.6];
const [MIN_DAMPING, FIRST_DAMPING, MAX_DAMPING] = [1e-10, 1e-6, 1e4];

/** How far to converge, in units of the noise power. A drop of 1 is one standard error's worth. */
export interface Tolerance {
  /** Stop before a step that promises less. */
  promised: number;
  /** Stop after a step that gained less. */
  gained: number;
}

/** Enough to see what else the residual holds. */
export const ROUGH: Tolerance = { promised: 4, gained: 20 };
/** For an echo that will not be refitted: its variances are then a tenth above their bounds. */
export const LAST: Tolerance = { promised: 0.25, gained: 0 };
/** Every parameter within a seventh of its standard error. */
export const FINE: Tolerance = { promised: 0.01, gained: 0 };

/** The components that took a group's place, in its order. */
export interface Refit {
  group: Component[];
  /** By how much the residual's energy fell. */
  drop: number;
}

/**
 * Refits a group of the state's components together, by Levenberg-Marquardt.
 * @param leastDrop It takes no step that promises less than this energy, whatever the noise.
 */
export function refine(
  state: FitState,
  start: Component[],
  tolerance: Tolerance,
  leastDrop = 0,
): Refit {
  const refit = { group: start, drop: 0 };
  for (let round = 0; start.length > 0; round++) {
    descend(state, refit, tolerance, leastDrop);
    if (round === MAX_WIDENINGS || !widen(state, refit, tolerance)) break;
  }
  for (const member of refit.group) member.fittedAt = state.clock;
  return refit;
}

function descend(state: FitState, refit: Refit, tolerance: Tolerance, leastDrop: number): void {
  const { equations } = state;
  let damping = FIRST_DAMPING;
  let slackCells = hasClosePair(state, refit.group) ? 0 : SLACK_CELLS;
  let previous = refit.group;
  let built: Component[] | undefined;
  const limit = Math.min(
    MAX_ITERATIONS,
    ITERATIONS_PER_CANCELLATION * maxCancellation(state.errorPower, state.spread !== undefined),
  );
  for (let i = 0; damping < MAX_DAMPING; i++) {
    state.spend(stepUs(state, refit.group));
    if (built !== refit.group || !equations.isExact) equations.buildMatrix(refit.group, slackCells);
    if (previous !== refit.group && cancels(state, refit.group)) {
      move(state, refit, previous);
      return;
    }
    if (i >= limit) return;
    if (built !== refit.group) equations.buildGradient();
    built = previous = refit.group;

    const noisePower = noiseLevel(state, refit.group);
    const { isExact } = equations;
    const step = equations.solve(damping);
    if (
      step !== undefined &&
      step.predictedDrop < Math.max(tolerance.promised * noisePower, leastDrop)
    ) {
      if (isExact || tolerance !== FINE) return;
      slackCells = 0;
      continue;
    }

    let drop = 0;
    if (step !== undefined) {
      drop = move(state, refit, step.group);
      if (drop < TRUSTED_SHARE * step.predictedDrop && hasClosePair(state, step.group)) {
        drop += refitAmplitudes(state, refit);
        built = undefined;
      }
      if (!(drop > 0)) move(state, refit, previous);
    }
    if (step === undefined || !(drop > 0)) {
      // The fault is the stale matrix's if there is one, and else the linear model's.
      if (isExact) damping = Math.max(10 * damping, 1e-4);
      slackCells = 0;
      continue;
    }
    const wentAsPromised = drop > TRUSTED_SHARE * step.predictedDrop;
    damping = wentAsPromised ? Math.max(damping / 10, MIN_DAMPING) : 3 * damping;
    // Echoes that have grown may now cancel, which only the next matrix shows.
    const hasGrown =
      refit.group.length > 1 &&
      refit.group.some((member, k) => energyOf(member) > GROWTH * energyOf(previous[k]));
    if (wentAsPromised && !hasGrown && drop < tolerance.gained * noisePower) return;
  }
}

function move(state: FitState, refit: Refit, group: Component[]): number {
  const drop = state.swap(refit.group, group);
  refit.group = group;
  refit.drop += drop;
  return drop;
}

/**
 * The amplitudes of close targets change with their places along a sharp curve, which a step
 * overshoots. Solving for them anew puts the fit back on it (variable projection).
 */
function refitAmplitudes(state: FitState, refit: Refit): number {
  state.equations.buildMatrix(refit.group);
  state.equations.buildGradient();
  const step: Step | undefined = state.equations.solve(MIN_DAMPING, "amplitudes");
  return step === undefined ? 0 : move(state, refit, step.group);
}

/** Solves for a group's amplitudes alone. */
export function fitAmplitudes(state: FitState, group: Component[]): Refit {
  const refit = { group, drop: 0 };
  refitAmplitudes(state, refit);
  return refit;
}

/** Gives members the footprints that they need now. Returns whether that calls for another descent. */
function widen(state: FitState, refit: Refit, tolerance: Tolerance): boolean {
  const { spread } = state;
  if (spread === undefined) return false;
  const { group, drop: before } = refit;
  for (let k = 0; k < group.length; k++) {
    const footprint = spread.footprintOf(group[k]);
    if (spread.covers(group[k].footprint, footprint)) continue;
    const wider = recast(group[k], footprint);
    refit.drop += state.swap([group[k]], [wider]);
    refit.group = refit.group.slice();
    refit.group[k] = wider;
  }
  if (refit.group === group) return false;
  return Math.abs(refit.drop - before) > tolerance.promised * noiseLevel(state, refit.group);
}

/**
 * What a drop of the residual is measured against: the noise, and in a group also what the channel
 * errors of its strongest member put into each dimension. They do not move a lone echo's range.
 */
function noiseLevel(state: FitState, group: readonly Component[]): number {
  const bin = state.binOf(group[0]);
  const rss = Math.max(state.residual.energies[bin], PRECISION);
  let strongest = 0;
  for (const member of group) strongest = Math.max(strongest, energyOf(member));
  const errorPower = group.length > 1 ? state.errorPower : 0;
  const inOneDimension = (errorPower * strongest) / state.residual.channelCount;
  return Math.min(state.noisePower(bin), rss / MIN_SAMPLES) + inOneDimension;
}

function hasClosePair({ tables, spread }: FitState, group: readonly Component[]): boolean {
  for (let k = 1; k < group.length; k++) {
    for (let l = 0; l < k; l++) {
      const a = group[k];
      const b = group[l];
      const inAngle = cellsInAngle(tables.area, a.u - b.u, a.v - b.v);
      const inDoppler = cellsInDoppler(tables.area, a.dopplerRad - b.dopplerRad);
      if (inAngle ** 2 + inDoppler ** 2 >= CLOSE_CELLS ** 2) continue;
      if (!spread || Math.abs(spread.offset(a.rangeBin, b.rangeBin)) < spread.response.lobeBins)
        return true;
    }
  }
  return false;
}

/** Whether two members, or all, cancel by more than the model's accuracy can vouch for. */
function cancels(state: FitState, group: readonly Component[]): boolean {
  const { equations } = state;
  const limit = maxCancellation(state.errorPower, state.spread !== undefined);
  if (limit === Infinity || group.length === 1) return false;
  let allApart = 0;
  let allShared = 0;
  for (let k = 0; k < group.length; k++) {
    allApart += equations.overlap(k, k);
    for (let l = 0; l < k; l++) {
      const apart = equations.overlap(k, k) + equations.overlap(l, l);
      const shared = 2 * equations.overlap(k, l);
      if (apart > limit * (apart + shared)) return true;
      allShared += shared;
    }
  }
  return allApart > limit * (allApart + allShared);
}

/** Roughly the microseconds of one iteration. */
function stepUs({ tables }: FitState, group: readonly Component[]): number {
  const { chirpCount, rxCount } = tables;
  let rows = group.length ** 2;
  for (const { footprint } of group) rows += 2 * rxCount * footprint.count;
  return 2 * group.length + (rows * chirpCount) / 600 + group.length ** 3 / 300;
}
