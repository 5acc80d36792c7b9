// An echo against the bins that its taps name: adding it to them, and correlating with them.
import { imag, multiply, real, timesJ } from "../lanes";
import {
  extra,
  halfSpan,
  HEADER_BYTES,
  origin,
  RECEIVER_BYTES,
  rowBytes,
  rowOf,
  rxCount,
  scratch,
  TAP_HEADER_BYTES,
  TERM_BYTES,
  terms,
} from "./layout";
import {
  add,
  countFrom,
  innerIm,
  innerRe,
  mul,
  PACK_BYTES,
  power,
  splat,
  storePack,
  sumLanes,
} from "./packs";
import { writeRamp } from "./ramp";
import { addScaled, dot, multiplyRows } from "./rows";

/** A receiver's factor as a pack, then ∂φ/∂u in every lane, and ∂φ/∂v likewise. */
const FACTOR_BYTES: usize = 64;
const BY_U: usize = 32;
const BY_V: usize = 48;
const SHARED_ROWS: usize = 8;

/** The shared rows of the scratch, then room for two rows of each receiver, then their factors. */
function scratchRow(index: usize): usize {
  return scratch + index * rowBytes;
}

function factors(): usize {
  return scratchRow(SHARED_ROWS + 2 * rxCount);
}

/**
 * Writes b · a_r(u + βτ) as [pack][rx].
 * @returns The bytes from one pack of chirps to the next, which is 0 if the factors do not change.
 */
function writeReceiveFactors(signature: usize, b: v128): usize {
  const beta = load<f64>(signature);
  const stride: usize = beta == 0 ? 0 : rxCount * FACTOR_BYTES;
  for (let r: usize = 0; r < rxCount; r++) {
    const at = factors() + r * FACTOR_BYTES;
    const receiver = signature + HEADER_BYTES + r * RECEIVER_BYTES;
    const a = multiply(b, v128.load(receiver, 16));
    const wavenumber = load<f64>(receiver);
    storePack(at, splat(real(a)), splat(imag(a)));
    v128.store(at, splat(wavenumber), 32);
    v128.store(at, splat(load<f64>(receiver, 8)), 48);
    if (beta != 0) writeRamp(a, wavenumber * beta, 0, at, stride);
  }
  return stride;
}

/** Writes a polynomial of a tap at each chirp, as real vectors `stride` bytes apart. */
export function writeEnvelope(coefficients: usize, count: usize, out: usize, stride: usize): void {
  const end = out + (rowBytes / PACK_BYTES) * stride;
  const scale = splat(1 / halfSpan);
  // Horner's scheme, one coefficient at a time, so that no chirp waits for another.
  let next = coefficients + (count - 1) * 8;
  let slope = splat(0);
  if (count > 1) {
    slope = splat(load<f64>(next) / halfSpan);
    next -= 8;
  }
  let term = splat(load<f64>(next));
  for (
    let at = out, tau = countFrom(-origin);
    at < end;
    at += stride, tau = add(tau, splat(LANES))
  ) {
    v128.store(at, add(mul(slope, tau), term));
  }
  while (next > coefficients) {
    term = splat(load<f64>((next -= 8)));
    for (
      let at = out, tau = countFrom(-origin);
      at < end;
      at += stride, tau = add(tau, splat(LANES))
    ) {
      v128.store(at, add(mul(v128.load(at), mul(tau, scale)), term));
    }
  }
}

/**
 * X[k, r, τ] += b · W_k(τ) · a_r · h_τ in each tap's bin k. Leaves each bin's energy in its tap.
 * @param nodeCount The coefficients of each polynomial.
 */
