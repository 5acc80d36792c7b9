import { imag, inner, multiply, phasor, real, sumLanes, timesJ } from "../lanes";
import {
  code,
  countRows,
  ELEMENT_BYTES,
  elements,
  extra,
  HEADER_BYTES,
  origin,
  RECEIVER_BYTES,
  rowBytes,
  rowOf,
  rxCount,
  timeVariance,
  txCount,
} from "./layout";
import {
  add,
  countFrom,
  mul,
  neg,
  PACK_BYTES,
  productIm,
  productRe,
  splat,
  storeLane,
  storePack,
  sub,
} from "./packs";
import { TWO_PI, writeRamp } from "./ramp";
import { energy } from "./rows";

/**
 * For each of up to 32 transmitters: its weight as a pack, ∂φ/∂u and ∂φ/∂v in every lane, and the
 * pack by which its weight turns.
 */
const WEIGHT_BYTES: usize = 96;
const WEIGHTS = memory.data(32 * 96, 16);

/** [∂φ/∂u, ∂φ/∂v] at the element of the last `steer`. */
let wavenumbers = f64x2.splat(0);

/** gain · exp(jφ) for φ/2π = −p·d + the bend of a wavefront from the range 1/curvature. */
function steer(element: usize, direction: v128, curvature: f64): v128 {
  let slopes = f64x2.neg(v128.load(element, 16));
  let turns = sumLanes(f64x2.mul(slopes, direction));
  if (curvature != 0) {
    const place = v128.load(element, 32);
    const ahead = sumLanes(f64x2.mul(place, direction));
    const x = sumLanes(f64x2.mul(place, place)) * curvature - 2 * ahead;
    // Only cosines that no direction has can reach the limit.
    const pathOverRange = sqrt(max(1 + x * curvature, 1 / 16.0));
    turns += ahead + x / (1 + pathOverRange);
    slopes = f64x2.add(slopes, f64x2.mul(place, f64x2.splat(1 - 1 / pathOverRange)));
  }
  wavenumbers = f64x2.mul(slopes, f64x2.splat(TWO_PI));
  return multiply(v128.load(element), phasor(turns));
}

/** Writes each receiver's wavenumbers, a_r, ∂a_r/∂u and ∂a_r/∂v. Returns ‖a‖². */
function receiveFactors(direction: v128, curvature: f64, out: usize): f64 {
  let element = elements + txCount * ELEMENT_BYTES;
  let gain: f64 = 0;
  for (let r: usize = 0; r < rxCount; r++, element += ELEMENT_BYTES, out += RECEIVER_BYTES) {
    const a = steer(element, direction, curvature);
    v128.store(out, wavenumbers);
    v128.store(out, a, 16);
    v128.store(out, f64x2.mul(timesJ(a), f64x2.splat(real(wavenumbers))), 32);
    v128.store(out, f64x2.mul(timesJ(a), f64x2.splat(imag(wavenumbers))), 48);
    gain += real(inner(a, a));
  }
  return gain;
}

/** Each transmitter's weight at the first chirps, as u moves by β a chirp. */
function startWeights(direction: v128, curvature: f64, beta: f64): void {
  for (let m: usize = 0; m < txCount; m++) {
    const at = WEIGHTS + m * WEIGHT_BYTES;
    const weight = steer(elements + m * ELEMENT_BYTES, direction, curvature);
    storePack(at, splat(real(weight)), splat(imag(weight)));
    v128.store(at, splat(real(wavenumbers)), 32);
    v128.store(at, splat(imag(wavenumbers)), 48);
    if (beta == 0) continue;
    const turnsAChirp = (beta * real(wavenumbers)) / TWO_PI;
    const step = phasor(LANES * turnsAChirp);
    storePack(at + 64, splat(real(step)), splat(imag(step)));
    for (let lane = 0; lane < LANES; lane++) {
      storeLane(at, lane, multiply(weight, phasor(turnsAChirp * (lane - origin))));
    }
  }
}

function advanceWeights(): void {
  for (let at = WEIGHTS; at < WEIGHTS + txCount * WEIGHT_BYTES; at += WEIGHT_BYTES) {
    const re = v128.load(at);
    const im = v128.load(at, 16);
    const stepRe = v128.load(at, 64);
    const stepIm = v128.load(at, 80);
    storePack(at, productRe(re, im, stepRe, stepIm), productIm(re, im, stepRe, stepIm));
  }
}

