// The forward half of RELAX: from one search of a bin, take every peak that proves to be a target.
import { explain, type Explanation } from "../order/error-floor.js";
import { isColoured } from "../order/order-rule.js";
import { Candidates, COUPLED_SHARE, crowdedRuns } from "./candidates.js";
import { componentOf, energyOf, type Component } from "./component.js";
import { areCoupled, groupOf, isCoupledToAny, partition } from "./groups.js";
import { explainAway, freeRates, refitIfStale } from "./improve.js";
import { locate } from "./locate.js";
import { dropFaded } from "./prune.js";
import { fitAmplitudes, refine, ROUGH } from "./refine.js";
import { bestStart } from "./split.js";
import type { FitState } from "./state.js";

/**
 * Searches a bin once. Adds the targets that are significant and refits them, or else deals with the
 * strongest peak that belongs to a known echo.
 * @param isTrial Whether to do only what `FitState.swap` can undo.
 * @returns Whether the fit changed.
 */
export function grow(state: FitState, bin: number, isTrial = false): boolean {
  const { residual, tables, spread } = state;
  const record = state.bins[bin];
  const required = state.requiredDrop(bin);
  record.searchedEnergy = residual.energies[bin];
  if (required >= residual.energies[bin]) return false;
  const candidates = new Candidates(state, bin);
  if (candidates.isEmpty) return false;

  // Targets mask each other by raising the residual, so a run of them may be significant where its
  // first is not. Keep the run with the highest total margin.
  const run: Component[] = [];
  const sources = state.around(bin);
  let margin = 0;
  let bestMargin = 0;
  let keptCount = 0;
  let deferred: { peak: Component; explanation: Explanation | undefined } | undefined;
  for (let found = candidates.next(); found !== undefined; found = candidates.next()) {
    const isStrong = found.energy > required;
    const peak = componentOf(found);
    const explanation = explain(state, bin, peak, sources, isStrong ? required : 0);
    if (explanation !== undefined) {
      if (isTrial || !isStrong || run.includes(explanation.source)) continue;
      deferred ??= { peak, explanation };
    } else if (spread && isCoupledToAny(state, sources, peak)) {
      if (keptCount > 0 || isCoupledToAny(state, run, peak)) continue;
      const least = -COUPLED_SHARE * tables.threshold;
      if (!deferred && marginOf(state, bin, peak, candidates.samples, run.length) < least) continue;
      deferred ??= { peak, explanation };
    } else {
      if (record.held + run.length >= tables.capacity) break;
      margin += marginOf(state, bin, peak, candidates.samples, run.length);
      candidates.subtract(peak);
      run.push(peak);
      sources.push(peak);
      if (margin > bestMargin) {
        bestMargin = margin;
        keptCount = run.length;
      }
    }
    // The strongest peak decides. What its neighbour leaves can pass for the weaker ones.
    if (deferred !== undefined && run.length === 0) break;
  }
  if (keptCount > 0) return add(state, bin, run.slice(0, keptCount), isTrial);
  if (deferred === undefined) return !spread && addJointly(state, bin, run);
  if (deferred.explanation === undefined) return addBeside(state, bin, deferred.peak, isTrial);
  explainAway(state, bin, deferred.peak, deferred.explanation);
  return true;
}

/**
 * A candidate's likelihood margin: the lesser of the bin's and its own beam's.
 * @param samples The bin that holds the samples of `bin`, less so many candidates.
 */
function marginOf(
  state: FitState,
  bin: number,
  candidate: Component,
  samples: number,
  takenCount: number,
): number {
  const { residual, order, signatures } = state;
  const count = state.countIn(bin) + takenCount + 1;
  const energy = energyOf(candidate);
  const rest = Math.max(0, residual.energies[samples] - energy);
  const margin = order.likelihoodMargin(residual.energies[samples], rest, count);
  if (state.spread === undefined) return margin;
  const signature = signatures.projected(signatures.try(candidate));
  const beam = residual.beamNoise(samples, signature, candidate.amplitude);
  if (!isColoured(beam, order.noisePower(rest, count))) return margin;
  // The rest of the beam may be echoes yet to be fitted. `hideExplained` asks the full price.
  return Math.min(margin, order.beamMargin(energy, beam) + order.threshold / 2);
}

function add(state: FitState, bin: number, candidates: Component[], isTrial: boolean): boolean {
  const count = state.components.length;
  const added: Component[] = [];
  for (const candidate of candidates) {
    added.push(locate(state, candidate));
    state.swap([], added.slice(-1));
  }
  for (const seeds of partition(state, added)) {
    const left = seeds.filter((seed) => state.components.includes(seed));
    if (left.length > 0)
      dropFaded(state, refine(state, groupOf(state, left), ROUGH).group, isTrial);
  }
  // The echo may have settled in another bin, and left this one with the rest of its peaks.
  if (state.components.length > count) state.bins[bin].searchedEnergy = NaN;
  return true;
}

/** Takes a peak beside a known echo for a second target only if that echo cannot account for it. */
function addBeside(state: FitState, bin: number, candidate: Component, isTrial: boolean): boolean {
  let source: Component | undefined;
  for (const other of state.around(bin)) {
    if (!areCoupled(state, other, candidate)) continue;
    if (!source || state.energyIn(other, bin) > state.energyIn(source, bin)) source = other;
  }
  const refitted = refitIfStale(state, source!, candidate);
  if (refitted === undefined || freeRates(state, refitted, candidate)) return true;
  if (state.bins[bin].held >= state.tables.capacity) return false;
  if (tryJointly(state, bin, [candidate], refitted, isTrial)) return true;
  // A peak that no echo can take would stand in the way of the weaker ones for good.
  if (energyOf(candidate) <= state.requiredDrop(bin)) return false;
  state.hideIn(bin, candidate);
  return true;
}

/**
 * Gives candidates that are not significant on their own a joint refit, where that can change the
 * verdict: beside a target, or when so few samples hold them that they disturb each other.
 */
function addJointly(state: FitState, bin: number, candidates: Component[]): boolean {
  const coupled = candidates.find((each) => isCoupledToAny(state, state.components, each));
  if (coupled !== undefined && tryJointly(state, bin, [coupled])) return true;
  return crowdedRuns(state, bin, candidates.map(energyOf)).some((count) =>
    tryJointly(state, bin, candidates.slice(0, count)),
  );
}

/**
 * Adds candidates, refits, and keeps the result if all are then significant.
 * @param source A known echo beside which the one candidate may really lie.
 */
function tryJointly(
  state: FitState,
  bin: number,
  candidates: Component[],
  source?: Component,
  isTrial = false,
): boolean {
  const { order, residual } = state;
  const rss = residual.energies[bin];
  const count = state.countIn(bin) + candidates.length;
  const peaks: Component[] = [];
  for (const candidate of candidates) peaks.push(locate(state, candidate));
  const added = source ? [bestStart(state, peaks[0], source)] : peaks;
  state.swap([], added);
  const before = groupOf(state, added);
  const { group } = refine(
    state,
    added[0] === peaks[0] ? before : fitAmplitudes(state, before).group,
    ROUGH,
  );
  const margin = order.likelihoodMargin(rss, residual.energies[bin], count);
  if (margin > (candidates.length - 1) * order.threshold) {
    dropFaded(state, group, isTrial);
    return true;
  }
  const restored = before.filter((member) => !added.includes(member));
  state.swap(group, restored);
  for (const member of restored) member.fittedAt = state.clock;
  return false;
}
