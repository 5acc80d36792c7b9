// Every `fit` kernel against its twin, in both precisions. Each array has just the size that the
// kernel's comment asks for.
import { inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import {
  createFitWorkspace,
  LANES,
  PACK_BYTES,
  packIndex,
  padChirps,
} from "../../src/kernels/fit.js";
import {
  addScaled,
  dot,
  elementAt,
  energy,
  matrixFrom,
  modulate,
  multiply,
  phasor,
  power,
  rowOf,
  scale,
  type ComplexMatrix,
  type ComplexVector,
} from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, sum } from "../../src/math/scalar.js";
import { rowBasis } from "../../src/math/subspace.js";
import { layoutOf, parameterAt } from "../../src/radar/parameters.js";
import * as twin from "./estimation-twins.js";
import {
  DOUBLE,
  expectClose,
  f32,
  f64,
  fromPacks,
  guarded,
  i32,
  interleave,
  noise,
  SHAPES,
  SINGLE,
  toPacks,
} from "./support.js";

/** `raised` is how many sides have heights, the transmitters first. With any, v is a parameter. */
const FIT_SHAPES = [
  ...SHAPES.map((shape) => ({ ...shape, raised: 0, curvature: 0 })),
  { tx: 3, rx: 2, chirps: 7, raised: 0, curvature: 0.03 },
  { tx: 32, rx: 3, chirps: 6, raised: 1, curvature: 0 },
  { tx: 3, rx: 5, chirps: 15, raised: 2, curvature: 0.03 },
  { tx: 3, rx: 2, chirps: 24, raised: 1, curvature: 0, period: 8 },
].flatMap((shape) =>
  (["f32", "f64"] as const).map((float) => ({ period: padChirps(shape.chirps), ...shape, float })),
);
type Shape = (typeof FIT_SHAPES)[number];
const extraOf = ({ raised }: Shape) => Math.min(raised, 1);

/** The first chirps of a code, over and over. */
const repeated = (code: ComplexMatrix, period: number) =>
  matrixFrom(code.rows, code.columns, (m, n) => elementAt(code, m * code.columns + (n % period)));

/** A radar of random antennas and a random code, in a workspace with some more arrays. */
function fitRig<const More extends Parameters<typeof guarded>[1]>(shape: Shape, more: More) {
  const { tx, rx, chirps, period } = shape;
  const random = new Random(chirps);
  const antennas = (count: number, isRaised: boolean) =>
    indices(count).map(() => {
      const place = [random.uniform(-3, 3), isRaised ? random.uniform(-2, 2) : 0];
      return { place, fromCentre: [place[0] + 0.2, 0.9 * place[1]], gain: random.gaussian() };
    });
  const layout = layoutOf({ heightLambda: shape.raised });
  const setting: twin.Setting = {
    layout,
    tx: antennas(tx, shape.raised > 0),
    rx: antennas(rx, shape.raised > 1),
    code: repeated(noise(random, tx, chirps), period),
    origin: 0.4 * chirps,
    timeVariance: chirps ** 2 / 11,
    halfSpan: 0.6 * chirps,
  };
  const [row, lanes] = [rowLength(shape), LANES[shape.float]];
  const terms = layout.columns.flatMap((column, i) => column.flatMap((term) => [i, ...term]));
  const workspace = guarded(createFitWorkspace[shape.float], {
    elements: f64(6 * (tx + rx)),
    code: [shape.float, tx * row],
    terms: i32(terms.length + 1),
    scratch: [shape.float, (4 * rx + 8) * row],
    ...more,
  });
  const { kernels, arrays, at } = workspace;
  const codeRows = twin.rowsOf(setting.code).map((each) => toPacks([each], lanes));
  const all = [...setting.tx, ...setting.rx];
  arrays.elements.set(
    all.flatMap(({ place, fromCentre, gain }) => [gain.re, gain.im, ...place, ...fromCentre]),
  );
  arrays.code.set(
    indices(row / 2 / lanes).flatMap((p) =>
      codeRows.flatMap((c) => c.slice(2 * lanes * p, 2 * lanes * (p + 1))),
    ),
  );
  arrays.terms.set([...terms, layout.columns.length]);
  kernels.setShape(tx, rx, row / 2, layout.extra);
  kernels.setTables(at.elements, at.code, at.terms, at.scratch);
  kernels.setTime(setting.origin, setting.timeVariance, setting.halfSpan);
  const draw = (moves: boolean): twin.Motion => ({
    u: random.uniform(-1, 1),
    v: random.uniform(-1, 1),
    curvature: shape.curvature,
    omega: random.uniform(-3, 3),
    alpha: moves ? random.uniform(-0.05, 0.05) : 0,
    beta: moves ? random.uniform(-0.01, 0.01) : 0,
  });
  const periodBytes = (period / lanes) * PACK_BYTES;
  const sign = (
    { u, v, curvature, omega, alpha, beta }: twin.Motion,
    columnCount: number,
    address: number,
  ) => kernels.signature(u, v, curvature, omega, alpha, beta, columnCount, periodBytes, address);
  return { ...workspace, setting, random, draw, sign };
}

