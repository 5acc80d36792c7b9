import { MAX_VARIANCE_INFLATION, SINGULAR_LOADING } from "../../math/covariance.js";
import { TWO_PI } from "../../math/scalar.js";
import type { DirectionMatrix } from "../../radar/direction.js";
import {
  DOPPLER,
  DOPPLER_RATE,
  IM,
  PARAMETER_COUNTS,
  parameterAt,
  RANGE,
  RANGE_DRIFT,
  RE,
  U,
  U_RATE,
  weightOf,
} from "../../radar/parameters.js";
import { confineU, confineV, type Span } from "../../radar/search-area.js";
import type { Tables } from "../tables.js";
import { columnCountOf, moved, type Component } from "./component.js";
import type { Residual } from "./residual.js";
import type { Signatures } from "./signatures.js";
import type { SolverWorkspace } from "./workspace.js";

/** Added to the diagonal, this holds a parameter still. */
const PINNED = 1e60;

type Moving = "all" | "amplitudes";

/** A damped Gauss-Newton step. */
export interface Step {
  group: Component[];
  /** By how much it would lower the residual's energy if the model were linear, at least. */
  predictedDrop: number;
}

/** One component's Cramér-Rao bounds over σ²/2. Infinity where the data do not determine it. */
export interface Variances extends DirectionMatrix {
  dopplerRad: number;
  /** The real and the imaginary part's, summed. */
  amplitude: number;
  rangeBin: number;
}

/** Other taps to correlate with than a component's own, which changes the norm that is minimized. */
export type Metric = (component: Component) => readonly number[];

const isLeaving = (value: number, gradient: number, span: Span): boolean =>
  (value === span[0] && gradient < 0) || (value === span[1] && gradient > 0);

/** Re(JᴴJ) δ = Re(Jᴴr) for a group of components, over the parameters of each in turn. */
export class NormalEquations {
  readonly #tables: Tables;
  readonly #workspace: SolverWorkspace;
  readonly #signatures: Signatures;
  readonly #residual: Residual;
  /** `parameters`, for the column of each. */
  readonly #columns: Int32Array;
  readonly #gradient: Float64Array;
  readonly #pinned: Uint8Array;
  /** Views of the matrix, by its size. */
  readonly #matrices: Float64Array[] = [];
  #group: readonly Component[] = [];
  /** Where each member's parameters start, and then their count. */
  readonly #starts: number[] = [];
  /** The count made even, as the kernels want it. */
  #size = 0;
  /** Where each member stood when its Gram blocks were computed, and the farthest any has moved. */
  readonly #anchors: Component[] = [];
  #anchorCount = 0;
  #staleness = 0;

  constructor(
    tables: Tables,
    workspace: SolverWorkspace,
    signatures: Signatures,
    residual: Residual,
  ) {
    const { parameters } = workspace.arrays;
    this.#tables = tables;
    this.#workspace = workspace;
    this.#signatures = signatures;
    this.#residual = residual;
    this.#columns = new Int32Array(parameters.buffer, parameters.byteOffset, 2 * parameters.length);
    this.#gradient = new Float64Array(parameters.length / 4);
    this.#pinned = new Uint8Array(parameters.length / 4);
  }

  /** Whether the matrix is that of the present group, and not of places near it. */
  get isExact(): boolean {
    return this.#staleness === 0;
  }

  /** Forgets the Gram blocks, so that no fit depends on the fit before it. */
  reset(): void {
    this.#anchorCount = 0;
  }

