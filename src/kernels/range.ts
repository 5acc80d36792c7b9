import { FftPlan } from "../math/fft.js";
import type { Floats } from "../math/floats.js";
import { indices } from "../math/scalar.js";
import { fastLength, planFft, twiddle } from "./fft.js";
import { workspaceFactory, type Workspace } from "./workspace.js";

/** A byte address in the workspace. */
type At = number;

/** The kernels of `assembly/range/`, where each has its formula. */
export interface RangeKernels {
  // prettier-ignore
  loadRows(isDouble: boolean, rows: At, stride: number, count: number, isReal: boolean, weights: At,
    z: At, extremes: At): void;
  storeRows(isDouble: boolean, z: At, slots: At, count: number, rows: At, stride: number): void;
  multiplyRows(isDouble: boolean, z: At, slots: At, count: number, factors: At, y: At): void;
  mirrorRows(isDouble: boolean, z: At, count: number, size: number): void;
  // prettier-ignore
  transformRows(isDouble: boolean, z: At, filled: number, length: number, radices: At,
    twiddles: At): void;
}

export const createRangeWorkspace = workspaceFactory<RangeKernels>("range");

const ELEMENT_BYTES = 32;

type FloatArrays = "rows" | "weights" | "factors" | "extremes" | "twiddles" | "chirp" | "filter";
type Tables = "lanes" | "radices" | "inOrder" | "reversed" | "sorted" | "sortedReversed";
type Arrays = Record<FloatArrays | "z" | "y", readonly ["f32" | "f64", number]> &
  Record<Tables, readonly ["i32", number]>;

/**
 * The unscaled DFT of any size, of `laneCount` rows at once: load them, work on them, and store them.
 * A size that the kernel cannot transform becomes a convolution with a chirp (Bluestein's algorithm).
 * On rows of 256 samples it takes a tenth of the time of `FftPlan`.
 */
export class RowFft {
  readonly size: number;
  readonly laneCount: number;
  /** The caller's rows, interleaved. */
  readonly rows: Floats;
  /** What `load` multiplies each value by. */
  readonly weights: Floats;
  /** Two tables for `multiply`, interleaved. */
  readonly factors: readonly [Floats, Floats];
  /** After `load`: each row's least number, or NaN if it holds one, and then each row's greatest. */
  readonly extremes: Floats;
  readonly #isDouble: boolean;
  readonly #length: number;
  readonly #workspace: Workspace<RangeKernels, Arrays>;
  /** Where the values are, how many are set, and the table of their order. */
  #values: At = 0;
  #count = 0;
  #slots: At = 0;

