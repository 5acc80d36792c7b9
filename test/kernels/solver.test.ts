// The classes that own the kernels' workspaces, against an echo written out from its formula.
import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { findLattice } from "../../src/estimation/search/lattice.js";
import { LatticeSearch } from "../../src/estimation/search/lattice-search.js";
import { LineSearch } from "../../src/estimation/search/line-search.js";
import { PlanarSearch } from "../../src/estimation/search/planar-search.js";
import { requiredInBeam } from "../../src/estimation/order/order-rule.js";
import { MASKED_SHARE, type Search } from "../../src/estimation/search/search.js";
import { countSearchAngles } from "../../src/estimation/search/size.js";
import { componentIn, derive, type Component } from "../../src/estimation/solver/component.js";
import { NormalEquations } from "../../src/estimation/solver/normal-equations.js";
import { RangeSpread } from "../../src/estimation/solver/range-spread.js";
import { Residual } from "../../src/estimation/solver/residual.js";
import { Signatures } from "../../src/estimation/solver/signatures.js";
import { createSolverWorkspace } from "../../src/estimation/solver/workspace.js";
import { createTables } from "../../src/estimation/tables.js";
import { LANES, type Float } from "../../src/kernels/fit.js";
import {
  addScaled,
  conjugate,
  dot,
  elementAt,
  energy,
  matrixFrom,
  modulate,
  multiply,
  phasor,
  power,
  scale,
  zeroMatrix,
  type ComplexMatrix,
} from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, mean, moments, sum, TWO_PI } from "../../src/math/scalar.js";
import { projectOff, rowBasis } from "../../src/math/subspace.js";
import { fisherMatrix } from "../../src/radar/fisher.js";
import { coverDopplers, spreadAngles, spreadElevations } from "../../src/radar/grid.js";
import { addOuterProduct, beamform, receiveFactor } from "../../src/radar/model.js";
import * as layout from "../../src/radar/parameters.js";
import { createRadar } from "../../src/radar/radar.js";
import { RangeResponse } from "../../src/radar/range-response.js";
import { windowWeights } from "../../src/radar/range-window.js";
import type { Area } from "../../src/radar/search-area.js";
import * as twin from "./estimation-twins.js";
import { expectClose, interleave, toPacks } from "./support.js";

const { U, DOPPLER, RE, IM, RANGE, RANGE_DRIFT, DOPPLER_RATE, U_RATE, V } = layout;
const FFT = { window: "hann", sampleCount: 12, fftLength: 12 } as const;
const WINDOW = windowWeights(FFT.window, FFT.sampleCount);
/** The range response's table is good to 6 digits in W, and to 4 in its slope. */
const TABLE_DIGITS = 4;

interface Options {
  tx: number;
  rx: number;
  chirps: number;
  removeStatic?: boolean;
  /** Whether some chirps count for less, and one for nothing. */
  isWeighted?: boolean;
  /** κ. Absent, there is one bin. */
  migration?: number;
  isPlanar?: boolean;
  isLevelOnReceive?: boolean;
  /** λ over the range. */
  curvature?: number;
  float?: Float;
  /** On a lattice of half wavelengths, under a code that repeats. */
  family?: "tdm" | "ddm";
}

/** An echo's parameters, in the order of radar/parameters.ts. */
function parametersOf(echo: layout.Echo): number[] {
  const p: number[] = [];
  [p[U], p[DOPPLER], p[RE], p[IM]] = [
    echo.u,
    echo.dopplerRad,
    echo.amplitude.re,
    echo.amplitude.im,
  ];
  [p[RANGE], p[RANGE_DRIFT]] = [echo.rangeBin, echo.rangeDrift];
  [p[DOPPLER_RATE], p[U_RATE]] = [echo.dopplerRate, echo.uRate];
  p[V] = echo.v;
  return p;
}

