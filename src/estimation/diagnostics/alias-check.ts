// Under TDM, BPM or DDM, a target beyond the search area comes out as ghosts inside it, all at one
// Doppler shift.
import { energy, scale } from "../../math/complex.js";
import { sum, TWO_PI, wrap } from "../../math/scalar.js";
import {
  angleCells,
  cellsInDoppler,
  middleOf,
  shareDoppler,
  widthOf,
  type Point,
} from "../../radar/search-area.js";
import { errorShareAt } from "../order/error-floor.js";
import type { Component } from "../solver/component.js";
import type { FitState } from "../solver/state.js";
import { cellSearchOf } from "./cell-search.js";
import { readCell, restoreWithout, type Reread } from "./cell.js";

const MAX_STAND_INS = 3;
/** A stand-in that is weaker than this beside another fits its channel errors, and proves nothing. */
const LEAST_SHARE = 0.1;
/** What the stand-ins may leave of a cell: for their own rough fit, and with any channel error. */
const [FIT_SHARE, MAX_SHARE] = [1e-3, 0.1];
/** One board in a hundred errs by more than this times the mean ε². */
const WORST_BOARD = 4;
/** One pair in twenty that shares a cell is this close. */
const COINCIDENT_CELLS = 0.15;

/** A target outside the search area. */
export interface Alias extends Point {
  energy: number;
}

/**
 * Tries half as many targets or fewer, of any Doppler shift, in place of a group.
 * @returns Those of them that lie outside the area, if they explain the group's cell.
 */
export function findAliases(
  state: FitState,
  bin: number,
  reread: Reread,
  group: Component[],
): Alias[] {
  const { tables, residual, errorPower } = state;
  const { area } = tables;
  const [strongest] = group;
  if (area.dopplerFolds === 1 || widthOf(area.dopplerRad) >= TWO_PI) return [];
  // A lone target is suspect only if its ghosts may have been taken for its channel errors.
  if (group.length === 1 && !state.isAbsorbed(bin, strongest)) return [];
  // Static clutter is too common, and too rich, to be given the benefit of those errors.
  const isStatic = shareDoppler(area, strongest, { dopplerRad: 0 });
  const share = FIT_SHARE + (isStatic ? 0 : WORST_BOARD * errorPower);
  const { channelCount } = residual;
  const noise = (channelCount + 4 * Math.sqrt(channelCount)) * state.noisePower(bin);
  const groupEnergy = sum(group.map((echo) => state.energyIn(echo, bin)));
  if (noise > MAX_SHARE * groupEnergy || (state.spread && !coincide(state, bin, group))) return [];

  // Those that put a good part of one dimension's noise into the cell.
  const others = state.around(bin).filter((echo) => {
    const share = errorShareAt(tables, echo.dopplerRad - strongest.dopplerRad, 0);
    return !group.includes(echo) && share * state.energyIn(echo, bin) > state.noisePower(bin) / 4;
  });
  restoreWithout(state, bin, reread, others);
  const cell = readCell(state, residual.spare, strongest.dopplerRad);
  let allowed = Math.min(MAX_SHARE, share) * energy(cell) + noise;
  if (group.length === 1) {
    const value = state.spread?.valueIn(strongest.rangeBin, bin) ?? 1;
    residual.addAt(residual.spare, strongest, scale(strongest.amplitude, -value));
    allowed = Math.min(allowed, residual.cellEnergy(residual.spare, strongest.dopplerRad) / 2);
  }
  const count = Math.min(MAX_STAND_INS, Math.max(1, group.length >> 1));
  const { standIns } = cellSearchOf(state, strongest.rangeBin).fit(cell, count, allowed);

  const least = LEAST_SHARE * Math.max(...standIns.map((standIn) => standIn.energy));
  const middleRad = middleOf(area.dopplerRad);
  return standIns.flatMap(({ u, v, fold, energy: standInEnergy }) => {
    const offsetRad = wrap(strongest.dopplerRad + (TWO_PI * fold) / area.dopplerFolds - middleRad);
    const isOutside = fold > 0 && Math.abs(offsetRad) > widthOf(area.dopplerRad) / 2;
    const alias = { u, v, dopplerRad: middleRad + offsetRad, energy: standInEnergy };
    return isOutside && standInEnergy > least ? [alias] : [];
  });
}

/**
 * A street has dozens of pairs that share a cell, and on a small array one in fifty has the angles
 * and phases of an alias. But ghosts also have one range and one Doppler shift exactly. Weak ones
 * cannot show that, and count only where they are most of their bin.
 */
function coincide(state: FitState, bin: number, group: Component[]): boolean {
  const [first, second = first] = group;
  const energyOfAll = (echoes: Component[]): number =>
    sum(echoes.map((echo) => state.energyIn(echo, bin)));
  const toleranceCells = 3 * Math.sqrt(state.noisePower(bin) / state.energyIn(second, bin));
  const isMost = energyOfAll(group) > energyOfAll(state.around(bin)) / 2;
  if (toleranceCells > COINCIDENT_CELLS && !isMost) return false;
  const { lobeBins } = state.spread!.response;
  const rangeCells = state.spread!.offset(first.rangeBin, second.rangeBin) / lobeBins;
  const cells = Math.hypot(
    rangeCells,
    cellsInDoppler(state.tables.area, first.dopplerRad - second.dopplerRad),
  );
  return cells < COINCIDENT_CELLS + toleranceCells;
}

/**
 * Whether an alias is a part of a stronger target that is reported, at its place. The top of a wheel
 * moves at twice its car's speed, so it leaves the area long before the car does.
 */
export function isWheel(state: FitState, bin: number, alias: Alias): boolean {
  return state.around(bin).some((body) => {
    const speeds = wrap(alias.dopplerRad) / wrap(body.dopplerRad);
    const isThere =
      angleCells(state.tables.area, alias, body) < 1 && state.energyIn(body, bin) > alias.energy;
    return isThere && speeds > 1 && speeds < 2;
  });
}