const rowLength = ({ chirps }: Shape) => 2 * padChirps(chirps);
const countRows = (shape: Shape, columnCount: number) =>
  (columnCount > 4 + extraOf(shape) ? 5 : 3) + extraOf(shape);
const signatureLength = (shape: Shape, columnCount: number) =>
  4 + 8 * shape.rx + (countRows(shape, columnCount) * rowLength(shape) * 2) / LANES[shape.float];

describe.each(FIT_SHAPES)("the fit kernels on %j", (shape) => {
  const { rx, chirps } = shape;
  const extra = extraOf(shape);
  const [row, lanes] = [rowLength(shape), LANES[shape.float]];
  const [digits, sampleBytes] = shape.float === "f32" ? [SINGLE, 4] : [DOUBLE, 8];
  const samples = (length: number) => [shape.float, length] as const;
  const packsOf = (rows: ComplexVector[]) => toPacks(rows, lanes);
  const binOf = (matrix: ComplexMatrix) => packsOf(twin.rowsOf(matrix));

  test.each([
    ["unpack32", f32],
    ["unpack64", f64],
  ] as const)("%s weighs the samples, and a weight of 0 blanks a NaN", (name, type) => {
    const layout = {
      source: type(2 * rx * chirps),
      weights: samples((rx * row) / 2),
      bin: samples(rx * row),
    };
    const { kernels, arrays, at, writing, random } = fitRig(shape, layout);
    const factor = random.gaussian();
    arrays.source.set(interleave(indices(rx * chirps).map(() => random.gaussian())));
    arrays.weights.fill(0);
    const expected = matrixFrom(rx, chirps, (r, n) => {
      const [i, weight] = [2 * (r * chirps + n), (r + n) % 3 === 1 ? 0 : random.uniform()];
      const sample = { re: arrays.source[i], im: arrays.source[i + 1] };
      arrays.weights[(r * row) / 2 + n] = weight;
      if (weight === 0) arrays.source.set([NaN, Infinity], i);
      return scale(multiply(sample, factor), weight);
    });
    const unpack = () => kernels[name](at.source, chirps, at.weights, factor.re, factor.im, at.bin);
    expectClose([writing(["bin"], unpack)], [energy(expected)], digits);
    expectClose(arrays.bin, binOf(expected), digits);

    arrays.source[1] = NaN;
    expect(unpack()).toBeNaN();
  });

  test("binEnergy, binProduct, addChirpPowers, rowCoherence, rescale and countZeros", () => {
    const layout = {
      x: samples(rx * row),
      y: samples(rx * row),
      out: f64(2),
      powers: samples(row / 2),
    };
    const { kernels, arrays, at, writing, random } = fitRig(shape, layout);
    const [x, y] = [noise(random, rx, chirps), noise(random, rx, chirps)];
    if (rx > 2) for (const part of Object.values(rowOf(x, 1))) part.fill(0); // A lost receiver.
    arrays.x.set(binOf(x));
    arrays.y.set(binOf(y));

    expectClose([writing([], () => kernels.binEnergy(at.x))], [energy(x)], digits);
    writing(["out"], () => kernels.binProduct(at.x, at.y, at.out));
    expectClose(arrays.out, interleave([dot(x, y)]), digits);
    arrays.powers.fill(1);
    writing(["powers"], () => kernels.addChirpPowers(at.x, at.powers));
    const powerAt = (n: number) => sum(twin.rowsOf(x).map((each) => power(elementAt(each, n))));
    expectClose(
      arrays.powers,
      indices(row / 2).map((n) => 1 + (n < chirps ? powerAt(n) : 0)),
      digits,
    );
    const coherence = writing(["scratch"], () => kernels.rowCoherence(at.x));
    expectClose([coherence], [twin.rowCoherence(x)], digits);
    writing(["x"], () => kernels.rescale(at.x, -0.3));
    expectClose(
      arrays.x,
      binOf(x).map((value) => -0.3 * value),
      digits,
    );

    const [padding, last] = [
      rx * (row / 2 - chirps),
      (rx - 1) * row + packIndex(chirps - 1, lanes),
    ];
    const zerosWith = (re: number, im: number) => {
      [arrays.y[last], arrays.y[last + lanes]] = [re, im];
      return writing([], () => kernels.countZeros(at.y)) - padding;
    };
    const counts = [zerosWith(0, 1), zerosWith(1, 0), zerosWith(NaN, 0), zerosWith(0, -0)];
    expect(counts).toEqual([0, 0, 0, 1]);
  });

  if (shape.float === "f64")
    test("narrow", () => {
      const { kernels, arrays, at, writing, random } = fitRig(shape, {
        x: samples(rx * row),
        out: f32(rx * row),
      });
      const x = noise(random, rx, chirps);
      arrays.x.set(binOf(x));
      writing(["out"], () => kernels.narrow(at.x, at.out));
      expect([...arrays.out]).toEqual(toPacks(twin.rowsOf(x), LANES.f32).map(Math.fround));
    });

  describe.each([
    { columnCount: 3, tapCount: 1, nodeCount: 1, moves: false },
    { columnCount: 4, tapCount: 3, nodeCount: 1, moves: false },
    { columnCount: 4, tapCount: 11, nodeCount: 2, moves: false },
    { columnCount: 4, tapCount: 1, nodeCount: 4, moves: false },
    { columnCount: 7, tapCount: 1, nodeCount: 1, moves: true },
    { columnCount: 7, tapCount: 2, nodeCount: 3, moves: true },
  ])("for an echo with %j", ({ columnCount: onLine, tapCount, nodeCount, moves }) => {
    const columnCount = onLine + extra;
    const tapLength = 2 + 2 * nodeCount;
    function echoRig() {
      const rig = fitRig(shape, {
        signature: f64(signatureLength(shape, columnCount)),
        bins: samples(tapCount * rx * row),
        taps: f64(tapCount * tapLength),
        out: f64(2 * columnCount),
        beam: f64(2),
      });
      const { arrays, at, random } = rig;
      const polynomial = () => indices(nodeCount).map(() => random.uniform(-1, 1));
      const taps = indices(tapCount).map((): twin.Tap => [polynomial(), polynomial()]);
      const [motion, bins] = [rig.draw(moves), noise(random, tapCount * rx, chirps)];
      arrays.bins.set(binOf(bins));
      arrays.taps.set(
        taps.flatMap((tap, k) => [at.bins + sampleBytes * k * rx * row, NaN, ...tap.flat()]),
      );
      rig.writing(["signature"], () => rig.sign(motion, columnCount, at.signature));
      return { ...rig, motion, bins, columns: twin.columns(rig.setting, motion, taps) };
    }

    test("signature and signatureGain", () => {
      const { kernels, arrays, at, writing, setting, motion } = echoRig();
      const receive = setting.rx.map((antenna) => twin.steer(antenna, motion));
      const receiveGain = sum(receive.map(([a]) => power(a)));
      const rows = twin.slowTimeRows(setting, motion).slice(0, countRows(shape, columnCount));
      expectClose(arrays.signature.subarray(0, 2), [motion.beta, receiveGain], digits);
      const receivers = setting.rx.flatMap((antenna, r) => [
        ...twin.phaseOf(antenna, motion).slice(1),
        ...interleave(receive[r]),
      ]);
      expectClose(arrays.signature.subarray(4, 4 + 8 * rx), receivers, digits);
      rows.forEach((each, i) => {
        const start = at.signature + 8 * (4 + 8 * rx) + i * row * sampleBytes;
        const Samples = shape.float === "f32" ? Float32Array : Float64Array;
        expectClose(new Samples(arrays.signature.buffer, start, row), packsOf([each]), digits);
      });
      const gain = writing([], () => kernels.signatureGain(at.signature));
      expectClose([gain], [receiveGain * energy(rows[0])], digits);
    });

    test("addEcho", () => {
      const { kernels, arrays, at, writing, bins, columns, random } = echoRig();
      const [b, taps] = [random.gaussian(), arrays.taps.slice()];
      writing(["bins", "taps", "scratch"], () =>
        kernels.addEcho(at.signature, b.re, b.im, at.taps, tapCount, nodeCount),
      );
      addScaled(bins, b, columns[0]);
      expectClose(arrays.bins, binOf(bins), digits);
      for (const k of indices(tapCount)) {
        const at = k * tapLength + 1;
        const rows = twin.rowsOf(bins).slice(k * rx, (k + 1) * rx);
        expectClose([arrays.taps[at]], [sum(rows.map(energy))], digits);
        taps[at] = arrays.taps[at];
      }
      expect(arrays.taps).toEqual(taps);
    });

    test("correlate and beamNoise", () => {
      const { kernels, arrays, at, writing, setting, motion, bins, columns } = echoRig();
      writing(["out", "scratch"], () =>
        kernels.correlate(at.signature, columnCount, at.taps, tapCount, nodeCount, at.out),
      );
      expectClose(arrays.out, interleave(twin.gram(columns.slice(0, columnCount), [bins])), digits);

      const b = { re: 0.3, im: -0.2 };
      writing(["beam", "scratch"], () =>
        kernels.beamNoise(at.signature, b.re, b.im, at.bins, at.beam),
      );
      const firstBin = fromPacks(arrays.bins, lanes, rx, chirps);
      addScaled(firstBin, scale(b, -1), twin.columns(setting, motion, [[[1], [0]]])[0]);
      expectClose(arrays.beam, twin.beamNoise(setting, motion, firstBin), digits);
    });
  });

  test.each([
    [1, row / 2],
    [3, row / 2],
    [3, chirps % 8 === 0 ? 8 : row / 2],
  ])(
    "writeCarrier and the row space, under an envelope of %i terms, with a period of %i",
    (nodeCount, period) => {
      const rank = Math.min(shape.tx, chirps);
      const { kernels, arrays, at, writing, setting, random, draw } = fitRig(shape, {
        envelope: f64(nodeCount),
        carrier: samples(row),
        basis: samples(rank * row),
        bin: samples(rx * row),
        coefficients: f64(2 * rx * rank),
      });
      const [motion, bin, basis] = [
        draw(nodeCount > 1),
        noise(random, rx, chirps),
        rowBasis(repeated(setting.code, period)),
      ];
      const envelope = [0.8, 0.3, -0.2].slice(0, nodeCount);
      arrays.envelope.set(envelope);
      arrays.basis.set(packsOf(basis));
      arrays.bin.set(binOf(bin));
      writing(["carrier", "scratch"], () =>
        kernels.writeCarrier(motion.omega, motion.alpha, at.envelope, nodeCount, at.carrier),
      );
      const carrier = twin.carrier(setting, motion, envelope);
      expectClose(
        packsOf([fromPacks(arrays.carrier, lanes, 1, chirps)]),
        packsOf([carrier]),
        digits,
      );

      const space = [
        at.bin,
        rx,
        at.carrier,
        at.basis,
        rank,
        2 * period * sampleBytes,
        at.coefficients,
      ] as const;
      const vectors = basis.map((unit) => modulate(unit, (n) => elementAt(carrier, n)));
      const coefficients = twin.rowsOf(bin).flatMap((each) => twin.gram(vectors, [each]));
      const total = writing(["coefficients", "scratch"], () =>
        kernels.rowSpaceCoefficients(...space),
      );
      expectClose(arrays.coefficients, interleave(coefficients), digits);
      expectClose([total], [sum(coefficients.map(power))], digits);

      // What is left can be nothing at all, so it is what was taken that is compared.
      const before = binOf(bin);
      const taken = (after: ArrayLike<number>) => before.map((value, i) => value - after[i]);
      writing(["bin", "scratch"], () => kernels.subtractRowSpace(...space, total));
      twin.subtractRowSpace(bin, vectors);
      expectClose(taken(arrays.bin), taken(binOf(bin)), digits);

      arrays.bin.fill(0);
      kernels.subtractRowSpace(...space, kernels.rowSpaceCoefficients(...space));
      expect(kernels.binEnergy(at.bin)).toBe(0);
    },
  );

  /** Echoes of 4, 8 and 5 parameters, each with its own W and ∂W/∂ρ in two bins. */
  function groupRig<const More extends Parameters<typeof guarded>[1]>(more: More) {
    const length = signatureLength(shape, 7 + extra);
    const rig = fitRig(shape, { signatures: f64(3 * length), ...more });
    const level = () => [rig.random.uniform(-1, 1)];
    const members = [4, 8, 5].map((size, k) => {
      const [motion, address] = [rig.draw(size === 8), rig.at.signatures + 8 * k * length];
      const taps = indices(2).map((): twin.Tap => [level(), level()]);
      rig.sign(motion, size - 1 + extra, address);
      const columns = twin.columns(rig.setting, motion, taps, 0).slice(0, size - 1 + extra);
      return { size, address, taps, columns };
    });
    const rangeGram = (k: number, l: number) =>
      [0, 1].flatMap((i) =>
        [0, 1].map((j) =>
          sum(members[k].taps.map((tap, bin) => tap[i][0] * members[l].taps[bin][j][0])),
        ),
      );
    return { ...rig, members, rangeGram };
  }

  test("gramBlock, for every couple of models", () => {
    for (const [k, l] of indices(9).map((i) => [Math.floor(i / 3), i % 3])) {
      const counts = [3, 7, 4].map((count) => count + extra);
      const layout = { range: f64(4), out: f64(2 * counts[k] * counts[l]) };
      const { kernels, arrays, at, writing, members, rangeGram } = groupRig(layout);
      arrays.range.set(rangeGram(k, l));
      writing(["out"], () =>
        kernels.gramBlock(
          members[k].address,
          counts[k],
          members[l].address,
          counts[l],
          at.range,
          at.out,
        ),
      );
      expectClose(
        arrays.out,
        interleave(twin.gram(members[k].columns, members[l].columns)),
        digits,
      );
    }
  });

  test("fisherMatrix, which keeps the blocks of members that did not move", () => {
    const [count, size, blockLength] = [17 + 3 * extra, 18 + 2 * extra, 2 * (7 + extra) ** 2];
    const { kernels, arrays, at, writing, members, rangeGram, random, setting } = groupRig({
      members: i32(3 * 4),
      parameters: f64(4 * count),
      ranges: f64(6 * 4),
      blocks: f64(6 * blockLength),
      out: f64(count * size),
    });
    const lower = <Value>(length: number, element: (i: number, j: number) => Value) =>
      indices(length).flatMap((i) => indices(i + 1).map((j) => element(i, j)));
    const columnIndices = new Int32Array(arrays.parameters.buffer, at.parameters, 8 * count);
    arrays.ranges.set(lower(3, rangeGram).flat());

    const check = (moved: number[]) => {
      const jacobian = members
        .flatMap(({ size, columns }) =>
          indices(size + extra).map((p) => ({
            columns,
            column: setting.layout.columnOf[parameterAt(p, size)],
          })),
        )
        .map(({ columns, column }, i) => {
          const weight = random.gaussian();
          arrays.parameters.set([weight.re, weight.im], 4 * i);
          columnIndices[8 * i + 4] = column;
          return modulate(columns[column], () => weight);
        });
      arrays.members.set(
        members.flatMap((m, k) => [m.address, m.size - 1 + extra, m.size + extra, moved[k]]),
      );
      writing(["blocks", "out"], () =>
        kernels.fisherMatrix(
          at.members,
          3,
          at.parameters,
          at.ranges,
          at.blocks,
          8 * blockLength,
          size,
          at.out,
        ),
      );
      const expected = lower(count, (i, j) => dot(jacobian[i], jacobian[j]).re);
      expectClose(
        lower(count, (i, j) => arrays.out[i * size + j]),
        expected,
        digits,
      );
    };
    check([1, 1, 1]);
    // The middle member's echo doubles. Only its own blocks may be computed anew.
    members[1].taps = members[1].taps.map(([[w], [slope]]) => [[2 * w], [2 * slope]]);
    for (const column of members[1].columns)
      addScaled(
        column,
        { re: 1, im: 0 },
        modulate(column, () => phasor(0)),
      );
    arrays.ranges.set(
      lower(3, (k, l) => (k === 1 || l === 1 ? rangeGram(k, l) : [NaN, NaN, NaN, NaN])).flat(),
    );
    check([0, 1, 0]);
  });
});