function createRig(options: Options) {
  const {
    tx,
    rx,
    chirps,
    removeStatic = false,
    isWeighted,
    migration,
    isPlanar,
    curvature = 0,
  } = options;
  const random = new Random(chirps);
  const positions = (count: number) =>
    indices(count).map((i) =>
      options.family ? (i * (i + 1)) / 4 : 0.7 * i + random.uniform(0, 0.3),
    );
  const gains = (count: number) => ({
    re: indices(count).map(() => random.uniform(0.5, 1)),
    im: indices(count).map(() => random.uniform(-1, 1)),
  });
  const radar = createRadar({
    txPositionsLambda: positions(tx),
    rxPositionsLambda: positions(rx),
    ...(isPlanar && {
      txHeightsLambda: positions(tx).reverse(),
      rxHeightsLambda: positions(rx).map((z) => (options.isLevelOnReceive ? 0 : z)),
    }),
    code: { family: options.family ?? "random", chirps },
    calibration: { tx: gains(tx), rx: gains(rx) },
    estimator: { removeStatic, maxTargets: 3 },
  });
  const weights = indices(chirps).map((n) => (isWeighted ? [1, 0.3, 1, 0][n] : 1) ?? 1);
  const binCount = migration === undefined ? 1 : FFT.fftLength;
  const tables = createTables(radar);
  const workspace = createSolverWorkspace(tables, binCount, options.float ?? "f64");
  const signatures = new Signatures(tables, workspace, isWeighted ? weights : undefined);
  signatures.clear(() => curvature);
  const residual = new Residual(tables, workspace, signatures);
  const equations = new NormalEquations(tables, workspace, signatures, residual);
  if (migration !== undefined) {
    residual.spread = new RangeSpread({
      response: new RangeResponse(FFT),
      binCount,
      firstRangeBin: 0,
      period: binCount,
      isCircle: true,
      emptyBins: [],
      migration,
      halfSpan: tables.halfSpan,
      // So little that every footprint holds all bins, and follows an echo to 7 digits.
      noiseFloor: 1e-14,
    });
  }

  // Positions and time count from their centroids, each weighted by the power that it carries.
  const { transmitted, rxGains } = radar;
  const sent = (m: number, n: number) => elementAt(transmitted, m * chirps + n);
  const sideOf = (y: readonly number[], z: readonly number[], powers: number[]) => ({
    places: y.map((_, i) => [y[i] - mean(y), z[i] - mean(z)]),
    centroid: [y, z].map((axis) => moments(axis, powers).mean),
    offset: [y, z].map((axis) => moments(axis, powers).mean - mean(axis)),
  });
  const txSide = sideOf(
    radar.txPositionsLambda,
    radar.txHeightsLambda,
    twin.rowsOf(transmitted).map(energy),
  );
  const rxSide = sideOf(
    radar.rxPositionsLambda,
    radar.rxHeightsLambda,
    indices(rx).map((r) => power(elementAt(rxGains, r))),
  );
  const time = moments(
    indices(chirps),
    indices(chirps).map((n) => sum(indices(tx).map((m) => power(sent(m, n))))),
  );
  const weighted = {
    ...transmitted,
    ...modulate(transmitted, (i) => ({ re: weights[i % chirps], im: 0 })),
  };
  const nuisance = removeStatic ? rowBasis(weighted) : [];

  /** As the solver holds samples: under the chirps' weights, and with static echoes projected off. */
  function asHeld(samples: ComplexMatrix): ComplexMatrix {
    const rows = twin
      .rowsOf(samples)
      .map((row) => modulate(row, (n) => ({ re: weights[n], im: 0 })));
    const projected = rows.map((row) => projectOff(nuisance, row));
    return matrixFrom(samples.rows, chirps, (r, n) => elementAt(projected[r], n));
  }

  /** The formula at the head of radar/parameters.ts, as [bin and rx][chirp]. */
  function echoOf(p: number[]): ComplexMatrix {
    const response = (x: number) =>
      sum(
        WINDOW.map(
          (w, i) => w * Math.cos((TWO_PI * x * (i - (FFT.sampleCount - 1) / 2)) / FFT.fftLength),
        ),
      );
    const byChirp = indices(chirps).map((n) => {
      const tau = n - time.mean;
      const [u, v] = [p[U] + p[U_RATE] * tau, p[V] ?? 0];
      const steer = ([y, z]: number[], offset: number[]) => {
        const [range, ahead] = [1 / curvature, y * u + z * v];
        const path = curvature
          ? Math.sqrt(range ** 2 - 2 * range * ahead + y * y + z * z) - range
          : -ahead;
        return phasor(TWO_PI * (path + offset[0] * u + offset[1] * v));
      };
      const g = twin.total(
        txSide.places.map((place, m) => multiply(sent(m, n), steer(place, txSide.offset))),
      );
      const motion = phasor(p[DOPPLER] * tau + (p[DOPPLER_RATE] * (tau ** 2 - time.variance)) / 2);
      const common = multiply({ re: p[RE], im: p[IM] }, multiply(g, motion));
      const received = rxSide.places.map((place, r) =>
        multiply(common, multiply(elementAt(rxGains, r), steer(place, rxSide.offset))),
      );
      if (migration === undefined) return received;
      const rangeBin = p[RANGE] + (migration * p[DOPPLER] + p[RANGE_DRIFT]) * tau;
      const levels = indices(binCount).map((k) => response(rangeBin - k));
      return levels.flatMap((level) => received.map((z) => scale(z, level)));
    });
    return matrixFrom(binCount * rx, chirps, (row, n) => byChirp[n][row]);
  }

  const freeIn = ({ size }: Component) => [...indices(size), ...(isPlanar ? [V] : [])];

  /**
   * The derivatives by central differences, which are good to 8 digits at this step. The solver
   * leaves out the part of ∂/∂ω that comes through κ, so a step in ω holds κω + d still.
   */
  function jacobianOf(echo: Component): ComplexMatrix[] {
    const step = 1e-6;
    return freeIn(echo).map((parameter) => {
      const slope = zeroMatrix(binCount * rx, chirps);
      for (const by of [step, -step]) {
        const p = parametersOf(echo);
        p[parameter] += by;
        if (parameter === DOPPLER) p[RANGE_DRIFT] -= (migration ?? 0) * by;
        addScaled(slope, { re: 1 / (2 * by), im: 0 }, echoOf(p));
      }
      return asHeld(slope);
    });
  }

  function load(samples: ComplexMatrix): ComplexMatrix {
    const values = Float64Array.from(
      interleave(indices(samples.re.length).map((i) => elementAt(samples, i))),
    );
    for (const bin of indices(binCount)) {
      residual.read(bin, values.subarray(2 * rx * chirps * bin, 2 * rx * chirps * (bin + 1)));
      residual.removeStatic(bin);
    }
    return asHeld(samples);
  }

  /** A random echo with so many free parameters. It crosses up to a bin by its own drift. */
  function draw(size: number, changes: Partial<layout.Echo> = {}): Component {
    const [u, dopplerRad] = [random.uniform(-0.9, 0.9), random.uniform(1, 3)];
    const point = { u, v: isPlanar ? random.uniform(-0.4, 0.4) : 0, dopplerRad };
    const alone = componentIn(0, point, random.gaussian());
    if (residual.spread === undefined) return alone;
    const rate = (limit: number) => (size > RANGE_DRIFT ? random.uniform(-limit, limit) : 0);
    const rates = { rangeDrift: rate(1 / chirps), dopplerRate: rate(0.02), uRate: rate(0.005) };
    const echo = derive(alone, { size, rangeBin: random.uniform(-0.5, 1.5), ...rates, ...changes });
    signatures.place(echo);
    return derive(echo, { footprint: residual.spread.footprintOf(echo) });
  }

  const noise = () => matrixFrom(binCount * rx, chirps, () => random.gaussian());
  const held = () => indices(binCount).flatMap((bin) => [...residual.samplesOf(bin)]);
  /** The matrix of the last `buildMatrix`. */
  const matrixAt = (count: number) => (i: number, j: number) =>
    workspace.arrays.fisher[i * (count + (count % 2)) + j];
  const [position, height] = [0, 1].map((i) => txSide.centroid[i] + rxSide.centroid[i]);
  const centres = { position, height, chirp: time.mean };
  const model = { ...radar, transmitted: weighted };
  return {
    radar,
    model,
    nuisance,
    centres,
    tables,
    signatures,
    residual,
    equations,
    asHeld,
    echoOf,
    freeIn,
    jacobianOf,
    load,
    draw,
    noise,
    held,
    matrixAt,
  };
}