  /**
   * Builds the matrix for a group. The Gram blocks cost the most, and are kept for members that have
   * moved by no more than `slackCells`.
   */
  buildMatrix(group: readonly Component[], slackCells = 0, metric?: Metric): void {
    const { kernels, arrays, at } = this.#workspace;
    const { area, layout, trialColumns } = this.#tables;
    if (metric !== undefined) this.reset();
    this.#group = group;
    this.#staleness = 0;
    const anchorCount = this.#anchorCount;
    this.#anchorCount = group.length;
    let count = 0;
    for (let k = 0; k < group.length; k++) {
      const member = group[k];
      const cells = k < anchorCount ? this.#cellsApart(member, this.#anchors[k]) : Infinity;
      if (cells > slackCells) this.#anchors[k] = member;
      else this.#staleness = Math.max(this.#staleness, cells);
      arrays.members[4 * k] = this.#signatures.projected(this.#signatures.place(member));
      arrays.members[4 * k + 1] = columnCountOf(member, layout);
      arrays.members[4 * k + 2] = member.size + layout.extra;
      arrays.members[4 * k + 3] = Number(cells > slackCells);
      this.#starts[k] = count;
      for (let place = 0; place < member.size + layout.extra; place++, count++) {
        const i = parameterAt(place, member.size);
        const { re, im } = weightOf(i, member.amplitude);
        arrays.parameters[4 * count] = re;
        arrays.parameters[4 * count + 1] = im;
        this.#columns[8 * count + 4] = layout.columnOf[i];
        const isBlind = (i === U || i === U_RATE) && area.apertureLambda === 0;
        this.#pinned[count] = Number(isBlind || (i === DOPPLER && area.dwellChirps === 0));
      }
    }
    this.#starts[group.length] = count;
    const size = (this.#size = count + (count & 1));
    for (let i = count * size; i < size * size; i++) arrays.fisher[i] = 0;

    this.#writeRangeGrams(metric);
    const blockBytes = 16 * (this.#residual.spread ? layout.columns.length : trialColumns) ** 2;
    // prettier-ignore
    kernels.fisherMatrix(at.members, group.length, at.parameters, at.ranges, at.blocks, blockBytes,
      size, at.fisher);
    if (metric !== undefined) this.reset();
  }

  /** Builds the right side for the group of the last `buildMatrix`. It is always exact. */
  buildGradient(metric?: Metric): void {
    const { parameters } = this.#workspace.arrays;
    const gradient = this.#gradient;
    gradient[this.#size - 1] = 0;
    for (let k = 0; k < this.#group.length; k++) {
      const member = this.#group[k];
      const c = this.#residual.correlate(member, metric?.(member));
      for (let i = this.#starts[k]; i < this.#starts[k + 1]; i++) {
        const column = 2 * this.#columns[8 * i + 4];
        gradient[i] = parameters[4 * i] * c[column] + parameters[4 * i + 1] * c[column + 1];
      }
    }
  }

  /** The step under Marquardt's damping, or undefined if that is too little to find one. */
  solve(damping: number, moving: Moving = "all"): Step | undefined {
    const { kernels, arrays, at } = this.#workspace;
    const { area } = this.#tables;
    const step = arrays.vector;
    const gradient = this.#gradient;
    this.#copyMatrix(damping);
    for (let k = 0; k < this.#group.length; k++) {
      const member = this.#group[k];
      const start = this.#starts[k];
      const end = this.#starts[k + 1];
      // A parameter at the edge of the area stays there while its gradient points outward.
      if (area.uPeriod === null && isLeaving(member.u, gradient[start + U], area.u))
        this.#pin(start + U);
      const hasV = end - start > member.size;
      if (hasV && area.vPeriod === null && isLeaving(member.v, gradient[end - 1], area.v))
        this.#pin(end - 1);
      for (let i = start; i < end && moving === "amplitudes"; i++) {
        if (i !== start + RE && i !== start + IM) this.#pin(i);
      }
    }
    if (kernels.choleskyFactor(at.factor, this.#size) === 0) return undefined;
    for (let i = 0; i < this.#size; i++) step[i] = gradient[i];
    kernels.choleskySolve(at.factor, this.#size, at.vector);
    let predictedDrop = 0;
    for (let i = 0; i < this.#size; i++) {
      if (arrays.factor[i * (this.#size + 1)] ** 2 > PINNED / 2) step[i] = 0;
      predictedDrop += step[i] * gradient[i];
    }
    // Optimized, `map` returns another kind of array, and all code that takes it is compiled again.
    const group: Component[] = [];
    for (const member of this.#group)
      group.push(this.#advance(member, step, this.#starts[group.length]));
    return { group, predictedDrop };
  }

  /** Each member's, from the last `buildMatrix`. */
  variances(): Variances[] {
    const { kernels, arrays, at } = this.#workspace;
    const size = this.#size;
    let loading = SINGULAR_LOADING;
    for (; loading < 1; loading *= 10) {
      this.#copyMatrix(loading);
      if (kernels.choleskyFactor(at.factor, size) === 1) break;
    }
    kernels.invertFactor(at.factor, size, at.inverse);
    kernels.inverseDiagonal(at.inverse, size, at.vector);
    const limit = Math.min(MAX_VARIANCE_INFLATION, 1e-3 / loading);
    const varianceOf = (i: number): number => {
      const inflation = arrays.vector[i] * arrays.fisher[i * (size + 1)];
      return !this.#pinned[i] && inflation > 0 && inflation <= limit ? arrays.vector[i] : Infinity;
    };
    return this.#group.map((member, k) => {
      const start = this.#starts[k];
      const atV = start + member.size;
      const hasV = this.#tables.layout.extra > 0;
      return {
        uu: varianceOf(start + U),
        uv: hasV ? this.#covariance(start + U, atV) : 0,
        vv: hasV ? varianceOf(atV) : 0,
        dopplerRad: varianceOf(start + DOPPLER),
        amplitude: varianceOf(start + RE) + varianceOf(start + IM),
        rangeBin: member.size > RANGE ? varianceOf(start + RANGE) : Infinity,
      };
    });
  }

  /** Re(x_kᴴ x_l) for the echoes of members l ≤ k: an energy, or half of what two add by interfering. */
  overlap(k: number, l: number): number {
    const { fisher } = this.#workspace.arrays;
    const size = this.#size;
    const at = (this.#starts[k] + RE) * size + this.#starts[l] + RE;
    const left = this.#group[k].amplitude;
    const right = this.#group[l].amplitude;
    return (
      left.re * (fisher[at] * right.re + fisher[at + 1] * right.im) +
      left.im * (fisher[at + size] * right.re + fisher[at + size + 1] * right.im)
    );
  }

  /** Element i < j of the inverse U Uᵀ, whose factor is upper triangular. */
  #covariance(i: number, j: number): number {
    const { inverse } = this.#workspace.arrays;
    const size = this.#size;
    let total = 0;
    for (let k = j; k < size; k++) total += inverse[i * size + k] * inverse[j * size + k];
    return total;
  }

  #advance(member: Component, step: Float64Array, start: number): Component {
    const { amplitude, size } = member;
    const { area, layout } = this.#tables;
    const hasRates = size > RANGE_DRIFT;
    const rangeBin = member.rangeBin + (size > RANGE ? step[start + RANGE] : 0);
    return moved(member, {
      u: confineU(area, member.u + step[start + U]),
      v: layout.extra ? confineV(area, member.v + step[start + size]) : member.v,
      dopplerRad: member.dopplerRad + step[start + DOPPLER],
      amplitude: { re: amplitude.re + step[start + RE], im: amplitude.im + step[start + IM] },
      rangeBin: this.#residual.spread?.confine(rangeBin, member.footprint) ?? rangeBin,
      rangeDrift: member.rangeDrift + (hasRates ? step[start + RANGE_DRIFT] : 0),
      dopplerRate: member.dopplerRate + (hasRates ? step[start + DOPPLER_RATE] : 0),
      uRate: member.uRate + (hasRates ? step[start + U_RATE] : 0),
    });
  }

  #writeRangeGrams(metric?: Metric): void {
    const { ranges } = this.#workspace.arrays;
    const { spread } = this.#residual;
    const group = this.#group;
    for (let k = 0, at = 0; k < group.length; k++) {
      const taps = metric?.(group[k]) ?? spread?.tapsOf(group[k]);
      for (let l = 0; l <= k; l++, at += 4) {
        if (spread === undefined) ranges[at] = 1;
        else spread.writeGram(group[k], taps!, group[l], ranges, at);
      }
    }
  }

  #cellsApart(a: Component, b: Component): number {
    if (a === b) return 0;
    if (a.size !== b.size || a.size === PARAMETER_COUNTS.withRates) return Infinity;
    if (a.size > RANGE && a.footprint !== b.footprint) return Infinity;
    const { dwellChirps, apertureLambda, heightLambda } = this.#tables.area;
    const dopplerCells = (Math.abs(a.dopplerRad - b.dopplerRad) * dwellChirps) / TWO_PI;
    const angleCells = Math.abs(a.u - b.u) * apertureLambda + Math.abs(a.v - b.v) * heightLambda;
    return dopplerCells + angleCells + Math.abs(a.rangeBin - b.rangeBin);
  }

  #copyMatrix(damping: number): void {
    const { factor, fisher } = this.#workspace.arrays;
    const size = this.#size;
    factor.set((this.#matrices[size] ??= fisher.subarray(0, size * size)));
    for (let i = 0, diagonal = 0; i < size; i++, diagonal += size + 1) {
      const isHeld = this.#pinned[i] === 1 || !(fisher[diagonal] > 0);
      factor[diagonal] += isHeld ? PINNED : damping * fisher[diagonal];
    }
  }

  #pin(parameter: number): void {
    this.#workspace.arrays.factor[parameter * (this.#size + 1)] += PINNED;
  }
}
