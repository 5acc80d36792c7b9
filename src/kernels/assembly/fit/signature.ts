import { imag, inner, multiply, phasor, productIm, productRe, real, timesJ } from "../lanes";
import {
  code,
  countRows,
  ELEMENT_BYTES,
  elements,
  HEADER_BYTES,
  origin,
  PAIR_BYTES,
  RECEIVER_BYTES,
  rowBytes,
  rowOf,
  rxCount,
  timeVariance,
  txCount,
} from "./layout";
import { TWO_PI, writeRamp } from "./ramp";
import { energy } from "./rows";

/** For each of up to 32 transmitters: its weight as a pair, −2πp twice, and its step as one number. */
const WEIGHT_BYTES: usize = 64;
const WEIGHTS = memory.data(32 * 64, 16);

/** gain · exp(−j2π p u) */
function steer(element: usize, u: f64): v128 {
  return multiply(v128.load(element, 8), phasor(-load<f64>(element) * u));
}

/** Writes a_r = G_r exp(−j2π p_r u) and ∂a_r/∂u. Returns ‖a‖². */
function receiveFactors(u: f64, out: usize): f64 {
  let element = elements + txCount * ELEMENT_BYTES;
  let gain: f64 = 0;
  for (let r: usize = 0; r < rxCount; r++, element += ELEMENT_BYTES, out += RECEIVER_BYTES) {
    const a = steer(element, u);
    v128.store(out, a);
    v128.store(out, f64x2.mul(timesJ(a), f64x2.splat(-TWO_PI * load<f64>(element))), 16);
    gain += real(inner(a, a));
  }
  return gain;
}

/** Each transmitter's exp(−j2π p (u + βτ)) at the first two chirps. */
function startWeights(u: f64, beta: f64): void {
  for (let m: usize = 0; m < txCount; m++) {
    const element = elements + m * ELEMENT_BYTES;
    const at = WEIGHTS + m * WEIGHT_BYTES;
    const even = steer(element, u - beta * origin);
    const odd = beta == 0 ? even : steer(element, u + beta * (1 - origin));
    v128.store(at, f64x2.shuffle(even, odd, 0, 2));
    v128.store(at, f64x2.shuffle(even, odd, 1, 3), 16);
    v128.store(at, f64x2.splat(-TWO_PI * load<f64>(element)), 32);
    if (beta != 0) v128.store(at, phasor(-2 * beta * load<f64>(element)), 48);
  }
}

function advanceWeights(): void {
  for (let at = WEIGHTS; at < WEIGHTS + txCount * WEIGHT_BYTES; at += WEIGHT_BYTES) {
    const re = v128.load(at);
    const im = v128.load(at, 16);
    const stepRe = v128.load64_splat(at, 48);
    const stepIm = v128.load64_splat(at, 56);
    v128.store(at, productRe(re, im, stepRe, stepIm));
    v128.store(at, productIm(re, im, stepRe, stepIm), 16);
  }
}

/** out = j(p + qτ + sτ²) · x */
function timesJPolynomial(x: usize, p: f64, q: f64, s: f64, out: usize): void {
  let tau = f64x2(-origin, 1 - origin);
  for (const end = x + rowBytes; x < end; x += PAIR_BYTES, out += PAIR_BYTES) {
    const slope = f64x2.add(f64x2.splat(q), f64x2.mul(f64x2.splat(s), tau));
    const factor = f64x2.add(f64x2.splat(p), f64x2.mul(slope, tau));
    v128.store(out, f64x2.neg(f64x2.mul(factor, v128.load(x, 16))));
    v128.store(out, f64x2.mul(factor, v128.load(x)), 16);
    tau = f64x2.add(tau, f64x2.splat(2));
  }
}

/**
 * Writes the signature of an echo, with the rows that so many columns need:
 *
 *     v_τ = exp(j(ωτ + α(τ² − ⟨τ²⟩)/2)) · Σ_m C[m, τ] exp(−j2π p_m (u + βτ))
 */
export function signature(
  u: f64,
  omega: f64,
  alpha: f64,
  beta: f64,
  columnCount: usize,
  out: usize,
): void {
  v128.store(out, f64x2(beta, receiveFactors(u, out + HEADER_BYTES)));
  const first = rowOf(out, 0);
  const bytes = rowBytes;
  const lastWeight = WEIGHTS + txCount * WEIGHT_BYTES;
  startWeights(u, beta);
  writeRamp(f64x2(1, 0), omega, alpha, first, PAIR_BYTES);
  let tau = f64x2(-origin, 1 - origin);
  for (let at = first, c = code; at < first + bytes; at += PAIR_BYTES) {
    let gRe = f64x2.splat(0);
    let gIm = gRe;
    let slopeRe = gRe;
    let slopeIm = gRe;
    let weight = WEIGHTS;
    do {
      const wRe = v128.load(weight);
      const wIm = v128.load(weight, 16);
      const wavenumber = v128.load(weight, 32);
      const re = productRe(wRe, wIm, v128.load(c), v128.load(c, 16));
      const im = productIm(wRe, wIm, v128.load(c), v128.load(c, 16));
      gRe = f64x2.add(gRe, re);
      gIm = f64x2.add(gIm, im);
      slopeRe = f64x2.sub(slopeRe, f64x2.mul(wavenumber, im));
      slopeIm = f64x2.add(slopeIm, f64x2.mul(wavenumber, re));
      weight += WEIGHT_BYTES;
      c += PAIR_BYTES;
    } while (weight < lastWeight);
    const rampRe = v128.load(at);
    const rampIm = v128.load(at, 16);
    const vRe = productRe(rampRe, rampIm, gRe, gIm);
    const vIm = productIm(rampRe, rampIm, gRe, gIm);
    v128.store(at, vRe);
    v128.store(at, vIm, 16);
    v128.store(at + bytes, productRe(rampRe, rampIm, slopeRe, slopeIm));
    v128.store(at + bytes, productIm(rampRe, rampIm, slopeRe, slopeIm), 16);
    v128.store(at + 2 * bytes, f64x2.neg(f64x2.mul(tau, vIm)));
    v128.store(at + 2 * bytes, f64x2.mul(tau, vRe), 16);
    tau = f64x2.add(tau, f64x2.splat(2));
    if (beta != 0) advanceWeights();
  }
  if (countRows(columnCount) == 3) return;
  timesJPolynomial(first, -0.5 * timeVariance, 0, 0.5, rowOf(out, 3));
  timesJPolynomial(first + bytes, 0, 1, 0, rowOf(out, 4));
}

/** ‖a ⊗ v‖² */
export function signatureGain(signature: usize): f64 {
  return imag(v128.load(signature)) * energy(rowOf(signature, 0), rowBytes);
}