/** Stores ramp · Σ_m j(∂φ_m/∂v) · weight_m · C[m] for the chirps whose code is at `c`, and its repeats. */
function storeSlopeInV(c: usize, ramp: usize, end: usize, period: usize): void {
  let re = splat(0);
  let im = re;
  const lastWeight = WEIGHTS + txCount * WEIGHT_BYTES;
  for (let weight = WEIGHTS; weight < lastWeight; weight += WEIGHT_BYTES, c += PACK_BYTES) {
    const wRe = v128.load(weight);
    const wIm = v128.load(weight, 16);
    const wavenumber = v128.load(weight, 48);
    re = sub(re, mul(wavenumber, productIm(wRe, wIm, v128.load(c), v128.load(c, 16))));
    im = add(im, mul(wavenumber, productRe(wRe, wIm, v128.load(c), v128.load(c, 16))));
  }
  for (; ramp < end; ramp += period) {
    const rampRe = v128.load(ramp);
    const rampIm = v128.load(ramp, 16);
    const out = ramp + 3 * rowBytes;
    storePack(out, productRe(rampRe, rampIm, re, im), productIm(rampRe, rampIm, re, im));
  }
}

/** out = j(p + qτ + sτ²) · x */
function timesJPolynomial(x: usize, p: f64, q: f64, s: f64, out: usize): void {
  let tau = countFrom(-origin);
  for (const end = x + rowBytes; x < end; x += PACK_BYTES, out += PACK_BYTES) {
    const slope = add(splat(q), mul(splat(s), tau));
    const factor = add(splat(p), mul(slope, tau));
    storePack(out, neg(mul(factor, v128.load(x, 16))), mul(factor, v128.load(x)));
    tau = add(tau, splat(LANES));
  }
}

/**
 * Writes the signature of an echo, with the rows that so many columns need:
 *
 *     h_τ = exp(j(ωτ + α(τ² − ⟨τ²⟩)/2)) · Σ_m C[m, τ] exp(jφ_m(u + βτ, v))
 *
 * @param curvature λ over the range, or 0 for a plane wave.
 * @param period The bytes after which the code repeats. So does the sum over m, unless u moves.
 */
export function signature(
  u: f64,
  v: f64,
  curvature: f64,
  omega: f64,
  alpha: f64,
  beta: f64,
  columnCount: usize,
  period: usize,
  out: usize,
): void {
  v128.store(out, f64x2(beta, receiveFactors(f64x2(u, v), curvature, out + HEADER_BYTES)));
  const first = rowOf(out, 0);
  const bytes = rowBytes;
  const lastWeight = WEIGHTS + txCount * WEIGHT_BYTES;
  startWeights(f64x2(u, v), curvature, beta);
  writeRamp(f64x2(1, 0), omega, alpha, first, PACK_BYTES);
  if (beta != 0) period = bytes;
  const periodChirps = splat(f64((period / PACK_BYTES) * LANES));
  let firstTau = countFrom(-origin);
  for (let pack = first, c = code; pack < first + period; pack += PACK_BYTES) {
    let gRe = splat(0);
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
      gRe = add(gRe, re);
      gIm = add(gIm, im);
      slopeRe = sub(slopeRe, mul(wavenumber, im));
      slopeIm = add(slopeIm, mul(wavenumber, re));
      weight += WEIGHT_BYTES;
      c += PACK_BYTES;
    } while (weight < lastWeight);
    if (extra) storeSlopeInV(c - txCount * PACK_BYTES, pack, first + bytes, period);
    for (let at = pack, tau = firstTau; at < first + bytes; at += period) {
      const rampRe = v128.load(at);
      const rampIm = v128.load(at, 16);
      const hRe = productRe(rampRe, rampIm, gRe, gIm);
      const hIm = productIm(rampRe, rampIm, gRe, gIm);
      storePack(at, hRe, hIm);
      storePack(
        at + bytes,
        productRe(rampRe, rampIm, slopeRe, slopeIm),
        productIm(rampRe, rampIm, slopeRe, slopeIm),
      );
      storePack(at + 2 * bytes, neg(mul(tau, hIm)), mul(tau, hRe));
      tau = add(tau, periodChirps);
    }
    firstTau = add(firstTau, splat(LANES));
    if (beta != 0) advanceWeights();
  }
  if (countRows(columnCount) == 3 + extra) return;
  timesJPolynomial(first, -0.5 * timeVariance, 0, 0.5, rowOf(out, 3 + extra));
  timesJPolynomial(first + bytes, 0, 1, 0, rowOf(out, 4 + extra));
}

/** ‖a ⊗ h‖² */
export function signatureGain(signature: usize): f64 {
  return imag(v128.load(signature)) * energy(rowOf(signature, 0), rowBytes);
}
