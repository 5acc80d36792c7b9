import { Matrix } from "ml-matrix";
import {
  conjugate,
  dot,
  energy,
  modulate,
  multiply,
  type Complex,
  type ComplexVector,
} from "../math/complex.js";
import { sum } from "../math/scalar.js";
import { projectOff } from "../math/subspace.js";
import {
  combineRows,
  receiveFactor,
  shiftDoppler,
  slopeInU,
  steering,
  type Scatterer,
  type SignalModel,
} from "./model.js";
import { COLUMN_OF, COLUMNS, PARAMETER_COUNTS, weightOf } from "./parameters.js";

const SIZE = PARAMETER_COUNTS.inOneBin;

/**
 * The Fisher matrix (2/σ²) Re(JᴴJ) of one range bin at σ² = 1, over the parameters of each target in
 * turn. Every column of J is a sum of outer products, so JᴴJ needs only the Gram matrices of their
 * factors. The solver's kernel forms the same matrix from the same tables.
 * @param nuisance An orthonormal slow-time basis that is projected out of every echo.
 */
export function fisherMatrix(
  model: SignalModel,
  targets: readonly Scatterer[],
  nuisance: readonly ComplexVector[] = [],
): Matrix {
  const factors = targets.map(({ u, dopplerRad, amplitude }) => {
    const a = receiveFactor(model, u);
    const tx = steering(model.txPositionsLambda, u);
    const [v, vU] = [tx, slopeInU(tx, model.txPositionsLambda)].map((weights) =>
      shiftDoppler(combineRows(model.transmitted, weights), dopplerRad),
    );
    // What rounding leaves of an echo in a transmit null, or of a static one, is no echo.
    if (energy(projectOff(nuisance, v)) < 1e-20 * energy(model.transmitted)) {
      for (const part of [v.re, v.im, vU.re, vU.im]) part.fill(0);
    }
    const vOmega = modulate(v, (n) => ({ re: 0, im: n }));
    return {
      receive: [a, slopeInU(a, model.rxPositionsLambda)],
      slowTime: [v, vU, vOmega].map((vector) => projectOff(nuisance, vector)),
      amplitude,
    };
  });
  const gram = (left: ComplexVector[], right: ComplexVector[]): Complex[][] =>
    left.map((x) => right.map((y) => dot(x, y)));

  const fisher = new Matrix(SIZE * targets.length, SIZE * targets.length);
  factors.forEach((left, k) => {
    factors.slice(0, k + 1).forEach((right, l) => {
      const receive = gram(left.receive, right.receive);
      const slowTime = gram(left.slowTime, right.slowTime);
      for (let i = 0; i < SIZE; i++) {
        for (let j = 0; j < SIZE; j++) {
          const weight = multiply(
            conjugate(weightOf(i, left.amplitude)),
            weightOf(j, right.amplitude),
          );
          const products = COLUMNS[COLUMN_OF[i]].flatMap(([, r, n]) =>
            COLUMNS[COLUMN_OF[j]].map(([, s, m]) => multiply(receive[r][s], slowTime[n][m])),
          );
          const value = 2 * sum(products.map((product) => multiply(weight, product).re));
          fisher.set(SIZE * k + i, SIZE * l + j, value).set(SIZE * l + j, SIZE * k + i, value);
        }
      }
    });
  });
  return fisher;
}
