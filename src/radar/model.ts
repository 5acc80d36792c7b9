// The signal model. With the direction d = (u, v) and ω in radians per chirp, one range bin holds
//
//     X[r, n] = Σ_k b_k · a_r(d_k) · h_n(d_k, ω_k) + noise
//     a_r(d) = G_r · exp(−j2π p_r·d)
//     h_n(d, ω) = g_n(d) · exp(jωn),   g_n(d) = Σ_m C[m, n] · exp(−j2π p_m·d)
//
// for elements at p = (y, z). TDM, BPM and DDM are particular codes C, so they need nothing of their
// own. Nor does a line array, whose z are all the same.
import {
  addScaled,
  elementAt,
  modulate,
  multiply,
  phasor,
  rowOf,
  zeros,
  type Complex,
  type ComplexMatrix,
  type ComplexVector,
} from "../math/complex.js";
import { TWO_PI } from "../math/scalar.js";
import { steer, type Antennas } from "./antennas.js";

/** All that an echo depends on, besides the target. */
export interface SignalModel {
  readonly txPositionsLambda: readonly number[];
  readonly rxPositionsLambda: readonly number[];
  /** Zeros for a description that has none. */
  readonly txHeightsLambda: readonly number[];
  readonly rxHeightsLambda: readonly number[];
  /** C as [tx][chirp], as it leaves the antennas: each row times its transmitter's gain. */
  readonly transmitted: ComplexMatrix;
  /** G, one complex gain per receiver. */
  readonly rxGains: ComplexVector;
}

/** A target in the model's coordinates. */
export interface Scatterer {
  u: number;
  /** Absent: 0. */
  v?: number;
  dopplerRad: number;
  amplitude: Complex;
}

export const SIDES = ["tx", "rx"] as const;
export type Side = (typeof SIDES)[number];

export function antennasOf(model: SignalModel, side: Side): Antennas {
  return side === "tx"
    ? { positionsLambda: model.txPositionsLambda, heightsLambda: model.txHeightsLambda }
    : { positionsLambda: model.rxPositionsLambda, heightsLambda: model.rxHeightsLambda };
}

/** exp(−j2π p u) for each position p along one axis. */
export function steering(positionsLambda: readonly number[], u: number): ComplexVector {
  const vector = zeros(positionsLambda.length);
  positionsLambda.forEach((p, i) => {
    vector.re[i] = Math.cos(TWO_PI * p * u);
    vector.im[i] = -Math.sin(TWO_PI * p * u);
  });
  return vector;
}

/** The derivative in u of a vector that is proportional to exp(−j2π p u). With heights for p, in v. */
export function slopeInU(vector: ComplexVector, positionsLambda: readonly number[]): ComplexVector {
  return modulate(vector, (i) => ({ re: 0, im: -TWO_PI * positionsLambda[i] }));
}

/** a(d). The curvature is that of `steer`. */
export function receiveFactor(model: SignalModel, u: number, v = 0, curvature = 0): ComplexVector {
  const wave = steer(antennasOf(model, "rx"), { u, v }, curvature);
  return modulate(wave, (r) => elementAt(model.rxGains, r));
}

/** Σ_m weights[m] · C[m, n] for each chirp n. */
export function combineRows(code: ComplexMatrix, weights: ComplexVector): ComplexVector {
  const combined = zeros(code.columns);
  for (let m = 0, at = 0; m < code.rows; m++) {
    const { re, im } = elementAt(weights, m);
    for (let n = 0; n < code.columns; n++, at++) {
      combined.re[n] += re * code.re[at] - im * code.im[at];
      combined.im[n] += re * code.im[at] + im * code.re[at];
    }
  }
  return combined;
}

/** y_n = Σ_r a_r* X[r, n] */
export function beamform(bin: ComplexMatrix, receive: ComplexVector): ComplexVector {
  return combineRows(bin, { re: receive.re, im: receive.im.map((value) => -value) });
}

/** g(d) */
export function transmitFactor(model: SignalModel, u: number, v = 0, curvature = 0): ComplexVector {
  return combineRows(model.transmitted, steer(antennasOf(model, "tx"), { u, v }, curvature));
}

/** Element n times exp(jωn). */
export function shiftDoppler(vector: ComplexVector, dopplerRad: number): ComplexVector {
  return modulate(vector, (n) => phasor(dopplerRad * n));
}

/** h(d, ω) */
export function slowTimeFactor(
  model: SignalModel,
  { u, v, dopplerRad }: Omit<Scatterer, "amplitude">,
): ComplexVector {
  return shiftDoppler(transmitFactor(model, u, v), dopplerRad);
}

/** bin += amplitude · receive · slowTimeᵀ */
export function addOuterProduct(
  bin: ComplexMatrix,
  amplitude: Complex,
  receive: ComplexVector,
  slowTime: ComplexVector,
): void {
  for (let r = 0; r < bin.rows; r++) {
    addScaled(rowOf(bin, r), multiply(amplitude, elementAt(receive, r)), slowTime);
  }
}

/** Adds one target's echo to a [rx][chirp] bin. */
export function addEcho(bin: ComplexMatrix, model: SignalModel, target: Scatterer): void {
  const { u, v, amplitude } = target;
  addOuterProduct(bin, amplitude, receiveFactor(model, u, v), slowTimeFactor(model, target));
}