type Element = (i: number, j: number) => number;

/** Compares lower triangles, each element in units of its row's and its column's diagonal. */
function expectMatrix(count: number, actual: Element, expected: Element, digits: number) {
  const norms = indices(count).map((i) => Math.sqrt(expected(i, i)));
  const lower = (element: Element) =>
    indices(count).flatMap((i) => indices(i + 1).map((j) => element(i, j) / (norms[i] * norms[j])));
  expectClose(lower(actual), lower(expected), digits);
}

const ONE_BIN: Options[] = [
  { tx: 2, rx: 1, chirps: 5 },
  { tx: 3, rx: 5, chirps: 15, isWeighted: true },
  { tx: 2, rx: 4, chirps: 24, removeStatic: true },
  { tx: 3, rx: 2, chirps: 33, removeStatic: true, isWeighted: true },
];
/** At 2 rad a chirp, an echo crosses some two bins. */
const ACROSS_BINS: Options[] = [
  { tx: 2, rx: 1, chirps: 15, migration: 0.07 },
  { tx: 3, rx: 3, chirps: 16, migration: 0.06, isWeighted: true },
  { tx: 2, rx: 2, chirps: 17, migration: 0.06, removeStatic: true },
  { tx: 2, rx: 3, chirps: 19, migration: 0.06, isWeighted: true, float: "f32" },
  { tx: 3, rx: 2, chirps: 24, migration: 0.04, removeStatic: true, family: "tdm", float: "f32" },
];

