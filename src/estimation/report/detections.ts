// From a fitted echo to what is reported of it.
import { isRawInput } from "../../contract/input.js";
import { multiply, scale, type Complex } from "../../math/complex.js";
import { TWO_PI, wrap } from "../../math/scalar.js";
import { turnPerError } from "../../radar/channel-error.js";
import { scaleMatrix, type Direction } from "../../radar/direction.js";
import type { Detection, PlaceVariances } from "../bin-fit.js";
import { NULL_GAIN } from "../search/search.js";
import { derive, type Component } from "../solver/component.js";
import type { Variances } from "../solver/normal-equations.js";
import type { FitState } from "../solver/state.js";
import { reportedDirection } from "./field-of-view.js";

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
    uu: scaled(variances.uu),
    uv: scaled(variances.uv) ?? 0,
    vv: scaled(variances.vv),
    dopplerRad: scaled(variances.dopplerRad),
    rangeBin: scaled(variances.rangeBin),
  };
  const floor = state.spread ? FLOOR_CELLS ** 2 : 0;
  const rangeFloor = isRawInput(state.tables.radar.settings.input) ? floor : FOREIGN_FFT_BINS ** 2;
  const { area, apertures } = state.tables;
  const { apertureLambda, heightLambda, dwellChirps } = area;
  const turned = scaleMatrix(turnPerError(area, apertures.tx, apertures.rx), state.errorPower);
  const errors: PlaceVariances = {
    uu: scaled(variances.uu, loss.value, turned.uu + floor / apertureLambda ** 2),
    uv: bounds.uv * loss.value + turned.uv,
    vv: scaled(variances.vv, loss.value, turned.vv + (heightLambda && floor / heightLambda ** 2)),
    dopplerRad: scaled(variances.dopplerRad, loss.value, floor * (TWO_PI / dwellChirps) ** 2),
    // A bin on its own says only that the target is in it.
    rangeBin: state.spread ? scaled(variances.rangeBin, loss.slope, rangeFloor) : 1 / 12,
  };
  const target = moveTo(state, echo, reportedDirection(state.tables, echo, bounds.uu ?? 0));
  return {
    u: target.u,
    v: target.v,
    dopplerRad: wrap(target.dopplerRad),
    amplitude: multiply(state.signatures.uncentre(target), factor),
    snr: state.energyIn(echo, bin) / noisePower,
    bounds,
    errors,
  };
}

/** An echo in another direction, with the amplitude that gives the same samples there. */
function moveTo({ signatures, search }: FitState, echo: Component, { u, v }: Direction): Component {
  if (u === echo.u && v === echo.v) return echo;
  const there = derive(echo, { u, v });
  const [from, to] = [signatures.place(echo), signatures.try(there)];
  const gain = signatures.gram(to, to)[0];
  if (gain < NULL_GAIN * search.peakGain) return echo;
  const [re, im] = signatures.gram(to, from);
  return derive(there, { amplitude: scale(multiply(echo.amplitude, { re, im }), 1 / gain) });
}
