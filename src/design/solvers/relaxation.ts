// The semidefinite relaxation of Shang and Cheng. The Fisher matrix is linear in each chirp's
// Z_n = c_n·c_nᴴ, so the objective is convex once Z_n may be any positive semidefinite matrix with
// a unit diagonal. Factors Z_n = U_n·U_nᴴ of low rank with unit rows (Burer and Monteiro) solve
// that without an interior-point method.
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import type { Block } from "../../kernels/design.js";
import { conjugate, multiply, type Complex } from "../../math/complex.js";
import { minimize } from "../../math/lbfgs.js";
import { Random } from "../../math/random.js";
import { fromDb, indices, sum } from "../../math/scalar.js";
import type { Context } from "../objective/bounds.js";
import { Objective, type Term } from "../objective/objective.js";

export const RELAXATION_RANK = 4;
const ROUND = { iterations: 100, tolerance: 1e-7 };
const MAX_ROUNDS = 5;
/** The solution is final once the bound is this near it. */
const GAP_TOLERANCE = fromDb(0.01);

export class Relaxation {
  /** No code with the configured magnitudes has a lower objective. */
  readonly lowerBound: number = 0;
  readonly #context: Context;
  readonly #objective: Objective;
  /** These four are [tx][rank][chirp]. */
  readonly #envelope: Block;
  readonly #factors: Block;
  readonly #transmitted: Block;
  readonly #gradient: Block;
  /** Of each row of each U_n, before it was scaled to 1. */
  readonly #norms: Float64Array;