const PLANAR: Options[] = [
  { tx: 3, rx: 5, chirps: 15, isPlanar: true, isWeighted: true },
  { tx: 3, rx: 2, chirps: 24, isPlanar: true, removeStatic: true },
];
const OTHERS: Options[] = [
  { tx: 3, rx: 3, chirps: 16, isPlanar: true, migration: 0.06, removeStatic: true },
  { tx: 4, rx: 3, chirps: 9, curvature: 0.1 },
  { tx: 4, rx: 3, chirps: 9, curvature: 0.1, isPlanar: true },
];

describe.each([...ONE_BIN, ...ACROSS_BINS, ...PLANAR, ...OTHERS])("the solver on %j", (options) => {
  const [sizes, digits] = options.migration ? [[8, 5, 8], TABLE_DIGITS] : [[4, 4, 4], 7];

  test("subtracts the echoes of the formula, and keeps each bin's energy", () => {
    const { residual, load, draw, noise, echoOf, asHeld, held } = createRig(options);
    const expected = load(noise());
    for (const echo of sizes.map((size) => draw(size))) {
      residual.add(echo, -1);
      addScaled(expected, { re: -1, im: 0 }, asHeld(echoOf(parametersOf(echo))));
    }
    const precision = options.migration ? 5 : 12;
    expectClose(held(), toPacks(twin.rowsOf(expected), LANES[options.float ?? "f64"]), precision);
    expectClose([sum(residual.energies)], [energy(expected)], precision);
  });

  test("correlates with every derivative", () => {
    const { tables, residual, load, draw, noise, freeIn, jacobianOf } = createRig(options);
    const samples = load(noise());
    for (const echo of sizes.map((size) => draw(size))) {
      const c = residual.correlate(echo);
      jacobianOf(echo).forEach((derivative, i) => {
        const parameter = freeIn(echo)[i];
        const column = 2 * tables.layout.columnOf[parameter];
        const weight = conjugate(layout.weightOf(parameter, echo.amplitude));
        const { re, im } = multiply(weight, { re: c[column], im: c[column + 1] });
        const expected = dot(derivative, samples);
        // Against noise of power 1, the product is about as large as the derivative's norm.
        const error =
          Math.hypot(re - expected.re, im - expected.im) / Math.sqrt(energy(derivative));
        expect(error, `parameter ${parameter} of ${echo.size}`).toBeLessThan(10 ** -digits);
      });
    }
  });

  test("forms Re(JᴴJ), which is exact for echoes that keep their range and angle", () => {
    const { equations, draw, jacobianOf, matrixAt } = createRig({
      ...options,
      migration: options.migration && 0,
    });
    const group = sizes.map((size) => draw(size, { rangeDrift: 0, uRate: 0 }));
    const jacobian = group.flatMap(jacobianOf);
    equations.buildMatrix(group);
    const expected = (i: number, j: number) => dot(jacobian[i], jacobian[j]).re;
    expectMatrix(jacobian.length, matrixAt(jacobian.length), expected, digits);
  });

  test("steps along Re(Jᴴr) in every parameter", () => {
    const { equations, load, draw, noise, freeIn, jacobianOf, matrixAt } = createRig(options);
    const samples = load(noise());
    const group = sizes.map((size) => draw(size));
    const jacobian = group.flatMap(jacobianOf);
    equations.buildMatrix(group);
    equations.buildGradient();
    // Under a damping λ this heavy, each step is its gradient over λ times its diagonal element.
    const damping = 1e7;
    const steps = equations.solve(damping)!.group.flatMap((after, k) => {
      const [from, to] = [group[k], after].map(parametersOf);
      return freeIn(after).map((i) => to[i] - from[i]);
    });
    const norms = jacobian.map((derivative) => Math.sqrt(energy(derivative)));
    expectClose(
      steps.map((step, i) => (step * damping * matrixAt(steps.length)(i, i)) / norms[i]),
      jacobian.map((derivative, i) => dot(derivative, samples).re / norms[i]),
      Math.min(digits, 5),
    );
  });
});

