// Slow-time vectors are rows of packs, padded with zeros to a multiple of four chirps. A bin is one
// such row for each receiver. τ is the time in chirps from `origin`.
import { PACK_BYTES } from "./packs";

// An array element is its gain as a single number, then [y, z] in wavelengths twice: from the point
// that phases refer to, and from the centre of its array.
export const ELEMENT_BYTES: usize = 48;

// A signature holds the receive and slow-time factors of radar/parameters.ts: first [β, ‖a‖²], then
// for each receiver its wavenumbers [∂φ/∂u, ∂φ/∂v] and its three factors as single numbers, then the
// slow-time rows.
export const HEADER_BYTES: usize = 32;
export const RECEIVER_BYTES: usize = 64;

// A tap says what an echo has in one bin: [the bin's address, the bin's energy], then W and ∂W/∂ρ,
// each as the coefficients of a polynomial in τ/`halfSpan`, lowest power first.
export const TAP_HEADER_BYTES: usize = 16;

// A term of radar/parameters.ts is four i32: its column, and the index of each of its three factors.
export const TERM_BYTES: usize = 16;

/** The shape of the workspace's radar, and where its tables are. */
export let txCount: usize = 0;
export let rxCount: usize = 0;
export let packCount: usize = 0;
export let rowBytes: usize = 0;
/** 1 if v is a parameter, which adds a column, a receive factor and a slow-time row. Else 0. */
export let extra: usize = 0;
/** The transmitters, then the receivers. */
export let elements: usize = 0;
/** C as [pack][tx]. */
export let code: usize = 0;
export let terms: usize = 0;
/** Room for 4 · `rxCount` + 8 rows. No kernel expects anything of it. */
export let scratch: usize = 0;
export let origin: f64 = 0;
/** ⟨τ²⟩, and the largest |τ|. */
export let timeVariance: f64 = 0;
export let halfSpan: f64 = 1;

export function setShape(
  transmitters: usize,
  receivers: usize,
  paddedChirps: usize,
  isPlanar: usize,
): void {
  extra = isPlanar;
  txCount = transmitters;
  rxCount = receivers;
  packCount = paddedChirps / LANES;
  rowBytes = packCount * PACK_BYTES;
}

export function setTables(
  elementsAt: usize,
  codeAt: usize,
  termsAt: usize,
  scratchAt: usize,
): void {
  elements = elementsAt;
  code = codeAt;
  terms = termsAt;
  scratch = scratchAt;
}

export function setTime(originChirp: f64, variance: f64, halfSpanChirps: f64): void {
  origin = originChirp;
  timeVariance = variance;
  halfSpan = halfSpanChirps;
}

/** The address of a signature's slow-time row. */
export function rowOf(signature: usize, row: usize): usize {
  return signature + HEADER_BYTES + rxCount * RECEIVER_BYTES + row * rowBytes;
}

/** On a line array, the first 4 columns need three rows, and the rates need five. */
export function countRows(columnCount: usize): usize {
  return (columnCount > 4 + extra ? 5 : 3) + extra;
}
