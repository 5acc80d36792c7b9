// The code's row space, with an orthonormal basis q_i. Whatever gains the channels have, an echo lies
// in that space on every receiver, once its Doppler shift and its envelope are taken out.
//
// Where the code repeats, so does the basis, and the products with it need only its first period.
import { inner, real } from "../lanes";
import { writeEnvelope } from "./echo";
import { rowBytes, scratch } from "./layout";
import { add, mul, PACK_BYTES, storePack } from "./packs";
import { writeRamp } from "./ramp";
import { addScaled, demodulate, dot, energy, multiplyRows } from "./rows";

/** Writes the row t_τ = W(τ) · exp(j(ωτ + α(τ² − ⟨τ²⟩)/2)), for a polynomial W. */
export function writeCarrier(
  omega: f64,
  alpha: f64,
  coefficients: usize,
  nodeCount: usize,
  out: usize,
): void {
  writeRamp(f64x2(1, 0), omega, alpha, out, PACK_BYTES);
  writeEnvelope(coefficients, nodeCount, scratch, 16);
  for (let w = scratch, end = out + rowBytes; out < end; out += PACK_BYTES, w += 16) {
    storePack(out, mul(v128.load(out), v128.load(w)), mul(v128.load(out, 16), v128.load(w)));
  }
}

/** Adds the later periods of a row to its first. */
function fold(row: usize, period: usize): void {
  for (let first = row; first < row + period; first += 16) {
    let total = v128.load(first);
    for (let at = first + period; at < row + rowBytes; at += period)
      total = add(total, v128.load(at));
    v128.store(first, total);
  }
}

/**
 * Writes c[r, i] = Σ_τ (q_i t)* x_r for each of some rows x_r, as single numbers.
 * @param period The bytes after which each row of the basis repeats. They divide a row.
 * @returns Σ |c|²
 */
export function rowSpaceCoefficients(
  rows: usize,
  rowCount: usize,
  carrier: usize,
  basis: usize,
  rank: usize,
  period: usize,
  out: usize,
): f64 {
  let total: f64 = 0;
  for (let r: usize = 0; r < rowCount; r++) {
    demodulate(carrier, rows + r * rowBytes, rowBytes, scratch);
    if (period < rowBytes) fold(scratch, period);
    for (let i: usize = 0; i < rank; i++, out += 16) {
      const c = dot(basis + i * rowBytes, scratch, period);
      v128.store(out, c);
      total += real(inner(c, c));
    }
  }
  return total;
}

/**
 * Subtracts from the rows the multiple of t · Σ_i c[r, i] q_i that leaves least. That projects them
 * off the space if |t| is constant, and nearly so if it varies slowly.
 * @param coefficients From `rowSpaceCoefficients`, and `total` their energy.
 */
export function subtractRowSpace(
  rows: usize,
  rowCount: usize,
  carrier: usize,
  basis: usize,
  rank: usize,
  period: usize,
  coefficients: usize,
  total: f64,
): void {
  const bytes = rowCount * rowBytes;
  for (let row = scratch; row < scratch + bytes; row += rowBytes) {
    memory.fill(row, 0, period);
    for (let i: usize = 0; i < rank; i++, coefficients += 16) {
      addScaled(row, v128.load(coefficients), basis + i * rowBytes, period);
    }
    // The first period is the source of all, so it is overwritten last.
    for (let at = rowBytes; at > 0; at -= period) {
      multiplyRows(carrier + at - period, PACK_BYTES, row, period, row + at - period);
    }
  }
  if (total > 0) addScaled(rows, f64x2(-total / energy(scratch, bytes), 0), scratch, bytes);
}