test.each(ACROSS_BINS)("Gauss-Newton steps find all eight parameters on %j", (options) => {
  const { residual, equations, load, draw, echoOf, jacobianOf } = createRig({
    ...options,
    migration: 0.02,
  });
  const truth = draw(8);
  const start = {
    u: truth.u + 0.02,
    dopplerRad: truth.dopplerRad - 0.03,
    rangeBin: truth.rangeBin + 0.1,
  };
  let echo = derive(truth, {
    ...start,
    rangeDrift: 0,
    dopplerRate: 0.8 * truth.dopplerRate,
    uRate: 0,
  });
  const samples = echoOf(parametersOf(truth));
  for (let step = 0; step < 30; step++) {
    load(samples);
    residual.add(echo, -1);
    equations.buildMatrix([echo]);
    equations.buildGradient();
    [echo] = equations.solve(0)!.group;
  }
  // Each error counts by the share of the echo that it changes.
  const [found, expected] = [echo, truth].map(parametersOf);
  jacobianOf(truth).forEach((derivative, i) => {
    const share =
      Math.abs(found[i] - expected[i]) * Math.sqrt(energy(derivative) / energy(samples));
    expect(share, `parameter ${i}`).toBeLessThan(10 ** -TABLE_DIGITS);
  });
});

describe.each([...ONE_BIN, ...PLANAR])("in one bin of %j", (options) => {
  test("the solver's matrix is that of radar/fisher.ts, with phases taken at the centroids", () => {
    const { model, nuisance, centres, signatures, equations, draw, matrixAt } = createRig(options);
    const group = indices(3).map(() => draw(4));
    // The model's amplitude is the solver's times exp(jφ). T holds the derivatives of that map.
    const size = options.isPlanar ? 5 : 4;
    const chain = Matrix.eye(3 * size);
    const targets = group.map((echo, k) => {
      const turn = phasor(
        TWO_PI * (centres.position * echo.u + centres.height * echo.v) -
          centres.chirp * echo.dopplerRad,
      );
      const amplitude = multiply(echo.amplitude, turn);
      expectClose(interleave([signatures.uncentre(echo)]), interleave([amplitude]), 12);
      const slopes = [
        [U, multiply(amplitude, { re: 0, im: TWO_PI * centres.position })],
        [DOPPLER, multiply(amplitude, { re: 0, im: -centres.chirp })],
        [RE, turn],
        [IM, multiply(turn, { re: 0, im: 1 })],
        [4, multiply(amplitude, { re: 0, im: TWO_PI * centres.height })],
      ] as const;
      for (const [by, { re, im }] of slopes.slice(0, size)) {
        chain.set(size * k + RE, size * k + by, re).set(size * k + IM, size * k + by, im);
      }
      return { ...echo, amplitude };
    });
    const expected = chain
      .transpose()
      .mmul(fisherMatrix(model, targets, nuisance))
      .mmul(chain);
    equations.buildMatrix(group);
    expectMatrix(3 * size, matrixAt(3 * size), (i, j) => expected.get(i, j) / 2, 11);
  });
});

