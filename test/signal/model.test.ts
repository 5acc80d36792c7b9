import { Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { multiply, phasor, scale } from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices } from "../../src/math/scalar.js";
import { fitAutoregression } from "../../src/signal/autoregression.js";
import { ConditionalMean } from "../../src/signal/conditional-mean.js";

test("Burg's method finds a pole and its noise, with a fifth of the samples unknown", () => {
  const random = new Random(1);
  const pole = scale(phasor(1), 0.9);
  const rows = indices(64).map(() => {
    let x = random.gaussian(1 / (1 - 0.81));
    return indices(256).flatMap(() => {
      const [kept, noise] = [multiply(pole, x), random.gaussian()];
      x = { re: kept.re + noise.re, im: kept.im + noise.im };
      return random.uniform() < 0.2 ? [NaN, NaN] : [x.re, x.im];
    });
  });
  const { reflections, errorPowers } = fitAutoregression(rows, 2);
  // A stage's standard error is at most 1/√terms, and the second has runs of three known samples.
  const tolerance = 4 / Math.sqrt(64 * 254 * 0.8 ** 3);
  const [first, second] = reflections;
  expect(Math.hypot(first.re + pole.re, first.im + pole.im)).toBeLessThan(tolerance);
  expect(Math.hypot(second.re, second.im)).toBeLessThan(tolerance);
  expect(Math.abs(errorPowers[1] - 1)).toBeLessThan(tolerance);
});

test("the banded conditional mean is C_gk C_kk⁻¹ x_k, at the ends and for I or Q alone", () => {
  const count = 12;
  const reflections = [scale(phasor(2), 0.8), scale(phasor(-0.5), 0.6)];
  // The autocorrelation, from the model's spectrum on a fine grid.
  const [k1, k2] = reflections;
  const turned = multiply(k2, { re: k1.re, im: -k1.im });
  const taps = [{ re: 1, im: 0 }, { re: k1.re + turned.re, im: k1.im + turned.im }, k2];
  const correlation = (lag: number) => {
    const total = { re: 0, im: 0 };
    for (const w of indices(1024).map((i) => (2 * Math.PI * i) / 1024)) {
      const terms = taps.map((tap, k) => multiply(tap, phasor(-w * k)));
      const gain = terms.reduce((a, b) => ({ re: a.re + b.re, im: a.im + b.im }));
      total.re += Math.cos(w * lag) / (gain.re ** 2 + gain.im ** 2);
      total.im += Math.sin(w * lag) / (gain.re ** 2 + gain.im ** 2);
    }
    return total;
  };
  const covariance = new Matrix(
    indices(2 * count).map((i) =>
      indices(2 * count).map((j) => {
        const { re, im } = correlation((i >> 1) - (j >> 1));
        return i % 2 === j % 2 ? re : ((i % 2) - (j % 2)) * im;
      }),
    ),
  );
  const random = new Random(2);
  const row = new Float64Array(2 * count).map(() => random.uniform(-1, 1));
  const missing = [0, 1, 3, 8, 9, 10, 13, 20, 22, 23];
  const known = indices(2 * count).filter((i) => !missing.includes(i));
  const weights = solve(
    covariance.selection(known, known),
    Matrix.columnVector(known.map((i) => row[i])),
  );
  const expected = covariance.selection(missing, known).mmul(weights).to1DArray();

  expect(new ConditionalMean({ reflections, errorPowers: [] }, count).fill([row], missing)).toBe(
    true,
  );
  missing.forEach((index, g) => expect(row[index]).toBeCloseTo(expected[g], 9));
});
