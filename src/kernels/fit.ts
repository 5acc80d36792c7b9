import { workspaceFactory } from "./workspace.js";

/** A byte address in the workspace. */
type At = number;

/** The kernels of `assembly/fit/`, where each has its formula and its layouts. */
export interface FitKernels {
  setShape(txCount: number, rxCount: number, paddedChirps: number, isPlanar: number): void;
  setTables(elements: At, code: At, terms: At, scratch: At): void;
  setTime(origin: number, variance: number, halfSpan: number): void;

  unpack32(source: At, chirpCount: number, weights: At, re: number, im: number, bin: At): number;
  unpack64(source: At, chirpCount: number, weights: At, re: number, im: number, bin: At): number;
  narrow(bin: At, out: At): void;
  binEnergy(bin: At): number;
  countZeros(bin: At): number;
  rescale(bin: At, factor: number): void;
  binProduct(x: At, y: At, out: At): void;
  addChirpPowers(bin: At, powers: At): void;
  rowCoherence(bin: At): number;

  // prettier-ignore
  signature(u: number, v: number, curvature: number, omega: number, alpha: number, beta: number,
    columnCount: number, periodBytes: number, out: At): void;
  signatureGain(signature: At): number;
  // prettier-ignore
  addEcho(signature: At, re: number, im: number, taps: At, tapCount: number,
    nodeCount: number): void;
  // prettier-ignore
  correlate(signature: At, columnCount: number, taps: At, tapCount: number, nodeCount: number,
    out: At): void;
  beamNoise(signature: At, re: number, im: number, bin: At, out: At): void;

  writeCarrier(omega: number, alpha: number, coefficients: At, nodeCount: number, out: At): void;
  // prettier-ignore
  rowSpaceCoefficients(rows: At, rowCount: number, carrier: At, basis: At, rank: number,
    period: number, out: At): number;
  // prettier-ignore
  subtractRowSpace(rows: At, rowCount: number, carrier: At, basis: At, rank: number,
    period: number, coefficients: At, total: number): void;

  // prettier-ignore
  gramBlock(left: At, leftColumns: number, right: At, rightColumns: number, range: At,
    out: At): void;
  // prettier-ignore
  fisherMatrix(members: At, count: number, parameters: At, ranges: At, blocks: At,
    blockBytes: number, size: number, out: At): void;
  choleskyFactor(matrix: At, size: number): 0 | 1;
  choleskySolve(factor: At, size: number, vector: At): void;
  invertFactor(factor: At, size: number, inverse: At): void;
  inverseDiagonal(inverseFactor: At, size: number, diagonal: At): void;
}

/** The type of a fit's samples. The kernels are built for each, and f32 takes half the time. */
export type Float = "f32" | "f64";

export const createFitWorkspace = {
  f32: workspaceFactory<FitKernels>("fit-f32"),
  f64: workspaceFactory<FitKernels>("fit-f64"),
};

/** The complex numbers of one pack. */
export const LANES = { f32: 4, f64: 2 };
export const PACK_BYTES = 32;
export const HEADER_BYTES = 32;
export const RECEIVER_BYTES = 64;

/** The length of a row, with its padding. */
export const padChirps = (chirpCount: number): number => 4 * Math.ceil(chirpCount / 4);

/**
 * Where the real part of element n stands in a row of packs. The imaginary part is `lanes` further.
 * @param rowCount The rows whose packs take turns.
 */
export const packIndex = (n: number, lanes: number, rowCount = 1): number =>
  2 * rowCount * (n - (n % lanes)) + (n % lanes);