test.each([
  [undefined, PLANAR[0]],
  [[-0.3, 2], PLANAR[0]],
  [
    undefined,
    {
      tx: 3,
      rx: 5,
      chirps: 24,
      isPlanar: true,
      isLevelOnReceive: true,
      isWeighted: true,
      family: "tdm",
    },
  ],
] as const)(
  "a search over elevation finds the highest |sᴴx|²/‖s‖² of its grid (Doppler %j, on %j)",
  (span, options: Options) => {
    const { tables, signatures, residual, load, noise, echoOf, asHeld } = createRig(options);
    const area = { ...tables.reach, ...(span && { dopplerRad: span }) };
    const lattice = options.family && findLattice(tables.model, area, 2)!;
    const search = options.family
      ? new LatticeSearch(tables, signatures, lattice!)
      : new PlanarSearch({ ...tables, reach: area }, signatures);
    const samples = load(noise());
    const dopplers = coverDopplers(area, TWO_PI / search.stepRad).dopplerRad;
    const { u, uStep } = spreadAngles(area, lattice ? 2 * lattice.length : countSearchAngles(area));
    const { v, vStep } = spreadElevations(area, 2);
    const points = [...u].flatMap((u) =>
      [...v].flatMap((v) => {
        const still = asHeld(echoOf([u, 0, 1, 0, 0, 0, 0, 0, v]));
        return Array.from(dopplers, (dopplerRad) => {
          const s = modulate(still, (i) => phasor(dopplerRad * (i % still.columns)));
          return { u, v, dopplerRad, energy: power(dot(s, samples)) / energy(s) };
        });
      }),
    );
    const best = points.reduce((a, b) => (b.energy > a.energy ? b : a));
    for (const floor of [0, 0.9 * best.energy]) {
      expectClose(
        [search.scan(residual.narrowed(0), residual.energies[0], false, floor)],
        [best.energy],
        4,
      );
      const [peak] = search.peaksAbove(floor);
      expectClose([peak.energy], [best.energy], 4);
      expect(Math.abs(peak.u - best.u)).toBeLessThan(uStep / 2);
      expect(Math.abs(peak.v - best.v)).toBeLessThan(vStep / 2);
      expect(Math.abs(peak.dopplerRad - best.dopplerRad)).toBeLessThan(search.stepRad / 2);
    }
  },
);

