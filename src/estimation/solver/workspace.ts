import {
  createFitWorkspace,
  HEADER_BYTES,
  LANES,
  PACK_BYTES,
  padChirps,
  RECEIVER_BYTES,
  type FitKernels,
  type Float,
} from "../../kernels/fit.js";
import type { Workspace } from "../../kernels/workspace.js";
import { centred } from "../../radar/antennas.js";
import { antennasOf } from "../../radar/model.js";
import { PARAMETER_COUNTS } from "../../radar/parameters.js";
import type { Tables } from "../tables.js";

/** The most echoes across range bins that are refitted together. */
export const MAX_GROUP = 6;
/** Enough to follow an echo over eight bins in one frame. */
export const MAX_NODES = 16;

/** Bins lie this much farther apart than they need, or they would all share the cache's sets. */
const BIN_PADDING_BYTES = 192;

type F64 = readonly ["f64", number];
type Samples = readonly [Float, number];
type Arrays = Record<
  | ("elements" | "signatures" | "staged" | "taps" | "flat" | "coefficients" | "vector")
  | ("parameters" | "ranges" | "blocks" | "fisher" | "factor" | "inverse"),
  F64
> &
  Record<"code" | "basis" | "sampleWeights" | "scratch" | "bins" | "still" | "carrier", Samples> &
  Record<"terms" | "members", readonly ["i32", number]>;

/** The memory of the SIMD kernels for one radar. `Signatures`, `Residual` and `NormalEquations` share it. */
export interface SolverWorkspace extends Workspace<FitKernels, Arrays> {
  /** The complex numbers of one pack. */
  readonly lanes: number;
  /** The bins that it can hold. One more follows them, for trials. */
  readonly binCapacity: number;
  readonly binStrideBytes: number;
  readonly rowBytes: number;
  /** The real numbers of one row. */
  readonly rowLength: number;
  readonly signatureBytes: number;
  /** Of two signatures if static echoes are removed: the second is projected off them. */
  readonly slotBytes: number;
  readonly slotCount: number;
}

export function createSolverWorkspace(
  tables: Tables,
  binCapacity: number,
  float: Float,
): SolverWorkspace {
  const { radar, time } = tables;
  const { columns, extra } = tables.layout;
  // A probe is fitted with its neighbours, whatever order the radar asks for.
  const capacity = Math.max(tables.capacity, MAX_GROUP);
  const { txCount, rxCount, chirpCount } = radar;
  const [lanes, paddedChirps] = [LANES[float], padChirps(chirpCount)];
  const [rowBytes, rowLength] = [(paddedChirps / lanes) * PACK_BYTES, 2 * paddedChirps];
  const binStrideBytes = rxCount * rowBytes + BIN_PADDING_BYTES;
  const signatureBytes = HEADER_BYTES + rxCount * RECEIVER_BYTES + (5 + extra) * rowBytes;
  const slotBytes = signatureBytes * (radar.settings.estimator.removeStatic ? 2 : 1);
  const group = binCapacity > 1 ? MAX_GROUP : 0;
  const memberCount = Math.max(capacity, group);
  const slotCount = memberCount + 2;
  const size = roundUpToEven(
    Math.max(
      (PARAMETER_COUNTS.inOneBin + extra) * capacity,
      (PARAMETER_COUNTS.withRates + extra) * group,
    ),
  );
  const terms = columns.flatMap((column, i) => column.flatMap((term) => [i, ...term]));
  const couples = (count: number): number => (count * (count + 1)) / 2;
  const rows = (count: number): Samples => [float, count * rowLength];

  const workspace = createFitWorkspace[float]({
    elements: ["f64", 6 * (txCount + rxCount)],
    terms: ["i32", terms.length + 1],
    code: rows(txCount),
    basis: rows(txCount),
    sampleWeights: rows(rxCount / 2),
    flat: ["f64", 4],
    still: rows(1),
    carrier: rows(1),
    coefficients: ["f64", 2 * txCount * Math.max(5 + extra, rxCount)],
    vector: ["f64", Math.max(size, 2 * columns.length ** 2)],
    taps: ["f64", binCapacity * (2 + 2 * MAX_NODES)],
    members: ["i32", 4 * memberCount],
    parameters: ["f64", 4 * size],
    ranges: ["f64", 4 * couples(memberCount)],
    scratch: rows(4 * rxCount + 8),
    staged: ["f64", (rxCount + 1) * rowLength],
    signatures: ["f64", (slotCount * slotBytes) / 8],
    bins: [float, ((binCapacity + 1) * binStrideBytes * lanes) / 16],
    blocks: [
      "f64",
      2 *
        Math.max(
          tables.trialColumns ** 2 * couples(capacity),
          columns.length ** 2 * couples(group),
        ),
    ],
    fisher: ["f64", size ** 2],
    factor: ["f64", size ** 2],
    inverse: ["f64", size ** 2],
  });
  const { kernels, arrays, at, byteLength } = workspace;
  arrays.elements.set([...elementsOf(tables, "tx"), ...elementsOf(tables, "rx")]);
  arrays.terms.set([...terms, columns.length]);
  // Both the polynomial 1, and the range Gram matrix of echoes that keep to one bin.
  arrays.flat[0] = 1;
  kernels.setShape(txCount, rxCount, paddedChirps, extra);
  kernels.setTables(at.elements, at.code, at.terms, at.scratch);
  kernels.setTime(time.mean, time.variance, tables.halfSpan);
  kernels.writeCarrier(0, 0, at.flat, 1, at.still);
  // A spread would give each workspace a hidden class of its own.
  return {
    kernels,
    arrays,
    at,
    byteLength,
    lanes,
    binCapacity,
    binStrideBytes,
    rowBytes,
    rowLength,
    signatureBytes,
    slotBytes,
    slotCount,
  };
}

const roundUpToEven = (count: number): number => count + (count & 1);

/**
 * One side's elements as the kernels take them. Phases count from the centroid, as time does. That
 * decouples an amplitude's phase from the other parameters, so Gauss-Newton steps stay good over half
 * a cell. The transmitters' gains are in the code.
 */
function elementsOf({ model, apertures }: Tables, side: "tx" | "rx"): number[] {
  const antennas = antennasOf(model, side);
  const fromCentre = centred(antennas);
  const { centroid } = apertures[side];
  return antennas.positionsLambda.flatMap((y, i) => [
    ...(side === "tx" ? [1, 0] : [model.rxGains.re[i], model.rxGains.im[i]]),
    ...[y - centroid.y, antennas.heightsLambda[i] - centroid.z],
    ...[fromCentre.positionsLambda[i], fromCentre.heightsLambda[i]],
  ]);
}
