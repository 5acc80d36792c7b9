// The channel error of a frame whose echoes came through a range FFT.
import { energy } from "../../math/complex.js";
import { sum } from "../../math/scalar.js";
import type { ChannelError } from "../bin-fit.js";
import { cellSearchOf } from "../diagnostics/cell-search.js";
import { readCell } from "../diagnostics/cell.js";
import {
  errorOf,
  isSignificant,
  leftoverOf,
  MAX_CHANNEL_ERROR,
  typicalOf,
} from "../diagnostics/channel-error.js";
import { componentIn, energyOf } from "../solver/component.js";
import { polish } from "../solver/polish.js";
import { FINE, refine } from "../solver/refine.js";
import type { FitState } from "../solver/state.js";
import type { Probe, Prober } from "./probes.js";

/** Targets that may share a probe's cell with it. More would explain any error of a small array. */
const MAX_NEIGHBOURS = 2;
/** The strongest ghost of an error leaves more than this share of it on all but a few boards. */
const LEFT_BY_GHOST = 0.1;

/**
 * Errors are the same at every range and a second target is not, so the typical probe shows them.
 * In a sparse scene that may still be a close pair or an alias, so it is put to the test.
 */
export function measureChannelError(prober: Prober): ChannelError | undefined {
  const untried = new Map<ChannelError, Probe>();
  for (const probe of prober.take()) if (probe.error) untried.set({ ...probe.error }, probe);
  const errors = [...untried.keys()];
  for (;;) {
    const typical = typicalOf(errors);
    const probe = typical && untried.get(typical);
    if (typical === undefined) return undefined;
    if (probe === undefined || !isSignificant(typical)) {
      // Each probe that shows more also vouches for this much.
      const higher = errors.filter(({ power }) => power >= typical.power);
      return { ...typical, standardError: Math.min(...higher.map((each) => each.standardError)) };
    }
    untried.delete(typical);
    const lower = asAlias(prober.resume(probe)) ?? withNeighbours(prober.resume(probe), typical);
    Object.assign(typical, lower);
  }
}

/** The error of a cell whose echo lies outside the search area, if that halves it. */
function asAlias(state: FitState): ChannelError | undefined {
  const [echo] = state.components;
  if (state.tables.area.dopplerFolds === 1) return undefined;
  const leftover = leftoverOf(state, 0, echo.dopplerRad, "beside")!;
  state.swap([echo], []);
  const cell = readCell(state, 0, echo.dopplerRad);
  const { standIns, left } = cellSearchOf(state).fit(cell, 1, leftover.energy / 2);
  return standIns.length > 0
    ? errorOf({ ...leftover, energy: left }, energy(cell) - left)
    : undefined;
}

/** The error of a cell once its other targets are fitted too, if it has any. */
function withNeighbours(state: FitState, alone: ChannelError): ChannelError | undefined {
  const [first] = state.components;
  const { dopplerRad } = first;
  const echoEnergy = energyOf(first);
  // The more is left, the less it can be an error, and the less proof a target needs.
  const allowed = alone.power * Math.min(0.5, LEFT_BY_GHOST + alone.power);
  for (let count = 1; count <= MAX_NEIGHBOURS; count++) {
    const u = cellSearchOf(state).strongestAngle(readCell(state, 0, dopplerRad));
    const found = polish(state, 0, { u, dopplerRad }, Infinity);
    state.swap([], [componentIn(0, found, found.amplitude)]);
    const { group } = refine(state, [...state.components], FINE);
    const rest = errorOf(leftoverOf(state, 0, dopplerRad, "beside")!, echoEnergy);
    if (rest.power <= allowed + 2 * rest.standardError) {
      const whole = Math.min(sum(group.map(energyOf)), (1 + alone.power) * echoEnergy);
      return { ...rest, power: (rest.power * echoEnergy) / whole };
    }
    // Two weak targets at the very range and speed of a strong one are less likely than errors.
    if (alone.power < MAX_CHANNEL_ERROR) break;
  }
  return undefined;
}