  /** @param rowNumbers The length of `rows`. */
  constructor(size: number, isDouble: boolean, rowNumbers: number) {
    const isDirect = fastLength(size) === size;
    const { length, radices, twiddles, bins } = planFft(isDirect ? size : 2 * size - 1);
    const float = isDouble ? "f64" : "f32";
    this.size = size;
    this.laneCount = isDouble ? 2 : 4;
    this.#isDouble = isDouble;
    this.#length = length;
    this.#workspace = createRangeWorkspace<Arrays>({
      z: [float, 2 * this.laneCount * length],
      y: [float, 2 * this.laneCount * length],
      weights: [float, size],
      factors: [float, 4 * size],
      extremes: [float, 2 * this.laneCount],
      twiddles: [float, twiddles.length],
      chirp: [float, 2 * size],
      filter: [float, 2 * length],
      lanes: ["i32", 4],
      radices: ["i32", radices.length],
      inOrder: ["i32", size],
      reversed: ["i32", size],
      sorted: ["i32", length],
      sortedReversed: ["i32", length],
      rows: [float, rowNumbers],
    });
    const { arrays } = this.#workspace;
    this.rows = arrays.rows;
    this.weights = arrays.weights;
    this.factors = [arrays.factors.subarray(0, 2 * size), arrays.factors.subarray(2 * size)];
    this.extremes = arrays.extremes;
    arrays.radices.set(radices);
    arrays.twiddles.set(twiddles);
    bins.forEach((bin, i) => {
      arrays.sorted[bin] = arrays.sortedReversed[(length - bin) % length] = i * ELEMENT_BYTES;
    });
    for (let i = 0; i < size; i++) {
      arrays.inOrder[i] = arrays.reversed[(size - i) % size] = i * ELEMENT_BYTES;
    }
    if (isDirect) return;
    const { chirp, filter } = planBluestein(size, length);
    arrays.chirp.set(chirp);
    arrays.filter.set(filter);
  }

  /**
   * Takes `count` values of each row, `stride` numbers apart. The rest are zeros.
   * @param starts Of up to `laneCount` rows, as indices into `rows`.
   */
  load(starts: readonly number[], stride: number, count: number, isReal = false): void {
    const { kernels, at } = this.#workspace;
    this.#chooseRows(starts);
    const strideBytes = stride * this.rows.BYTES_PER_ELEMENT;
    // prettier-ignore
    kernels.loadRows(this.#isDouble, at.lanes, strideBytes, count, isReal, at.weights, at.z,
      at.extremes);
    this.#values = at.z;
    this.#count = count;
    this.#slots = at.inOrder;
  }

  /** After `load`, takes the values for the first bins of real rows, and adds the others. */
  mirror(): void {
    this.#workspace.kernels.mirrorRows(this.#isDouble, this.#values, this.#count, this.size);
    this.#count = this.size;
  }

  /** X[k] = Σ x[n] exp(−j2π kn/size), after `load` or `multiply`. */
  forward(): void {
    const { at } = this.#workspace;
    if (this.#length === this.size) return this.#transform(at.sorted);
    this.#multiply(at.chirp, this.#count);
    this.#transform(at.sorted);
    this.#multiply(at.filter, this.#length);
    this.#transform(at.sortedReversed);
    this.#multiply(at.chirp, this.size);
  }

  /** The same with exp(+j2π kn/size), which is the forward DFT read backward. */
  inverse(): void {
    const { at } = this.#workspace;
    this.forward();
    this.#slots = this.#slots === at.sorted ? at.sortedReversed : at.reversed;
  }

  /** Multiplies the first `count` values by one of `factors`, and drops the rest. */
  multiply(factors: Floats, count: number): void {
    this.#multiply(factors.byteOffset, count);
  }

  /** Puts the first `count` values of each row into `rows`, as `load` takes them. */
  store(starts: readonly number[], stride: number, count: number): void {
    const { kernels, at } = this.#workspace;
    this.#chooseRows(starts);
    const strideBytes = stride * this.rows.BYTES_PER_ELEMENT;
    kernels.storeRows(this.#isDouble, this.#values, this.#slots, count, at.lanes, strideBytes);
  }

  /** Lanes that have no row of their own repeat the last. */
  #chooseRows(starts: readonly number[]): void {
    const { arrays, at } = this.#workspace;
    for (let lane = 0; lane < this.laneCount; lane++) {
      const start = starts[Math.min(lane, starts.length - 1)];
      arrays.lanes[lane] = at.rows + start * this.rows.BYTES_PER_ELEMENT;
    }
  }

  #transform(slots: At): void {
    const { kernels, at } = this.#workspace;
    // prettier-ignore
    kernels.transformRows(this.#isDouble, this.#values, this.#count, this.#length, at.radices,
      at.twiddles);
    this.#slots = slots;
  }

  #multiply(factors: At, count: number): void {
    const { kernels, at } = this.#workspace;
    const product = this.#values === at.z ? at.y : at.z;
    kernels.multiplyRows(this.#isDouble, this.#values, this.#slots, count, factors, product);
    this.#values = product;
    this.#count = count;
    this.#slots = at.inOrder;
  }
}

/** exp(−jπn²/size), and the spectrum of its conjugate over `length`, which the inverse FFT needs. */
function planBluestein(size: number, length: number): { chirp: number[]; filter: Float64Array } {
  const chirp = indices(size).flatMap((n) => twiddle(((n * n) % (2 * size)) / (2 * size)));
  const taps = new Float64Array(2 * length);
  for (let n = 0; n < size; n++) {
    const tap = [chirp[2 * n] / length, -chirp[2 * n + 1] / length];
    taps.set(tap, 2 * n);
    taps.set(tap, 2 * ((length - n) % length));
  }
  return { chirp, filter: new FftPlan(length).forward(taps) };
}