test.each([2, 4, 10, 80])("Cholesky's method at size %i agrees with ml-matrix", (size) => {
  const random = new Random(size);
  const root = Matrix.rand(size, 2 * size, { random: () => random.uniform(-1, 1) });
  const matrix = root.mmul(root.transpose());
  const y = indices(size).map(() => random.uniform(-1, 1));
  const layout = { a: f64(size ** 2), u: f64(size ** 2), x: f64(size), diagonal: f64(size) };
  const { kernels, arrays, at, writing } = guarded(createFitWorkspace.f64, layout);
  arrays.a.set(matrix.to1DArray().map((value, i) => (i % size > i / size ? NaN : value)));
  arrays.x.set(y);
  expect(writing(["a"], () => kernels.choleskyFactor(at.a, size))).toBe(1);
  writing(["x"], () => kernels.choleskySolve(at.a, size, at.x));
  expectClose(arrays.x, inverse(matrix).mmul(Matrix.columnVector(y)).to1DArray(), 11);
  writing(["u"], () => kernels.invertFactor(at.a, size, at.u));
  writing(["diagonal"], () => kernels.inverseDiagonal(at.u, size, at.diagonal));
  expectClose(arrays.diagonal, inverse(matrix).diag(), 11);

  for (const last of [-1, NaN]) {
    arrays.a.set(matrix.to1DArray().with(-1, last));
    expect(kernels.choleskyFactor(at.a, size)).toBe(0);
  }
});
