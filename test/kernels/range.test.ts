import { describe, expect, test } from "vitest";
import { planFft } from "../../src/kernels/fft.js";
import { createRangeWorkspace, RowFft } from "../../src/kernels/range.js";
import { conjugate, multiply, phasor, scale, type Complex } from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, sum, TWO_PI } from "../../src/math/scalar.js";
import { expectClose, guarded, interleave } from "./support.js";

/** The plain twin: X[k] = Σ x[n] exp(sign · j2π kn/size). */
function dft(x: Complex[], size: number, sign = -1): Complex[] {
  return indices(size).map((k) => {
    const terms = x.map((value, n) =>
      multiply(value, phasor((sign * TWO_PI * ((k * n) % size)) / size)),
    );
    return { re: sum(terms.map(({ re }) => re)), im: sum(terms.map(({ im }) => im)) };
  });
}

const random = new Random(1);
const number = () => Math.fround(random.uniform(-1, 1));
const rowOf = (count: number) => indices(count).map(() => ({ re: number(), im: number() }));

// An FFT errs by a few roundings, of 6e-8 in f32 and 1e-16 in f64.
describe.each([
  { float: "f32", isDouble: false, laneCount: 4, digits: 6 },
  { float: "f64", isDouble: true, laneCount: 2, digits: 14 },
] as const)("in $float", ({ float, isDouble, laneCount, digits }) => {
  /** An FFT whose lanes hold these rows, which lie side by side as in a cube. */
  function loaded(size: number, rows: Complex[][], isReal = false) {
    const fft = new RowFft(size, isDouble, 2 * size * laneCount);
    const [starts, stride] = [rows.map((_, lane) => 2 * lane), 2 * rows.length];
    fft.rows.fill(NaN).set(interleave(rows[0].flatMap((_, n) => rows.map((row) => row[n]))));
    fft.weights.fill(1);
    fft.load(starts, stride, rows[0].length, isReal);
    const expectRows = (expected: Complex[][]) => {
      fft.store(starts, stride, expected[0].length);
      const values = interleave(expected[0].flatMap((_, k) => expected.map((row) => row[k])));
      expectClose(fft.rows.subarray(0, values.length), values, digits);
    };
    return { fft, expectRows };
  }

  test.each([1, 2, 3, 4, 7, 8, 12, 18, 36, 100, 128, 251, 256])(
    "rows of %i values transform as the DFT does, both ways and padded",
    (size) => {
      for (const count of [size, Math.ceil(size / 3)]) {
        for (const [direction, sign] of [
          ["forward", -1],
          ["inverse", 1],
        ] as const) {
          const rows = indices(direction === "forward" ? laneCount : laneCount - 1).map(() =>
            rowOf(count),
          );
          const { fft, expectRows } = loaded(size, rows);
          fft[direction]();
          expectRows(rows.map((row) => dft(row, size, sign)));
        }
      }
    },
  );

  test.each([8, 9])("half a spectrum of %i bins is mirrored", (size) => {
    const rows = indices(laneCount).map(() => rowOf(Math.ceil(size / 2)));
    const { fft, expectRows } = loaded(size, rows);
    fft.mirror();
    const zero = { re: 0, im: 0 };
    expectRows(
      rows.map((row) => indices(size).map((k) => row[k] ?? conjugate(row[size - k] ?? zero))),
    );
  });

  test("a row's extremes are its own, and a NaN in either part shows", () => {
    const rows = indices(laneCount).map(() => rowOf(5));
    const extremesOf = (partsOf: (value: Complex) => number[]) =>
      [Math.min, Math.max].flatMap((pick) => rows.map((row) => pick(...row.flatMap(partsOf))));
    expect([...loaded(5, rows).fft.extremes]).toEqual(extremesOf(({ re, im }) => [re, im]));
    expect([...loaded(5, rows, true).fft.extremes]).toEqual(extremesOf(({ re }) => [re]));
    for (const part of ["re", "im"]) {
      const spoilt = rows.with(1, rows[1].with(2, { ...rows[1][2], [part]: NaN }));
      const lows = [...loaded(5, spoilt).fft.extremes.subarray(0, laneCount)];
      expect(lows.map(Number.isNaN)).toEqual(indices(laneCount).map((lane) => lane === 1));
    }
  });

  test("the kernels weight, transform and multiply within their arrays", () => {
    const [count, kept] = [21, 11];
    const { length, radices, twiddles, bins } = planFft(count);
    const { kernels, arrays, at, writing } = guarded(createRangeWorkspace, {
      ...{ rows: [float, 2 * count * laneCount], lanes: ["i32", 4], weights: [float, count] },
      ...{ z: [float, 2 * length * laneCount], y: [float, 2 * kept * laneCount] },
      ...{ extremes: [float, 2 * laneCount], factors: [float, 2 * kept] },
      ...{ radices: ["i32", radices.length], twiddles: [float, twiddles.length] },
      ...{ sorted: ["i32", kept], inOrder: ["i32", kept] },
    });
    const rows = indices(laneCount).map(() => rowOf(count));
    const [weights, factors] = [indices(count).map(number), rowOf(kept)];
    const stride = 2 * arrays.rows.BYTES_PER_ELEMENT;
    arrays.rows.set(interleave(rows.flat()));
    arrays.lanes.set(rows.map((_, lane) => at.rows + lane * count * stride));
    arrays.weights.set(weights);
    arrays.factors.set(interleave(factors));
    arrays.radices.set(radices);
    arrays.twiddles.set(twiddles);
    arrays.sorted.set(indices(kept).map((k) => 32 * bins.indexOf(k)));
    arrays.inOrder.set(indices(kept).map((k) => 32 * k));

    writing(["z", "extremes"], () =>
      kernels.loadRows(isDouble, at.lanes, stride, count, false, at.weights, at.z, at.extremes),
    );
    writing(["z"], () => kernels.mirrorRows(isDouble, at.z, count, length));
    writing(["z"], () =>
      kernels.transformRows(isDouble, at.z, count, length, at.radices, at.twiddles),
    );
    writing(["y"], () => kernels.multiplyRows(isDouble, at.z, at.sorted, kept, at.factors, at.y));
    writing(["rows"], () => kernels.storeRows(isDouble, at.y, at.inOrder, kept, at.lanes, stride));
    const expected = rows.flatMap((row) => {
      const spectrum = dft(
        row.map((value, n) => scale(value, weights[n])),
        length,
      );
      return row.map((value, k) => (k < kept ? multiply(spectrum[k], factors[k]) : value));
    });
    expectClose(arrays.rows, interleave(expected), digits);
  });
});
