// The Cramér-Rao bound of one range bin as a function of the code X, with its gradient.
//
// Each derivative of a target's echo is a sum of terms a ⊗ v, a receive factor times a slow-time
// factor. The slow-time factors are the rows of V = (W·X) ⊙ D, so the Fisher matrix is a sum of
// elements of R ⊙ (V·Vᴴ), where R is the Gram matrix of the receive factors.
//
// Throughout, the gradient G of a real f in a complex X is defined by df = Re Σ G*·dX.
import type { Arena, Block } from "../../kernels/design.js";
import { energy, modulate, phasor, type ComplexVector } from "../../math/complex.js";
import { sum, TWO_PI } from "../../math/scalar.js";
import { receiveFactor, slopeInU, steering, type Scatterer } from "../../radar/model.js";
import type { Radar } from "../../radar/radar.js";

/** Of each target: u, ω, and its amplitude along and across its own phase. */
export const PARAMETERS = 4;
/** Of each target: v, ∂v/∂u and ∂v/∂ω. */
const FACTORS = 3;
/** The parameter and the slow-time factor of each term, in the order of `receiveTerms`. */
// prettier-ignore
const TERMS = [[0, 0], [0, 1], [1, 2], [2, 0], [3, 0]];

/** This share of a parameter's usual information is added, so that the matrix is never singular. */
const LOADING = 1e-13;
/** A parameter whose variance is this many times the usual one is unidentifiable. */
const MAX_INFLATION = 1e10;

export class BinBound {
  /** Of each parameter in turn, at unit amplitudes and a noise power of 2. */
  readonly variances: Float64Array;
  readonly #usualInformation: number[];
  readonly #terms: Block;
  readonly #steering: Block;
  readonly #doppler: Block;
  readonly #receiveGram: Block;
  readonly #factors: Block;
  readonly #factorGradient: Block;
  /** V·Vᴴ after `update`. After `linearize`, the matrix that turns V into its gradient. */
  readonly #coupling: Block;
  /** Real: the Fisher matrix, and then its inverse. */
  readonly #bound: Block;
  readonly #scratch: Block;
  readonly #sensitivity: Block;
  /** With `removeStatic`, the A for which V − A·X is orthogonal to the code's rows. */
  readonly #staticPart?: Block;

  /** @param rank X has `rank` columns for each chirp: one code, or the factors of a relaxed one. */
  constructor(arena: Arena, radar: Radar, targets: readonly Scatterer[], rank: number) {
    const [rows, columns] = [FACTORS * targets.length, rank * radar.chirpCount];
    const size = PARAMETERS * targets.length;
    const terms = targets.flatMap((_, k) =>
      TERMS.map(
        ([parameter, factor]) => [PARAMETERS * k + parameter, FACTORS * k + factor] as const,
      ),
    );
    this.variances = new Float64Array(size);
    this.#usualInformation = usualInformation(radar);
    this.#terms = arena.block(terms.length, 1).writeTerms(terms);
    this.#steering = arena.block(rows, radar.txCount);
    this.#doppler = arena.block(rows, columns);
    this.#factors = arena.block(rows, columns);
    this.#factorGradient = arena.block(rows, columns);
    this.#coupling = arena.block(rows, rows);
    this.#bound = arena.block(size, size / 2);
    this.#scratch = arena.block(size, size / 2);
    this.#sensitivity = arena.block(size, size);
    if (radar.settings.estimator.removeStatic) this.#staticPart = arena.block(rows, radar.txCount);

    const receive = arena.block(terms.length, radar.rxCount);
    targets.forEach((target, k) => {
      const tx = steering(radar.txPositionsLambda, target.u);
      [tx, slopeInU(tx, radar.txPositionsLambda), tx].forEach((weights, i) =>
        this.#steering.write(weights, FACTORS * k + i),
      );
      writeDoppler(this.#doppler, FACTORS * k, target.dopplerRad, radar.chirpCount);
      receiveTerms(radar, target).forEach((a, i) => receive.write(a, TERMS.length * k + i));
    });
    this.#receiveGram = arena.block(terms.length, terms.length).setGram(receive);
  }

  /**
   * Computes `variances` under a code.
   * @param dual (X·Xᴴ)⁻¹·X, with `removeStatic`.
   */
  update(code: Block, dual?: Block): void {
    this.#factors.setProduct(this.#steering, code).modulate(this.#doppler);
    if (dual !== undefined) this.#staticPart?.setProduct(this.#factors, dual.adjoint);
    this.#removeStatic(code);
    this.#coupling.setGram(this.#factors);
    this.#assembleFisher();
    const isRegular = this.#bound.invertSymmetric(this.#scratch);
    for (let p = 0, size = this.variances.length; p < size; p++) {
      this.variances[p] = isRegular ? this.#bound.values[p * size + p] : Infinity;
    }
  }

  /** Whether the data determine all of a target's parameters, after `update`. */
  isIdentifiable(target: number): boolean {
    return this.#usualInformation.every(
      (usual, p) => usual * this.variances[PARAMETERS * target + p] < MAX_INFLATION,
    );
  }

