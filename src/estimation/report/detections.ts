// From a fitted echo to what is reported of it.
import { isRawInput } from "../../contract/input.js";
import { multiply, scale, type Complex } from "../../math/complex.js";
import { TWO_PI, wrap } from "../../math/scalar.js";
import { turnPerError } from "../../radar/channel-error.js";
import type { Scatterer } from "../../radar/model.js";
import { azimuthDegOf, middleOf, widthOf } from "../../radar/search-area.js";
import type { Detection, PlaceVariances } from "../bin-fit.js";
import { NULL_GAIN } from "../search/search.js";
import type { Component } from "../solver/component.js";
import type { Variances } from "../solver/normal-equations.js";
import type { FitState } from "../solver/state.js";
import type { Tables } from "../tables.js";

/** What a fit's precision is reported with. */
export interface Precision {
  /** The Cramér-Rao bounds over σ²/2. */
  variances: Variances;
  /** By how much the noise's real effect exceeds them: on the range, and on all else. */
  loss: { value: number; slope: number };
}

/**
 * No strength fixes a real echo's place finer than this, in cells. The carrier is
 * lower by the slope times the delay, for one, which is 2e-5 of a shift of 50 cells.
 */
const FLOOR_CELLS = 1e-3;
/** A front end does not say whether its window is symmetric or periodic, which moves a range more. */
const FOREIGN_FFT_BINS = 4e-3;

export const NO_LOSS = { value: 1, slope: 1 };

/** @param factor What turns the fit's amplitude into that of the bin as it came. */
export function describeEcho(
  state: FitState,
  echo: Component,
  { variances, loss }: Precision,
  factor: Complex,
): Detection {
  const bin = state.binOf(echo);
  const noisePower = state.noisePower(bin);
  // Targets that cannot be told apart have no position of their own.
  const scaled = (variance: number, by = 1, extra = 0): number | null =>
    variances.amplitude < Infinity && variance < Infinity
      ? (by * variance * noisePower) / 2 + extra
      : null;
  const bounds: PlaceVariances = {
    u: scaled(variances.u),
    dopplerRad: scaled(variances.dopplerRad),
    rangeBin: scaled(variances.rangeBin),
  };
  const floor = state.spread ? FLOOR_CELLS ** 2 : 0;
  const rangeFloor = isRawInput(state.tables.radar.settings.input) ? floor : FOREIGN_FFT_BINS ** 2;
  const { apertureLambda, dwellChirps } = state.tables.area;
  const { moments, live } = state.tables;
  const [tx, rx] = (["tx", "rx"] as const).map((side) => ({
    count: live[side].length,
    variance: moments[side].variance,
  }));
  const turned = state.errorPower * turnPerError(tx, rx);
  const errors: PlaceVariances = {
    u: scaled(variances.u, loss.value, turned + floor / apertureLambda ** 2),
    dopplerRad: scaled(variances.dopplerRad, loss.value, floor * (TWO_PI / dwellChirps) ** 2),
    // A bin on its own says only that the target is in it.
    rangeBin: state.spread ? scaled(variances.rangeBin, loss.slope, rangeFloor) : 1 / 12,
  };
  const target = moveTo(state, echo, reportedU(state.tables, echo.u, bounds.u ?? 0));
  return {
    u: target.u,
    dopplerRad: wrap(target.dopplerRad),
    amplitude: multiply(state.signatures.uncentre(target), factor),
    snr: state.energyIn(echo, bin) / noisePower,
    bounds,
    errors,
  };
}

/** Where to report a target on an array that cannot tell u from u plus its period. */
function reportedU({ area, radar }: Tables, fitted: number, variance: number): number {
  if (area.uPeriod === null) return fitted;
  const offset = fitted - middleOf(area.u);
  const isOutside = Math.abs(offset) > widthOf(area.u) / 2;
  const u = isOutside ? middleOf(area.u) + wrap(offset, area.uPeriod) : fitted;
  // Noise can carry a target over endfire, and out of the field of view on its other side.
  const [left, right] = radar.settings.estimator.azimuthDeg ?? [-90, 90];
  const isInView = (each: number): boolean =>
    azimuthDegOf(each) >= left && azimuthDegOf(each) <= right;
  const otherEnd = -Math.sign(u);
  const isAtOtherEnd = Math.abs(wrap(u - otherEnd, area.uPeriod)) < 4 * Math.sqrt(variance);
  return isAtOtherEnd && isInView(otherEnd) && !isInView(u) ? otherEnd : u;
}

/** An echo at another u, with the amplitude that gives the same samples there. */
function moveTo({ signatures, search }: FitState, echo: Component, u: number): Scatterer {
  if (u === echo.u) return echo;
  const [from, to] = [signatures.place(echo), signatures.try(u, echo.dopplerRad)];
  const gain = signatures.gram(to, to)[0];
  if (gain < NULL_GAIN * search.peakGain) return echo;
  const [re, im] = signatures.gram(to, from);
  return { ...echo, u, amplitude: scale(multiply(echo.amplitude, { re, im }), 1 / gain) };
}