test("by beam, the planar search ranks a peak against the noise from its own direction", () => {
  const options = { tx: 3, rx: 5, chirps: 128, isPlanar: true, isLevelOnReceive: true };
  const { radar, tables, signatures, residual, load, noise } = createRig(options);
  const search = new PlanarSearch(tables, signatures);
  const samples = noise();
  addOuterProduct(samples, { re: 12, im: 0 }, receiveFactor(radar, 0.5), twin.rowsOf(noise())[0]);
  load(samples);
  const { u, uStep } = spreadAngles(radar.area, countSearchAngles(radar.area));
  const overOwnBeam = (byBeam: boolean) => {
    search.scan(residual.narrowed(0), residual.energies[0], byBeam);
    return search.peaksAbove(0).map((peak) => {
      const beam = receiveFactor(radar, u[Math.round((peak.u - u[0]) / uStep)]);
      return (peak.energy * energy(beam) * options.chirps) / energy(beamform(samples, beam));
    });
  };
  const least = MASKED_SHARE * search.scalloping * requiredInBeam(tables.threshold, 64);
  expect(Math.min(...overOwnBeam(true))).toBeGreaterThan(0.999 * least);
  expect(Math.min(...overOwnBeam(false))).toBeLessThan(0.999 * least);
});

describe.each(ONE_BIN)("in one bin of %j", (options) => {
  test.each<Partial<Area>>([{}, { u: [-0.2, 0.9], dopplerRad: [0.5, 2.5] }])(
    "the search finds the peaks of |sᴴx|²/‖s‖² over the area %j",
    (narrowed) => {
      const rig = createRig(options);
      const area = { ...rig.tables.area, ...narrowed };
      const search = new LineSearch({ ...rig.tables, area }, rig.signatures);
      expectPeaks(rig, search, area, countSearchAngles(area));
    },
  );
});

test.each<Options>([
  { tx: 3, rx: 5, chirps: 24, family: "tdm" },
  { tx: 3, rx: 2, chirps: 33, family: "tdm", isWeighted: true },
  { tx: 4, rx: 4, chirps: 20, family: "ddm", isWeighted: true },
])("the lattice search finds the same peaks, in one fold and in all, on %j", (options) => {
  const rig = createRig(options);
  const lattice = findLattice(rig.radar, rig.radar.area, 2)!;
  expect(lattice.period).toBe(options.tx);
  for (const dopplerRad of [rig.tables.area.dopplerRad, [-Math.PI, Math.PI]] as const) {
    const area = { ...rig.tables.area, dopplerRad };
    const search = new LatticeSearch({ ...rig.tables, area }, rig.signatures, lattice);
    expectPeaks(rig, search, area, 2 * lattice.length);
  }
});

function expectPeaks(
  rig: ReturnType<typeof createRig>,
  search: Search,
  area: Area,
  angleCount: number,
) {
  const { tables, residual, load, noise, echoOf, asHeld } = rig;
  const grid = {
    ...spreadAngles(area, angleCount),
    ...coverDopplers(area, Math.round(TWO_PI / search.stepRad)),
  };
  const samples = load(noise());
  const image = [...grid.u].map((u) =>
    [...grid.dopplerRad].map((omega) => {
      if (tables.removesStatic && omega === 0) return 0;
      const s = asHeld(echoOf([u, omega, 1, 0, 0, 0, 0, 0]));
      return power(dot(s, samples)) / energy(s);
    }),
  );
  const highest = search.scan(residual.narrowed(0), residual.energies[0]);
  expectClose([highest], [Math.max(...image.flat())], 4);
  const expected = twin
    .peaks(
      image,
      image.map(() => 0),
    )
    .slice(0, 8);
  const found = search.peaksAbove(0).slice(0, 8);
  expectClose(
    found.map((peak) => peak.energy),
    expected.map(([value]) => value),
    4,
  );
  expected.forEach(([, i, k], rank) => {
    expect((found[rank].u - grid.u[0]) / grid.uStep).toBeCloseTo(i, 2);
    expect((found[rank].dopplerRad - grid.dopplerRad[0]) / search.stepRad).toBeCloseTo(k, 2);
  });
}