  /** @param envelope See `PhaseCode`. */
  constructor(context: Context, terms: readonly Term[], envelope: Block) {
    const { rows, columns } = envelope;
    const block = (): Block => context.arena.block(rows, RELAXATION_RANK * columns);
    this.#context = context;
    this.#objective = new Objective(context, terms, RELAXATION_RANK);
    this.#envelope = block();
    this.#factors = block();
    this.#transmitted = block();
    this.#gradient = block();
    this.#norms = new Float64Array(rows * columns);
    for (let slice = 0; slice < rows * RELAXATION_RANK; slice++) {
      const start = 2 * Math.floor(slice / RELAXATION_RANK) * columns;
      const row = envelope.values.subarray(start, start + 2 * columns);
      this.#envelope.values.set(row, 2 * slice * columns);
    }

    const random = new Random(0);
    const point = this.#factors.values.map(() => random.uniform(-1, 1));
    for (let round = 0; round < MAX_ROUNDS; round++) {
      minimize((trial, slopes) => this.#cost(trial, slopes), point, ROUND);
      const value = Math.exp(this.#cost(point, point.slice()));
      this.lowerBound = Math.max(this.lowerBound, this.#certify(value));
      if (value < GAP_TOLERANCE * this.lowerBound) break;
    }
  }

  /** The published rounding: the phases of each Z_n's principal eigenvector, as [tx][chirp]. */
  roundedPhases(): Float64Array {
    const { txCount, chirpCount } = this.#context.radar;
    const phasesRad = new Float64Array(txCount * chirpCount);
    for (let n = 0; n < chirpCount; n++) {
      const { eigenvectorMatrix } = this.#decompose((i, j) => this.#correlation(n, i, j));
      const principal = eigenvectorMatrix.getColumn(2 * txCount - 1);
      for (let m = 0; m < txCount; m++) {
        phasesRad[m * chirpCount + n] = Math.atan2(principal[txCount + m], principal[m]);
      }
    }
    return phasesRad;
  }

  /** ln f at the factors that `point` gives once its rows are scaled to unit length. */
  #cost(point: Float64Array, slopes: Float64Array): number {
    const [factors, norms] = [this.#factors.values, this.#norms];
    this.#sumRows(point, point, norms);
    for (let i = 0; i < norms.length; i++) norms[i] = Math.sqrt(norms[i]);
    this.#forEachElement((at, row) => (factors[at] = point[at] / norms[row]));
    this.#transmitted.values.set(factors);
    const value = this.#objective.valueAt(this.#transmitted.modulate(this.#envelope));
    this.#objective.addGradient(this.#gradient.clear());
    const gradient = this.#gradient.modulate(this.#envelope, -1).values;
    const radial = this.#sumRows(gradient, factors, new Float64Array(norms.length));
    this.#forEachElement((at, row) => {
      slopes[at] = (gradient[at] - radial[row] * factors[at]) / (norms[row] * value);
    });
    return Math.log(value);
  }

  /**
   * With G_n the gradient in Z_n and y_n = Re diag(G_n·Z_n), no feasible Z lowers the linearized
   * objective by more than gap = −Mt·Σ λ_min(G_n − Diag y_n). As f is convex, and halves when Z
   * doubles, f²/(f + gap) is a lower bound: at any factors, and tight at the solution.
   */
  #certify(value: number): number {
    const { txCount, chirpCount } = this.#context.radar;
    const [gradient, factors] = [this.#gradient.values, this.#factors.values];
    const duals = this.#sumRows(gradient, factors, new Float64Array(this.#norms.length));
    // Column m of every 2·G_n is the slope applied to a code that sends on TX m alone.
    const columns = indices(txCount).map((m) => {
      const start = 2 * m * this.#envelope.columns;
      const row = this.#envelope.values.subarray(start, start + 2 * chirpCount);
      this.#transmitted.clear().values.set(row, start);
      this.#objective.addSlopeTimes(this.#transmitted, this.#gradient.clear());
      const { values, columns: width } = this.#gradient.modulate(this.#envelope, -1);
      return indices(txCount).map((i) => values.slice(2 * i * width, 2 * (i * width + chirpCount)));
    });
    const least = indices(chirpCount).map((n) => {
      const { realEigenvalues } = this.#decompose((i, j) => ({
        re: columns[j][i][2 * n] - (i === j ? duals[i * chirpCount + n] : 0),
        im: columns[j][i][2 * n + 1],
      }));
      return realEigenvalues[0] / 2;
    });
    return value ** 2 / (value - txCount * sum(least));
  }

  /** Z_n[i, j] */
  #correlation(n: number, i: number, j: number): Complex {
    const { values, columns } = this.#factors;
    const at = (m: number, slice: number): Complex => {
      const index = 2 * (m * columns + (slice * columns) / RELAXATION_RANK + n);
      return { re: values[index], im: values[index + 1] };
    };
    const terms = indices(RELAXATION_RANK).map((r) => multiply(at(i, r), conjugate(at(j, r))));
    return { re: sum(terms.map(({ re }) => re)), im: sum(terms.map(({ im }) => im)) };
  }

  /** A Hermitian Mt × Mt matrix as the real [[Re, −Im], [Im, Re]]. Eigenvalues ascend. */
  #decompose(element: (i: number, j: number) => Complex): EigenvalueDecomposition {
    this.#context.checkpoint();
    const size = this.#context.radar.txCount;
    const matrix = new Matrix(2 * size, 2 * size);
    const set = (i: number, j: number, value: number): Matrix =>
      matrix.set(i, j, value).set(j, i, value);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        const { re, im } = element(i, j);
        set(i, j, re);
        set(size + i, size + j, re);
        set(size + i, j, i === j ? 0 : im);
        set(size + j, i, i === j ? 0 : -im);
      }
    }
    return new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
  }

  /** Re Σ a*·b over each row of each U_n, as [tx][chirp]. */
  #sumRows(a: Float64Array, b: Float64Array, sums: Float64Array): Float64Array {
    sums.fill(0);
    this.#forEachElement((at, row) => (sums[row] += a[at] * b[at]));
    return sums;
  }

  /** Visits each real number of the factors, with the [tx][chirp] index of its row. */
  #forEachElement(visit: (at: number, row: number) => void): void {
    const { txCount, chirpCount } = this.#context.radar;
    for (let slice = 0, at = 0; slice < txCount * RELAXATION_RANK; slice++) {
      const first = Math.floor(slice / RELAXATION_RANK) * chirpCount;
      for (let i = 0; i < 2 * chirpCount; i++) visit(at++, first + (i >> 1));
    }
  }
}