  /** After `update`, adds the gradient of f = Σ weights · variances. */
  addGradient(weights: Float64Array, gradient: Block): void {
    this.#linearize(weights);
    this.#backProject(gradient);
  }

  /**
   * After `addGradient`, adds 2·G_n·x_n for each column x_n of any matrix, where G_n is the
   * gradient of f in the chirp's Z_n = Σ x_n·x_nᴴ. For the code itself, that is the gradient.
   */
  addSlopeTimes(matrix: Block, product: Block): void {
    this.#factors.setProduct(this.#steering, matrix).modulate(this.#doppler);
    this.#removeStatic(matrix);
    this.#backProject(product);
  }

  #removeStatic(code: Block): void {
    if (this.#staticPart) this.#factors.addProduct(this.#staticPart, code, -1);
  }

  /** The lower triangle of F[p, p′] = Σ Re(R[t, t′] · (V·Vᴴ)[factor of t, factor of t′]). */
  #assembleFisher(): void {
    const { values: fisher, rows: size } = this.#bound;
    this.#bound.setTermSum("sumByParameter", this.#terms, this.#receiveGram, this.#coupling);
    for (let p = 0; p < size; p++) {
      fisher[p * size + p] += LOADING * this.#usualInformation[p % PARAMETERS];
    }
  }

  /** df = −Σ Q ⊙ dF with Q = F⁻¹·diag(weights)·F⁻¹, gathered by slow-time factor. */
  #linearize(weights: Float64Array): void {
    scaleColumns(this.#scratch.values, this.#bound.values, weights.map(Math.sqrt));
    // The real part of a complex dot product is the dot product of the interleaved values.
    this.#sensitivity.setGram(this.#scratch);
    this.#coupling.setTermSum("sumByFactor", this.#terms, this.#receiveGram, this.#sensitivity);
  }

  #backProject(gradient: Block): void {
    const factorGradient = this.#factorGradient.setProduct(this.#coupling, this.#factors);
    // A is a least-squares solution, so its own change has no first-order effect.
    if (this.#staticPart) gradient.addProduct(this.#staticPart.adjoint, factorGradient, -1);
    gradient.addProduct(this.#steering.adjoint, factorGradient.modulate(this.#doppler, -1));
  }
}

function scaleColumns(out: Float64Array, matrix: Float64Array, scales: Float64Array): void {
  for (let at = 0; at < matrix.length;) {
    for (let p = 0; p < scales.length; p++, at++) out[at] = scales[p] * matrix[at];
  }
}

/** ∂a/∂u, a, a, a and j·a, each with the target's phase. */
function receiveTerms(radar: Radar, { u, amplitude }: Scatterer): ComplexVector[] {
  const phase = phasor(Math.atan2(amplitude.im, amplitude.re));
  const a = modulate(receiveFactor(radar, u), () => phase);
  return [slopeInU(a, radar.rxPositionsLambda), a, a, a, modulate(a, () => ({ re: 0, im: 1 }))];
}

/** A target's rows of D: exp(jωn) twice, and jn·exp(jωn). */
function writeDoppler(table: Block, row: number, dopplerRad: number, chirpCount: number): void {
  const { values, columns } = table;
  for (let column = 0; column < columns; column++) {
    const n = column % chirpCount;
    const { re, im } = phasor(dopplerRad * n);
    const at = 2 * (row * columns + column);
    values[at] = values[at + 2 * columns] = re;
    values[at + 1] = values[at + 2 * columns + 1] = im;
    values[at + 4 * columns] = -n * im;
    values[at + 4 * columns + 1] = n * re;
  }
}

/** About the Fisher matrix's diagonal for one target under a random code. */
function usualInformation(radar: Radar): number[] {
  const echoEnergy = energy(radar.transmitted) * energy(radar.rxGains);
  const meanSquare = (positions: readonly number[]): number =>
    sum(positions.map((p) => (TWO_PI * p) ** 2)) / positions.length;
  const inU = meanSquare(radar.txPositionsLambda) + meanSquare(radar.rxPositionsLambda);
  return [inU, radar.chirpCount ** 2 / 3, 1, 1].map((share) => share * echoEnergy);
}