export function addEcho(
  signature: usize,
  bRe: f64,
  bIm: f64,
  taps: usize,
  tapCount: usize,
  nodeCount: usize,
): void {
  const bytes = rowBytes;
  const slowTime = rowOf(signature, 0);
  if (tapCount == 1 && nodeCount == 1 && load<f64>(signature) == 0) {
    const b = f64x2.mul(f64x2(bRe, bIm), v128.load64_splat(taps, TAP_HEADER_BYTES));
    let row = usize(load<f64>(taps));
    let total: f64 = 0;
    for (let a = signature + HEADER_BYTES; a < slowTime; a += RECEIVER_BYTES, row += bytes) {
      total += addScaled(row, multiply(b, v128.load(a, 16)), slowTime, bytes);
    }
    store<f64>(taps, total, 8);
    return;
  }

  const stride = writeReceiveFactors(signature, f64x2(bRe, bIm));
  const firstEcho = scratchRow(SHARED_ROWS);
  const lastEcho = scratchRow(SHARED_ROWS + rxCount);
  for (let r: usize = 0; r < rxCount; r++) {
    multiplyRows(factors() + r * FACTOR_BYTES, stride, slowTime, bytes, firstEcho + r * bytes);
  }
  const envelope = scratch;
  const lastEnvelope = envelope + bytes / 2;
  for (let k: usize = 0; k < tapCount; k++, taps += TAP_HEADER_BYTES + 16 * nodeCount) {
    writeEnvelope(taps + TAP_HEADER_BYTES, nodeCount, envelope, 16);
    let x = usize(load<f64>(taps));
    let total = splat(0);
    for (let echo = firstEcho; echo < lastEcho;) {
      let w = envelope;
      do {
        const re = add(v128.load(x), mul(v128.load(w), v128.load(echo)));
        const im = add(v128.load(x, 16), mul(v128.load(w), v128.load(echo, 16)));
        storePack(x, re, im);
        total = add(total, power(re, im));
        x += PACK_BYTES;
        echo += PACK_BYTES;
        w += 16;
      } while (w < lastEnvelope);
    }
    store<f64>(taps, sumLanes(total), 8);
  }
}

/**
 * Sums a bin's rows under the receive factors: z = Σ_r a_r* X[r], into the scratch's row `first`, and
 * the same times the wavenumber at `slope` of each factor into the next.
 */
function beamform(bin: usize, stride: usize, slope: usize, first: usize): void {
  const bytes = rowBytes;
  const firstFactor = factors();
  const lastFactor = firstFactor + rxCount * FACTOR_BYTES;
  let later: usize = 0;
  for (let out = scratchRow(first), end = out + bytes; out < end; out += PACK_BYTES) {
    let re = splat(0);
    let im = re;
    let slopeRe = re;
    let slopeIm = re;
    let x = bin;
    let factor = firstFactor;
    do {
      const aRe = v128.load(factor + later);
      const aIm = v128.load(factor + later, 16);
      const termRe = innerRe(aRe, aIm, v128.load(x), v128.load(x, 16));
      const termIm = innerIm(aRe, aIm, v128.load(x), v128.load(x, 16));
      re = add(re, termRe);
      im = add(im, termIm);
      slopeRe = add(slopeRe, mul(v128.load(factor + slope), termRe));
      slopeIm = add(slopeIm, mul(v128.load(factor + slope), termIm));
      x += bytes;
      factor += FACTOR_BYTES;
    } while (factor < lastFactor);
    storePack(out, re, im);
    storePack(out + bytes, slopeRe, slopeIm);
    bin += PACK_BYTES;
    later += stride;
  }
}

/** The shared rows hold the envelopes of so many taps, and this the addresses of their bins. */
const TAPS_AT_ONCE = SHARED_ROWS;
const BINS = memory.data(8 * 4, 16);

/**
 * Y[r, τ] = Σ_k W_k(τ) X[k, r, τ] over the taps' bins, and after those rows the same with ∂W_k/∂ρ.
 * Each sum stays in registers over several taps.
 */
function sumBins(taps: usize, tapCount: usize, nodeCount: usize, out: usize): void {
  const tapBytes = TAP_HEADER_BYTES + 16 * nodeCount;
  const bytes = rowBytes;
  const binBytes = rxCount * bytes;
  for (let first: usize = 0; first < tapCount; first += TAPS_AT_ONCE) {
    const count = min(TAPS_AT_ONCE, tapCount - first);
    for (let k: usize = 0; k < count; k++, taps += tapBytes) {
      store<usize>(BINS + 4 * k, usize(load<f64>(taps)));
      writeEnvelope(taps + TAP_HEADER_BYTES, nodeCount, scratch + 32 * k, 32 * count);
      writeEnvelope(
        taps + TAP_HEADER_BYTES + 8 * nodeCount,
        nodeCount,
        scratch + 32 * k + 16,
        32 * count,
      );
    }
    const lastBin = BINS + 4 * count;
    for (let at: usize = 0; at < binBytes;) {
      let w = scratch;
      for (const end = at + bytes; at < end; at += PACK_BYTES) {
        let re = splat(0);
        let im = re;
        let slopeRe = re;
        let slopeIm = re;
        if (first > 0) {
          re = v128.load(out + at);
          im = v128.load(out + at, 16);
          slopeRe = v128.load(out + binBytes + at);
          slopeIm = v128.load(out + binBytes + at, 16);
        }
        let bin = BINS;
        do {
          const x = load<usize>(bin) + at;
          const xRe = v128.load(x);
          const xIm = v128.load(x, 16);
          re = add(re, mul(v128.load(w), xRe));
          im = add(im, mul(v128.load(w), xIm));
          slopeRe = add(slopeRe, mul(v128.load(w, 16), xRe));
          slopeIm = add(slopeIm, mul(v128.load(w, 16), xIm));
          w += 32;
          bin += 4;
        } while (bin < lastBin);
        storePack(out + at, re, im);
        storePack(out + binBytes + at, slopeRe, slopeIm);
      }
    }
  }
}

