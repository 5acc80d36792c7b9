import { power, type Complex } from "../../math/complex.js";
import { PARAMETER_COUNTS, type Echo, type Layout } from "../../radar/parameters.js";
import type { Point } from "../../radar/search-area.js";

/** The bins in which an echo is fitted and subtracted. On a circle they may run past the last one. */
export interface Footprint {
  readonly first: number;
  readonly count: number;
  /** How many coefficients describe the echo's strength in one bin over the frame. */
  readonly nodeCount: number;
}

/**
 * An echo in a fit. Its parameters never change: a refit makes a new one. Range counts from the
 * first bin that is loaded, and the amplitude's phase from the middle of the array and the frame.
 */
export interface Component extends Readonly<Echo> {
  /** How many of its parameters are free, without v. */
  readonly size: number;
  readonly footprint: Footprint;
  /** ‖a ⊗ h‖², once `Signatures` has placed it. */
  gain: number;
  /** The slot in which it was placed last. */
  slot: number;
  /** For each bin of the footprint, the polynomials of W and of ∂W/∂ρ, once they were needed. */
  taps: readonly number[] | undefined;
  /** The state's clock when it was refitted last. */
  fittedAt: number;
  /** By how much freeing its rates would lower the residual, once that was asked. */
  ratesPromise: number | undefined;
}

/** A point at a range, which fixes the bend of its wavefront. */
export interface Place extends Point {
  rangeBin: number;
}

/** One target fitted to one bin's residual on its own. */
export interface Candidate extends Place {
  amplitude: Complex;
  energy: number;
}

/** W = 1, for an echo that keeps to one bin. */
export const UNIT_TAPS: readonly number[] = [1, 0];

/** An echo that keeps to one bin. */
export function componentIn(
  bin: number,
  { u, v, dopplerRad }: Point,
  amplitude: Complex,
): Component {
  return {
    u,
    v,
    dopplerRad,
    amplitude,
    rangeBin: bin,
    rangeDrift: 0,
    dopplerRate: 0,
    uRate: 0,
    size: PARAMETER_COUNTS.inOneBin,
    footprint: { first: bin, count: 1, nodeCount: 1 },
    gain: 0,
    slot: 0,
    taps: UNIT_TAPS,
    fittedAt: -1,
    ratesPromise: undefined,
  };
}

/** The same for a target that was found with so much energy. */
export function componentOf(found: Candidate): Component {
  const component = componentIn(found.rangeBin, found, found.amplitude);
  component.gain = found.energy / power(found.amplitude);
  return component;
}

/** A copy with other parameters. Every component has the same shape, which keeps the hot loops fast. */
export function moved(
  from: Component,
  to: Echo,
  size = from.size,
  footprint = from.footprint,
): Component {
  return {
    u: to.u,
    v: to.v,
    dopplerRad: to.dopplerRad,
    amplitude: to.amplitude,
    rangeBin: to.rangeBin,
    rangeDrift: to.rangeDrift,
    dopplerRate: to.dopplerRate,
    uRate: to.uRate,
    size,
    footprint,
    gain: from.gain,
    slot: 0,
    taps: size === PARAMETER_COUNTS.inOneBin ? UNIT_TAPS : undefined,
    fittedAt: from.fittedAt,
    ratesPromise: undefined,
  };
}

/** A copy in another footprint, and with so many free parameters. */
export const recast = (from: Component, footprint: Footprint, size = from.size): Component =>
  moved(from, from, size, footprint);

type Changes = Partial<Pick<Component, keyof Echo | "size" | "footprint">>;

/** A copy with any changes. A spread would do, but its writes throw away the solver's optimized code. */
export function derive(from: Component, changes: Changes): Component {
  const to = {
    u: changes.u ?? from.u,
    v: changes.v ?? from.v,
    dopplerRad: changes.dopplerRad ?? from.dopplerRad,
    amplitude: changes.amplitude ?? from.amplitude,
    rangeBin: changes.rangeBin ?? from.rangeBin,
    rangeDrift: changes.rangeDrift ?? from.rangeDrift,
    dopplerRate: changes.dopplerRate ?? from.dopplerRate,
    uRate: changes.uRate ?? from.uRate,
  };
  return moved(from, to, changes.size, changes.footprint);
}

/** |b|² ‖a ⊗ h‖²: its energy in a bin that it is centred in. */
export const energyOf = ({ amplitude, gain }: Component): number => power(amplitude) * gain;

/** The amplitude's two parameters share one column. */
export const columnCountOf = ({ size }: Component, { extra }: Layout): number => size - 1 + extra;

export const strongestFirst = (a: Component, b: Component): number => energyOf(b) - energyOf(a);
