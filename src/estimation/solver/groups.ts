// Which echoes are refitted together. In a bin that stands alone, all are. Across range bins that
// would be the whole frame, so only those whose main lobes overlap are. The rest take turns.
import { cellOffsets } from "../../radar/search-area.js";
import { strongestFirst, type Component } from "./component.js";
import type { FitState } from "./state.js";
import { MAX_GROUP } from "./workspace.js";

/** A sinc's main lobe ends at 1 cell, and the first lobe of its derivative at 1.43. */
const COUPLED_CELLS = 1.5;

/** Whether an error in one echo's parameters would pass for much of the other. */
export function areCoupled(state: FitState, a: Component, b: Component): boolean {
  const { spread, tables } = state;
  if (spread && Math.abs(spread.offset(a.rangeBin, b.rangeBin)) > reachOf(state, a, b))
    return false;
  const [uCells, dopplerCells] = cellOffsets(tables.area, a, b);
  const dopplerGap = Math.max(0, Math.abs(dopplerCells) - smearOf(state, a, b));
  return uCells ** 2 + dopplerGap ** 2 < COUPLED_CELLS ** 2;
}

/** The Doppler cells over which an echo is smeared in one bin, as it passes through. */
export function smearOf({ spread }: FitState, a: Component, b = a): number {
  if (spread === undefined) return 0;
  const halfDrift = Math.max(Math.abs(spread.halfDrift(a)), Math.abs(spread.halfDrift(b)));
  return halfDrift / spread.response.lobeBins;
}

function reachOf(state: FitState, a: Component, b: Component): number {
  return state.spread!.response.lobeBins * (2 + smearOf(state, a, b));
}

/** Some components, and those that must be refitted with them. Locked ones cannot gain by it. */
export function groupOf(state: FitState, seeds: readonly Component[]): Component[] {
  const { components, spread } = state;
  if (spread === undefined)
    return components.filter((c) => seeds.includes(c) || !state.isLocked(c));
  const others = components.filter(
    (c) => !seeds.includes(c) && seeds.some((s) => areCoupled(state, s, c)) && !state.isLocked(c),
  );
  return [...seeds, ...others.sort(strongestFirst)].slice(0, MAX_GROUP);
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
