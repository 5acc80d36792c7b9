import { inverse, Matrix } from "ml-matrix";
import { clamp, indices, wrap } from "../../math/scalar.js";
import { PARAMETER_COUNTS } from "../../radar/parameters.js";
import type { RangeResponse } from "../../radar/range-response.js";
import { energyOf, type Component, type Footprint } from "./component.js";
import { MAX_NODES } from "./workspace.js";

/** How echoes spread over the bins that are loaded. */
export interface SpreadOptions {
  response: RangeResponse;
  binCount: number;
  /** The frame's number for the first bin that is loaded, which is negative if it lies past the wrap. */
  firstRangeBin: number;
  /** The bins of the frame if its last neighbours its first, or else Infinity. */
  period: number;
  /** Whether the last bin neighbours the first. */
  isCircle: boolean;
  /** Bins with no data. */
  emptyBins: readonly number[];
  /** κ: the bins a chirp that a Doppler shift of one radian a chirp stands for. */
  migration: number;
  halfSpan: number;
  /** The noise power of the frame's quiet bins. */
  noiseFloor: number;
}

/** Chebyshev's nodes in −1 … 1, and the matrix from values there to a polynomial's coefficients. */
interface Interpolation {
  nodes: Float64Array;
  matrix: Float64Array;
}

const interpolations: Interpolation[] = [];

function interpolationOf(count: number): Interpolation {
  if (interpolations[count] === undefined) {
    const nodes = indices(count).map((i) => Math.cos((Math.PI * (i + 0.5)) / count));
    const powers = new Matrix(nodes.map((node) => indices(count).map((power) => node ** power)));
    interpolations[count] = {
      nodes: Float64Array.from(nodes),
      matrix: Float64Array.from(inverse(powers).to1DArray()),
    };
  }
  return interpolations[count];
}

const sample = new Float64Array(2);
/** W at each node, and then ∂W/∂ρ. */
const atNodes = new Float64Array(2 * MAX_NODES);

/**
 * The range factor of an echo, W(ρ + (κω + d)τ − k). In each bin k it is a smooth function of τ, so
 * a short polynomial stands in for it, and the kernels need no table of W.
 */
export class RangeSpread {
  readonly response: RangeResponse;
  readonly binCount: number;
  readonly #isCircle: boolean;
  readonly #options: SpreadOptions;
  readonly #isEmpty: Uint8Array;

  constructor(options: SpreadOptions) {
    this.response = options.response;
    this.binCount = options.binCount;
    this.#isCircle = options.isCircle;
    this.#options = options;
    this.#isEmpty = new Uint8Array(options.binCount);
    for (const bin of options.emptyBins) this.#isEmpty[bin] = 1;
  }

  /** From b to a in bins, the short way round. */
  offset(a: number, b: number): number {
    return this.#isCircle ? wrap(a - b, this.binCount) : a - b;
  }

  /** The loaded bin that an index stands for, or undefined past the ends. */
  binAt(index: number): number | undefined {
    const { binCount } = this;
    if (index >= 0 && index < binCount) return index;
    return this.#isCircle ? ((index % binCount) + binCount) % binCount : undefined;
  }

  /** What turns a loaded bin into the one at an index past the ends of a circle. */
  signAt(index: number): number {
    return this.binAt(index) === index ? 1 : Math.sign(this.valueIn(this.binCount, 0));
  }

  nearestBin(rangeBin: number): number {
    // Adding 0 turns −0, which V8 cannot keep as an integer, into 0.
    const index = Math.round(rangeBin) + 0;
    return this.binAt(index) ?? clamp(index, 0, this.binCount - 1);
  }

  /** A range as the frame counts it. */
  frameBinOf(rangeBin: number): number {
    const { firstRangeBin, period } = this.#options;
    const unwrapped = firstRangeBin + rangeBin;
    return period === Infinity
      ? unwrapped
      : unwrapped - period * Math.floor((unwrapped + 0.5) / period);
  }

  isEmpty(bin: number): boolean {
    return this.#isEmpty[bin] === 1;
  }

