// A way out of wrong minima. Under a code with high sidelobes (Zadoff-Chu's reach −0.6 dB), other
// targets can lift an alias above the true peak. A few aliases at one azimuth then stand in for the
// target together, a cluster of weak ghosts mops up what they leave, and no step of any one helps.

import { spanOf } from "../../math/scalar.js";
import { angleCells, cellsBetween } from "../../radar/search-area.js";
import { componentOf, strongestFirst, type Candidate, type Component } from "./component.js";
import { costOf } from "./cost.js";
import { groupByDoppler, groupOf } from "./groups.js";
import { grow } from "./grow.js";
import { locate } from "./locate.js";
import { polish } from "./polish.js";
import { dropFaded } from "./prune.js";
import { refine, ROUGH } from "./refine.js";
import { costWith, replaceByPair } from "./split.js";
import type { FitState } from "./state.js";

/** Targets this close in azimuth, at any Doppler shift, are searched for again together. */
const GROUP_CELLS = 1.5;
/** A peak this close to a target is that target. */
const SAME_CELLS = 0.3;
/** A target with so many weaker ones in its receive beam may be the head of a cluster of ghosts. */
const CLUSTER_SIZE = 7;
/** The head of a cluster is challenged by this many peaks, down to this share of the highest. */
const [MAX_ALTERNATIVES, ALTERNATIVE_SHARE] = [4, 0.5];
const MAX_ROUNDS = 4;

interface Suspects {
  members: Component[];
  isGhostCluster: boolean;
}

/**
 * Takes groups of a bin's targets out in turn, searches again with all the others subtracted, and
 * rebuilds the fit from any new peak.
 * @returns Whether it found a fit of lower cost. Otherwise the fit is as it was.
 */
export function escapeLocalMinimum(state: FitState, bin: number): boolean {
  const original = [...state.components];
  const cost = costOf(state);
  /** Brings the fit to these components, and leaves alone those that it has. */
  const restore = (wanted: Component[]): void => {
    const removed = state.components.filter((each) => !wanted.includes(each));
    const added = wanted.filter((each) => !state.components.includes(each));
    state.swap(removed, added);
  };
  for (const { members, isGhostCluster } of findSuspects(state, bin)) {
    if (state.budgetUs <= 0) break;
    const others = original.filter((each) => !members.includes(each));
    restore(others);
    for (const found of findAlternatives(state, bin, members, isGhostCluster)) {
      restore(others);
      const alternative = locate(state, componentOf(found));
      state.swap([], [alternative]);
      dropFaded(state, refine(state, groupOf(state, [alternative]), ROUGH).group, true);
      for (let round = 1; costOf(state) >= cost - 1; round++) {
        if (round >= Math.min(members.length, MAX_ROUNDS) || !grow(state, bin, true)) break;
      }
      if (costOf(state) < cost - 1) {
        state.bins[bin].searchedEnergy = NaN;
        return true;
      }
    }
  }
  restore(original);
  state.bins[bin].searchedEnergy = state.residual.energies[bin];
  return false;
}

/** Tries a close pair in place of the targets of each cell. Returns whether one had a lower cost. */
export function escapeToPair(state: FitState, bin: number): boolean {
  for (const members of groupByDoppler(state, rankedIn(state, bin))) {
    if (members.length < 2 || state.budgetUs <= 0) continue;
    const cost = costWith(state, members);
    const pair = replaceByPair(state, bin, members);
    if (pair === undefined) continue;
    if (costWith(state, pair) < cost - 1) {
      state.bins[bin].searchedEnergy = NaN;
      return true;
    }
    state.swap(pair, members);
  }
  return false;
}

/** The targets that a bin holds, strongest first. */
function rankedIn(state: FitState, bin: number): Component[] {
  const isInBin = (each: Component): boolean => (state.spread?.distance(each, bin) ?? 0) < 1;
  return state.components.filter(isInBin).sort(strongestFirst);
}

/** Each azimuth's targets, strongest first; then each cluster of ghosts. */
function findSuspects(state: FitState, bin: number): Suspects[] {
  const { area, model } = state.tables;
  const receiveBeamCells = area.apertureLambda / spanOf(model.rxPositionsLambda);
  const ranked = rankedIn(state, bin);
  const groups: Suspects[] = [];
  const clusters: Suspects[] = [];
  ranked.forEach((head, rank) => {
    if (groups.some(({ members }) => members.includes(head))) return;
    const members = ranked.filter((each) => angleCells(area, head, each) < GROUP_CELLS);
    groups.push({ members, isGhostCluster: false });
    const followers = ranked
      .slice(rank)
      .filter((each) => angleCells(area, head, { u: each.u, v: head.v }) < receiveBeamCells);
    if (followers.length <= CLUSTER_SIZE) return;
    clusters.push({ members: [...new Set([...members, ...followers])], isGhostCluster: true });
  });
  return [...groups, ...clusters];
}

/** The peaks that are worth a try in place of some targets, which the fit must be without. */
function findAlternatives(
  state: FitState,
  bin: number,
  members: Component[],
  isGhostCluster: boolean,
): Candidate[] {
  const { search, tables } = state;
  const floor = state.scan(bin) * (isGhostCluster ? ALTERNATIVE_SHARE : 1);
  const isNew = (peak: Candidate): boolean =>
    peak.energy > floor &&
    members.every((each) => cellsBetween(tables.area, each, peak) > SAME_CELLS);
  return search
    .peaksAbove(floor * search.scalloping)
    .map((peak) => polish(state, bin, peak, floor))
    .sort((a, b) => b.energy - a.energy)
    .slice(0, isGhostCluster ? MAX_ALTERNATIVES : 1)
    .filter(isNew);
}