/** Whether the receivers' phases change with v. On most planar arrays only the transmitters' do. */
function turnsWithV(signature: usize): bool {
  for (let at = signature + HEADER_BYTES; extra && at < rowOf(signature, 0); at += RECEIVER_BYTES) {
    if (load<f64>(at, 8) != 0) return true;
  }
  return false;
}

/** Writes Dᴴx as single numbers, for the first columns D of an echo and the taps' bins x. */
export function correlate(
  signature: usize,
  columnCount: usize,
  taps: usize,
  tapCount: usize,
  nodeCount: usize,
  out: usize,
): void {
  // The scratch's first rows get the sums over k and r that the terms name:
  //
  //     W_k a_r* X[k, r, τ],   the same times ∂φ_r/∂u,   times ∂φ_r/∂v,   ∂W_k/∂ρ a_r* X[k, r, τ]
  const needsV = columnCount > 3 && turnsWithV(signature);
  const stride = writeReceiveFactors(signature, f64x2(1, 0));
  let summed = usize(load<f64>(taps));
  const isOneBin = tapCount == 1 && nodeCount == 1 && load<f64>(taps, TAP_HEADER_BYTES) == 1;
  if (!isOneBin || columnCount > 3 + extra) {
    summed = scratchRow(SHARED_ROWS);
    sumBins(taps, tapCount, nodeCount, summed);
    beamform(summed + rxCount * rowBytes, stride, BY_U, 3);
  }
  if (needsV) beamform(summed, stride, BY_V, 1);
  beamform(summed, stride, BY_U, 0);

  for (let i: usize = 0; i < columnCount; i++) v128.store(out + i * 16, f64x2.splat(0));
  for (let term = terms; load<usize>(term) < columnCount; term += TERM_BYTES) {
    const receive = load<usize>(term, 8);
    if (receive == 2 && !needsV) continue;
    const sums = scratchRow(3 * load<usize>(term, 4) + receive);
    const product = dot(rowOf(signature, load<usize>(term, 12)), sums, rowBytes);
    const at = out + load<usize>(term) * 16;
    // ∂a_r/∂u is j(∂φ_r/∂u) a_r, and is conjugated here.
    const value = receive > 0 ? f64x2.neg(timesJ(product)) : product;
    v128.store(at, f64x2.add(v128.load(at), value));
  }
}

/**
 * What a signature's matched filter sees of a bin, if that is white along slow time but not across
 * the receivers. With z = aᴴ(X − b·a·h)/‖a‖, it writes the power Σ|h|²|z|²/Σ|h|², and the count (Σ|h|²)²/Σ|h|⁴
 * of independent samples behind that mean.
 */
export function beamNoise(signature: usize, bRe: f64, bIm: f64, bin: usize, out: usize): void {
  const receiveGain = load<f64>(signature, 8);
  beamform(bin, writeReceiveFactors(signature, f64x2(1, 0)), BY_U, 0);
  addScaled(scratch, f64x2(-bRe * receiveGain, -bIm * receiveGain), rowOf(signature, 0), rowBytes);
  let weighted = splat(0);
  let weights = weighted;
  let squares = weighted;
  for (let z = scratch, h = rowOf(signature, 0); z < scratchRow(1); z += 32, h += 32) {
    const weight = power(v128.load(h), v128.load(h, 16));
    weighted = add(weighted, mul(weight, power(v128.load(z), v128.load(z, 16))));
    weights = add(weights, weight);
    squares = add(squares, mul(weight, weight));
  }
  const total = sumLanes(weights);
  store<f64>(out, sumLanes(weighted) / total / receiveGain);
  store<f64>(out, (total * total) / sumLanes(squares), 8);
}