  /** Half of the bins that an echo crosses in a frame, with the sign of its motion. */
  halfDrift({ dopplerRad, rangeDrift }: Component): number {
    return (this.#options.migration * dopplerRad + rangeDrift) * this.#options.halfSpan;
  }

  /** How close an echo comes to a bin during the frame. */
  distance(echo: Component, bin: number): number {
    return Math.max(0, Math.abs(this.offset(echo.rangeBin, bin)) - Math.abs(this.halfDrift(echo)));
  }

  /** W in a bin, at the middle of the frame. */
  valueIn(rangeBin: number, bin: number): number {
    this.response.evaluate(rangeBin - bin, sample);
    return sample[0];
  }

  /** ρ kept where the footprint can tell it: a lobe past its bins at most. */
  confine(rangeBin: number, { first, count }: Footprint): number {
    const { lobeBins } = this.response;
    if (this.#isCircle && count === this.binCount) return rangeBin;
    return clamp(rangeBin, first - lobeBins, first + count - 1 + lobeBins);
  }

  /** The main lobe, and the sidelobes as far as they stand above the noise. */
  footprintOf(component: Component, size = component.size): Footprint {
    const { response, noiseFloor } = this.#options;
    const level = noiseFloor / energyOf(component);
    const mayDrift = size === PARAMETER_COUNTS.withRates;
    const halfDrift = Math.abs(this.halfDrift(component)) + (mayDrift ? response.lobeBins / 8 : 0);
    const reach = Math.max(response.reach(level), 1.5 * response.lobeBins) + halfDrift;

    // Interpolation at P Chebyshev nodes errs by 2 (h/2)^P W^(P) / P!, and each derivative of a
    // window's transform is about 1.6 times the root of its steepness larger than the last.
    const ratio = 0.8 * halfDrift * Math.sqrt(response.steepness);
    let nodeCount = 1;
    for (let error = 2 * ratio; error ** 2 > level && nodeCount < MAX_NODES;) {
      error *= ratio / ++nodeCount;
    }
    const { rangeBin } = component;
    return this.cover(rangeBin - reach, rangeBin + reach, Math.max(nodeCount, mayDrift ? 2 : 1));
  }

  /** The loaded bins from one range to another, and at least the one that is nearest. */
  cover(from: number, to: number, nodeCount: number): Footprint {
    const last = this.binCount - 1;
    if (this.#isCircle) {
      const first = Math.ceil(from) + 0;
      return { first, count: clamp(Math.floor(to) - first + 1, 1, last + 1), nodeCount };
    }
    const first = clamp(Math.ceil(from), 0, last);
    return { first, count: clamp(Math.floor(to), first, last) - first + 1, nodeCount };
  }

  /** Whether one footprint serves wherever another does. */
  covers(have: Footprint, need: Footprint): boolean {
    if (have.nodeCount < need.nodeCount) return false;
    if (have.count === this.binCount) return true;
    return have.first <= need.first && have.first + have.count >= need.first + need.count;
  }

  /** For each bin of the footprint, the coefficients of W and then those of ∂W/∂ρ. */
  tapsOf(component: Component): readonly number[] {
    if (component.taps !== undefined) return component.taps;
    const { first, count, nodeCount } = component.footprint;
    const { nodes, matrix } = interpolationOf(nodeCount);
    const halfDrift = this.halfDrift(component);
    const taps: number[] = [];
    for (let i = 0; i < count; i++) {
      const bin = this.binAt(first + i)!;
      for (let node = 0; node < nodeCount; node++) {
        this.response.evaluate(component.rangeBin + halfDrift * nodes[node] - bin, sample);
        atNodes[node] = sample[0];
        atNodes[nodeCount + node] = sample[1];
      }
      const weight = this.isEmpty(bin) ? 0 : 1;
      for (let from = 0; from <= nodeCount; from += nodeCount) {
        for (let row = 0; row < matrix.length; row += nodeCount) {
          let total = 0;
          for (let node = 0; node < nodeCount; node++)
            total += matrix[row + node] * atNodes[from + node];
          taps.push(weight * total);
        }
      }
    }
    return (component.taps = taps);
  }

  /** A bin's place in a footprint, or −1. */
  indexIn({ first, count }: Footprint, bin: number): number {
    let index = bin - first;
    if (this.#isCircle && (index < 0 || index >= count)) index = this.binAt(index)!;
    return index >= 0 && index < count ? index : -1;
  }

  /** Writes the 2 × 2 Gram matrix of two echoes' [W, ∂W/∂ρ], at the middle of the frame. */
  writeGram(
    left: Component,
    leftTaps: readonly number[],
    right: Component,
    out: Float64Array,
    at: number,
  ): void {
    const rightTaps = this.tapsOf(right);
    const { first, count, nodeCount } = left.footprint;
    const rightNodes = right.footprint.nodeCount;
    let valueByValue = 0;
    let valueBySlope = 0;
    let slopeByValue = 0;
    let slopeBySlope = 0;
    for (let i = 0; i < count; i++) {
      const j = 2 * rightNodes * this.indexIn(right.footprint, first + i);
      if (j < 0) continue;
      const value = leftTaps[2 * nodeCount * i];
      const slope = leftTaps[2 * nodeCount * i + nodeCount];
      valueByValue += value * rightTaps[j];
      valueBySlope += value * rightTaps[j + rightNodes];
      slopeByValue += slope * rightTaps[j];
      slopeBySlope += slope * rightTaps[j + rightNodes];
    }
    out[at] = valueByValue;
    out[at + 1] = valueBySlope;
    out[at + 2] = slopeByValue;
    out[at + 3] = slopeBySlope;
  }
}
