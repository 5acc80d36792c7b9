// The signal model. With u = sin(azimuth) and ω in radians per chirp, one range bin holds
//
//     X[r, n] = Σ_k b_k · a_r(u_k) · v_n(u_k, ω_k) + noise
//     a_r(u) = G_r · exp(−j2π p_r u)
//     v_n(u, ω) = g_n(u) · exp(jωn),   g_n(u) = Σ_m C[m, n] · exp(−j2π p_m u)
//
// TDM, BPM and DDM are particular codes C, so they need nothing of their own.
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

/** All that an echo depends on, besides the target. */
export interface SignalModel {
  readonly txPositionsLambda: readonly number[];
  readonly rxPositionsLambda: readonly number[];
  /** C as [tx][chirp], as it leaves the antennas: each row times its transmitter's gain. */
  readonly transmitted: ComplexMatrix;
  /** G, one complex gain per receiver. */
  readonly rxGains: ComplexVector;
}

/** A target in the model's coordinates. */
export interface Scatterer {
  u: number;
  dopplerRad: number;
  amplitude: Complex;
}

/** exp(−j2π p u) for each position p. */
export function steering(positionsLambda: readonly number[], u: number): ComplexVector {
  const vector = zeros(positionsLambda.length);
  positionsLambda.forEach((p, i) => {
    vector.re[i] = Math.cos(TWO_PI * p * u);
    vector.im[i] = -Math.sin(TWO_PI * p * u);
  });
  return vector;
}

/** The derivative in u of any vector whose elements are proportional to exp(−j2π p u). */
export function slopeInU(vector: ComplexVector, positionsLambda: readonly number[]): ComplexVector {
  return modulate(vector, (i) => ({ re: 0, im: -TWO_PI * positionsLambda[i] }));
}

/** a(u) */
export function receiveFactor(model: SignalModel, u: number): ComplexVector {
  return modulate(steering(model.rxPositionsLambda, u), (r) => elementAt(model.rxGains, r));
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

/** g(u) */
export function transmitFactor(model: SignalModel, u: number): ComplexVector {
  return combineRows(model.transmitted, steering(model.txPositionsLambda, u));
}

/** Element n times exp(jωn). */
export function shiftDoppler(vector: ComplexVector, dopplerRad: number): ComplexVector {
  return modulate(vector, (n) => phasor(dopplerRad * n));
}

/** v(u, ω) */
export function slowTimeFactor(model: SignalModel, u: number, dopplerRad: number): ComplexVector {
  return shiftDoppler(transmitFactor(model, u), dopplerRad);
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
  const { u, dopplerRad, amplitude } = target;
  addOuterProduct(bin, amplitude, receiveFactor(model, u), slowTimeFactor(model, u, dopplerRad));
}
