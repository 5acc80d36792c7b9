// Which echoes are refitted together. In a bin that stands alone, all are. Across range bins that
// would be the whole frame, so only those whose main lobes overlap are. The rest take turns.
import {
  cellsInAngle,
  cellsInDoppler,
  hasElevation,
  shareDoppler,
  type Point,
} from "../../radar/search-area.js";
import { strongestFirst, type Component } from "./component.js";
import { sidelobeShare } from "./sidelobe-share.js";
import type { FitState } from "./state.js";
import { MAX_GROUP } from "./workspace.js";

/** A sinc's main lobe ends at 1 cell, and the first lobe of its derivative at 1.43. */
const COUPLED_CELLS = 1.5;

/**
 * A filled array's `sidelobeShare` at one cell, 3/π². The few rows of a planar array have sidelobes
 * above that, and an echo on one is coupled as if it were so near.
 */
const SHARE_AT_ONE_CELL = 0.3;

/** A tapered window's lobes overlap as far as 2 of `lobeBins`. */
const CELLS_PER_LOBE = COUPLED_CELLS / 2;
/** A new echo is refitted with its nearest so many. More cost time, and found no more on any road. */
const NEIGHBOURS = 2;

/** How far apart two echoes are, in cells of angle, Doppler and range together. Past `COUPLED_CELLS`, any such. */
function separationOf(state: FitState, a: Component, b: Component): number {
  const { spread, tables } = state;
  const smear = Math.max(smearOf(state, a), smearOf(state, b));
  const lobes = spread
    ? Math.abs(spread.offset(a.rangeBin, b.rangeBin)) / spread.response.lobeBins
    : 0;
  const inRange = CELLS_PER_LOBE * Math.max(0, lobes - smear);
  if (inRange >= COUPLED_CELLS) return inRange;
  const inDoppler = Math.max(0, cellsInDoppler(tables.area, a.dopplerRad - b.dopplerRad) - smear);
  if (inDoppler >= COUPLED_CELLS) return inDoppler;
  const inAngle = cellsInAngle(tables.area, a.u - b.u, a.v - b.v);
  const rest = inDoppler ** 2 + inRange ** 2;
  const isOnSidelobe =
    hasElevation(tables.area) &&
    inAngle > 1 &&
    1 + rest < COUPLED_CELLS ** 2 &&
    sidelobeShare(tables, a, b) > SHARE_AT_ONE_CELL;
  return Math.sqrt((isOnSidelobe ? 1 : inAngle ** 2) + rest);
}

/** A quick test, which few pairs pass. A footprint reaches past the main lobe, wherever that drifts. */
function areNear({ spread }: FitState, a: Component, b: Component): boolean {
  const reach = a.footprint.count + b.footprint.count;
  return (
    !spread || Math.abs(spread.offset(a.rangeBin, b.rangeBin)) < reach + spread.response.lobeBins
  );
}

/** Whether an error in one echo's parameters would pass for much of the other. */
export function areCoupled(state: FitState, a: Component, b: Component): boolean {
  return areNear(state, a, b) && separationOf(state, a, b) < COUPLED_CELLS;
}

export function isCoupledToAny(
  state: FitState,
  others: readonly Component[],
  echo: Component,
): boolean {
  for (const other of others) if (areCoupled(state, other, echo)) return true;
  return false;
}

/** Whether a peak of the grid, which is a quarter of a cell off each way, can be coupled to an echo. */
export function mayBeCoupled(state: FitState, echo: Component, peak: Point): boolean {
  const { area } = state.tables;
  const reach = COUPLED_CELLS + 0.5;
  if (cellsInDoppler(area, echo.dopplerRad - peak.dopplerRad) - smearOf(state, echo) > reach)
    return false;
  return hasElevation(area) || cellsInAngle(area, echo.u - peak.u, echo.v - peak.v) < reach;
}

/** The Doppler cells over which an echo is smeared in one bin, as it passes through. */
export function smearOf({ spread }: FitState, echo: Component): number {
  return spread ? Math.abs(spread.halfDrift(echo)) / spread.response.lobeBins : 0;
}

/** Some components, and those that must be refitted with them. Locked ones cannot gain by it. */
export function groupOf(state: FitState, seeds: readonly Component[]): Component[] {
  const { components, spread } = state;
  if (spread === undefined)
    return components.filter((c) => seeds.includes(c) || !state.isLocked(c));
  const near: { other: Component; cells: number }[] = [];
  for (const other of components) {
    let cells = Infinity;
    for (const seed of seeds) {
      if (areNear(state, seed, other)) cells = Math.min(cells, separationOf(state, seed, other));
    }
    if (cells >= COUPLED_CELLS || seeds.includes(other) || state.isLocked(other)) continue;
    let rank = near.length;
    for (; rank > 0 && near[rank - 1].cells > cells; rank--) near[rank] = near[rank - 1];
    near[rank] = { other, cells };
  }
  const group = seeds.slice(0, MAX_GROUP);
  const count = Math.min(near.length, NEIGHBOURS, MAX_GROUP - group.length);
  for (let k = 0; k < count; k++) group.push(near[k].other);
  return group;
}

/** The components, in groups that are not coupled to each other unless one would be too large. */
export function partition(state: FitState, components: readonly Component[]): Component[][] {
  if (state.spread === undefined) return components.length > 0 ? [[...components]] : [];
  const groups: Component[][] = [];
  const left = components.toSorted(strongestFirst);
  while (left.length > 0) {
    const group = left.splice(0, 1);
    for (const member of group) {
      for (let i = 0; i < left.length && group.length < MAX_GROUP; i++) {
        if (areCoupled(state, member, left[i])) group.push(...left.splice(i--, 1));
      }
    }
    groups.push(group);
  }
  return groups;
}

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
