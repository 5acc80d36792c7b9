// Under TDM, BPM or DDM, a target beyond the search area comes out as ghosts inside it, all at one
// Doppler shift.
import { energy, scale } from "../../math/complex.js";
import { sum, TWO_PI, wrap } from "../../math/scalar.js";
import { middleOf, shareDoppler, widthOf } from "../../radar/search-area.js";
import type { Component } from "../solver/component.js";
import type { FitState } from "../solver/state.js";
import { cellSearchOf, type StandIn } from "./cell-search.js";
import { readCell, restoreWithout, type Reread } from "./cell.js";

const MAX_STAND_INS = 3;
/** A stand-in that is weaker than this beside another fits its channel errors, and proves nothing. */
const LEAST_SHARE = 0.1;
/** What the stand-ins may leave of a cell: for their own rough fit, and with any channel error. */
const [FIT_SHARE, MAX_SHARE] = [1e-3, 0.1];
/** One board in a hundred errs by more than this times the mean ε². */
const WORST_BOARD = 4;

/** The echoes of one bin in groups that share a Doppler cell, strongest first. */
export function groupByDoppler(state: FitState, echoes: readonly Component[]): Component[][] {
  const groups: Component[][] = [];
  for (const echo of echoes) {
    const group = groups.find(([first]) => shareDoppler(state.tables.area, first, echo));
    if (group === undefined) groups.push([echo]);
    else group.push(echo);
  }
  return groups;
}

/** Whether half as many targets or fewer, some outside the area, explain a group's cell. */
export function isAlias(state: FitState, bin: number, reread: Reread, group: Component[]): boolean {
  const { tables, residual, errorPower } = state;
  const { area } = tables;
  const [strongest] = group;
  if (area.dopplerFolds === 1 || widthOf(area.dopplerRad) >= TWO_PI) return false;
  // A lone target is suspect only if its ghosts may have been taken for its channel errors.
  if (group.length === 1 && !state.isAbsorbed(bin, strongest)) return false;
  // Static clutter is too common, and too rich, to be given the benefit of those errors.
  const isStatic = shareDoppler(area, strongest, { u: 0, dopplerRad: 0 });
  const share = FIT_SHARE + (isStatic ? 0 : WORST_BOARD * errorPower);
  const { channelCount } = residual;
  const noise = (channelCount + 4 * Math.sqrt(channelCount)) * state.noisePower(bin);
  const groupEnergy = sum(group.map((echo) => state.energyIn(echo, bin)));
  if (noise > MAX_SHARE * groupEnergy) return false;

  const others = state.around(bin).filter((echo) => !group.includes(echo));
  restoreWithout(state, bin, reread, others);
  const cell = readCell(state, residual.spare, strongest.dopplerRad);
  let allowed = Math.min(MAX_SHARE, share) * energy(cell) + noise;
  if (group.length === 1) {
    const value = state.spread?.valueIn(strongest.rangeBin, bin) ?? 1;
    residual.addAt(residual.spare, strongest, scale(strongest.amplitude, -value));
    allowed = Math.min(allowed, residual.cellEnergy(residual.spare, strongest.dopplerRad) / 2);
  }
  const count = Math.min(MAX_STAND_INS, Math.max(1, group.length >> 1));
  const { standIns } = cellSearchOf(state).fit(cell, count, allowed);

  const isOutside = ({ fold }: StandIn): boolean => {
    const dopplerRad = strongest.dopplerRad + (TWO_PI * fold) / area.dopplerFolds;
    return (
      fold > 0 &&
      Math.abs(wrap(dopplerRad - middleOf(area.dopplerRad))) > widthOf(area.dopplerRad) / 2
    );
  };
  const least = LEAST_SHARE * Math.max(...standIns.map((standIn) => standIn.energy));
  return standIns.some((standIn) => standIn.energy > least && isOutside(standIn));
}
