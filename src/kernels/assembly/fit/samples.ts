// Loading a bin, and what is measured of its samples with no model.
import { imag, real } from "../lanes";
import { rowBytes, rxCount, scratch } from "./layout";
import {
  add,
  isZero,
  mul,
  PACK_BYTES,
  power,
  productIm,
  productRe,
  splat,
  storePack,
  sumLanes,
} from "./packs";
import { dot, energy } from "./rows";

/** The real parts of the `LANES` interleaved samples at an address, or their imaginary parts. */
function partOf<Sample>(at: usize, isReal: bool): v128 {
  const first = v128.load(at);
  if (sizeof<Sample>() == 4) {
    const second = LANES == 4 ? v128.load(at, 16) : first;
    const four = isReal
      ? f32x4.shuffle(first, second, 0, 2, 4, 6)
      : f32x4.shuffle(first, second, 1, 3, 5, 7);
    return LANES == 4 ? four : f64x2.promote_low_f32x4(four);
  }
  const part: usize = isReal ? 0 : 8;
  const two = f64x2(load<f64>(at + part), load<f64>(at + part, 16));
  return LANES == 4 ? demote(two, f64x2(load<f64>(at + part, 32), load<f64>(at + part, 48))) : two;
}

/** Four f64 as one vector of f32. */
function demote(low: v128, high: v128): v128 {
  return f64x2.shuffle(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}

function unpack<Sample>(
  source: usize,
  chirpCount: usize,
  weights: usize,
  factor: v128,
  bin: usize,
): f64 {
  let total: f64 = 0;
  const factorRe = splat(real(factor));
  const factorIm = splat(imag(factor));
  const sampleBytes = 2 * sizeof<Sample>();
  for (let r: usize = 0; r < rxCount; r++) {
    let at = source + r * chirpCount * sampleBytes;
    let powers = splat(0);
    for (const end = bin + rowBytes; bin < end; bin += PACK_BYTES, weights += 16) {
      // A weight of 0 blanks even a NaN.
      const weight = v128.load(weights);
      const re = v128.andnot(mul(partOf<Sample>(at, true), weight), isZero(weight));
      const im = v128.andnot(mul(partOf<Sample>(at, false), weight), isZero(weight));
      const xRe = productRe(re, im, factorRe, factorIm);
      const xIm = productIm(re, im, factorRe, factorIm);
      storePack(bin, xRe, xIm);
      powers = add(powers, power(xRe, xIm));
      at += LANES * sampleBytes;
    }
    total += sumLanes(powers);
  }
  return total;
}

/**
 * Interleaved f32 rows of `chirpCount` samples to a bin, each times its weight and (re + j·im).
 * @param weights A real number for each sample of a bin, and 0 for the padding.
 * @returns The energy of the bin.
 */
export function unpack32(
  source: usize,
  chirpCount: usize,
  weights: usize,
  re: f64,
  im: f64,
  bin: usize,
): f64 {
  return unpack<f32>(source, chirpCount, weights, f64x2(re, im), bin);
}

/** `unpack32` for f64 samples. */
export function unpack64(
  source: usize,
  chirpCount: usize,
  weights: usize,
  re: f64,
  im: f64,
  bin: usize,
): f64 {
  return unpack<f64>(source, chirpCount, weights, f64x2(re, im), bin);
}

/** Writes a bin of f64 as packs of f32, which the search takes. */
export function narrow(bin: usize, out: usize): void {
  for (const end = bin + rxCount * rowBytes; bin < end; bin += 2 * PACK_BYTES, out += PACK_BYTES) {
    const re = demote(v128.load(bin), v128.load(bin, 32));
    storePack(out, re, demote(v128.load(bin, 16), v128.load(bin, 48)));
  }
}

/** Σ |x|² over a bin. */
export function binEnergy(bin: usize): f64 {
  return energy(bin, rxCount * rowBytes);
}

/** How many of a bin's samples are exactly 0 + 0j. */
export function countZeros(bin: usize): i32 {
  let count = i32x4.splat(0);
  for (const end = bin + rxCount * rowBytes; bin < end; bin += PACK_BYTES) {
    count = i32x4.sub(count, isZero(v128.or(v128.load(bin), v128.load(bin, 16))));
  }
  const even = i32x4.extract_lane(count, 0) + i32x4.extract_lane(count, 2);
  return LANES == 2 ? even : even + i32x4.extract_lane(count, 1) + i32x4.extract_lane(count, 3);
}

/** x ← factor · x over a bin. */
export function rescale(bin: usize, factor: f64): void {
  const factors = splat(factor);
  for (const end = bin + rxCount * rowBytes; bin < end; bin += 16) {
    v128.store(bin, mul(v128.load(bin), factors));
  }
}

/** Writes xᴴy for two bins, as a single number. */
export function binProduct(x: usize, y: usize, out: usize): void {
  v128.store(out, dot(x, y, rxCount * rowBytes));
}

/** Adds Σ_r |X[r, n]|² to the real number of each chirp n. */
export function addChirpPowers(bin: usize, powers: usize): void {
  for (let r: usize = 0; r < rxCount; r++) {
    for (let at = powers, end = bin + rowBytes; bin < end; bin += PACK_BYTES, at += 16) {
      v128.store(at, add(v128.load(at), power(v128.load(bin), v128.load(bin, 16))));
    }
  }
}

/** Σ_{r<s} |x_rᴴ x_s|² / (‖x_r‖² ‖x_s‖²) over the rows of a bin, leaving out rows of zeros. */
export function rowCoherence(bin: usize): f64 {
  let sum: f64 = 0;
  for (let s: usize = 0; s < rxCount; s++) {
    store<f64>(scratch + s * 8, energy(bin + s * rowBytes, rowBytes));
    for (let r: usize = 0; r < s; r++) {
      const norm = load<f64>(scratch + r * 8) * load<f64>(scratch + s * 8);
      const product = dot(bin + r * rowBytes, bin + s * rowBytes, rowBytes);
      if (norm > 0) sum += (real(product) * real(product) + imag(product) * imag(product)) / norm;
    }
  }
  return sum;
}
