import type { EstimatorOptions } from "../contract/estimator.js";
import type { SearchArea } from "../contract/radar.js";
import {
  dot,
  elementAt,
  energy,
  modulate,
  phasor,
  power,
  rowOf,
  type ComplexVector,
} from "../math/complex.js";
import {
  clamp,
  indices,
  mean,
  moments,
  sum,
  toDegrees,
  toRadians,
  TWO_PI,
  wrap,
} from "../math/scalar.js";
import { rowBasis } from "../math/subspace.js";
import { apertureOf, type Antennas } from "./antennas.js";
import { addMatrices, elevationDegOf, type Direction } from "./direction.js";
import { findLobes, findPeriod, lessNearestLobe, type Baseline } from "./grating-lobes.js";
import { antennasOf, type SignalModel } from "./model.js";

/** [first, last] */
export type Span = readonly [number, number];

/** A place in direction and Doppler. */
export interface Point extends Direction {
  dopplerRad: number;
}

/** What a geometry and a code can tell apart, and so the area in which targets are fitted. */
export interface Area {
  /** One point where the array has no width. */
  readonly u: Span;
  /** One point, at which v is held, where the elements lie on a line that is not upright. */
  readonly v: Span;
  /** One point where only one chirp is sent. */
  readonly dopplerRad: Span;
  /** The shift in u alone that leaves every signature the same, if two directions can differ by it. */
  readonly uPeriod: number | null;
  readonly vPeriod: number | null;
  /** Up to two such shifts, along any axis. The others are sums of their multiples. */
  readonly gratingLobes: readonly Direction[];
  /** Q, where 2π/Q is the least Doppler shift that maps the code's row space onto itself. */
  readonly dopplerFolds: number;
  /** The length of a filled, uniform array with the same resolution. A cell is its inverse in u. */
  readonly apertureLambda: number;
  /** The same in v. It is 0 unless the array measures elevation. */
  readonly heightLambda: number;
  /** 12 times the covariance of the elements' y and z, which leans the cells. */
  readonly skew: number;
  /** dz/dy of elements that lie on one slanted line, and else 0. */
  readonly tilt: number;
  /** The length of an unbroken chirp train with the same resolution. A cell is 2π over it. */
  readonly dwellChirps: number;
}

/** Elements this close to one line, RMS, lie on it: a model of a line then errs by −30 dB at most. */
const LINE_TOLERANCE_LAMBDA = 5e-3;
/** Codes with longer periods are left to the `dopplerRad` option. */
const MAX_DOPPLER_FOLDS = 64;

/** Σ_m |C[m, n]|² for each chirp n. */
export function chirpPowers({ transmitted }: SignalModel): number[] {
  const powers = new Array<number>(transmitted.columns).fill(0);
  transmitted.re.forEach((re, i) => {
    powers[i % transmitted.columns] += re ** 2 + transmitted.im[i] ** 2;
  });
  return powers;
}

/** Each transmitter's energy over a frame, and each receiver's power gain. */
export function channelPowers(model: SignalModel): { tx: number[]; rx: number[] } {
  return {
    tx: indices(model.transmitted.rows).map((m) => energy(rowOf(model.transmitted, m))),
    rx: indices(model.rxGains.re.length).map((r) => power(elementAt(model.rxGains, r))),
  };
}

export function findArea(model: SignalModel, options: EstimatorOptions): Area {
  const basis = rowBasis(model.transmitted);
  const chirps = chirpPowers(model);
  const hasDoppler = chirps.filter((value) => value > 0).length > 1;
  const dopplerFolds = countFolds(basis, chirps.length);
  // Transmitters that all send one sequence form a beam, which scales an echo but holds no angle.
  const angles = findAngles(model, basis.length > 1 ? ["rx", "tx"] : ["rx"], options);
  return {
    ...angles,
    dopplerRad: hasDoppler ? cover(TWO_PI / dopplerFolds, options.dopplerRad, TWO_PI) : [0, 0],
    dopplerFolds,
    dwellChirps: hasDoppler ? Math.sqrt(12 * moments(indices(chirps.length), chirps).variance) : 0,
  };
}

function findAngles(
  model: SignalModel,
  sides: ("tx" | "rx")[],
  options: EstimatorOptions,
): Omit<Area, "dopplerRad" | "dopplerFolds" | "dwellChirps"> {
  const powers = channelPowers(model);
  const { uu, uv, vv } = sides
    .map((side) => apertureOf(antennasOf(model, side), powers[side]).spread)
    .reduce(addMatrices);
  const baselines = sides.flatMap((side) => baselinesOf(antennasOf(model, side), powers[side]));
  const hasWidth = baselines.some(({ y }) => Math.abs(y) > 1e-9);
  const hasHeight = vv - (hasWidth ? uv ** 2 / uu : 0) > LINE_TOLERANCE_LAMBDA ** 2;
  const tilt = hasHeight || vv <= LINE_TOLERANCE_LAMBDA ** 2 ? 0 : uv / uu;

  const [wantedU, wantedV] = [options.azimuthDeg, options.elevationDeg].map((interval) =>
    interval?.map((degrees) => Math.sin(toRadians(degrees))),
  );
  const heldV = tilt !== 0 && wantedV ? mean(wantedV) : 0;
  // A slanted line sees a direction as u + tilt · (v − heldV).
  const uLimit = Math.hypot(1, tilt) + Math.abs(tilt * heldV);
  const uPeriod = findPeriod(
    baselines.map(({ y }) => y),
    2 * uLimit,
  );
  const vPeriod = hasHeight ? findPeriod(baselines.map(({ z }) => z)) : null;
  const alongAxes = [
    ...(uPeriod === null ? [] : [{ u: uPeriod, v: 0 }]),
    ...(vPeriod === null ? [] : [{ u: 0, v: vPeriod }]),
  ];
  return {
    u: hasWidth ? cover(uPeriod ?? 2 * uLimit, wantedU, 2 * uLimit) : [0, 0],
    v: hasHeight ? cover(vPeriod ?? 2, wantedV, 2) : [heldV, heldV],
    uPeriod,
    vPeriod,
    gratingLobes: hasWidth && hasHeight ? findLobes(baselines) : alongAxes,
    apertureLambda: hasWidth ? Math.sqrt(12 * uu) : 0,
    heightLambda: hasHeight ? Math.sqrt(12 * vv) : 0,
    skew: hasWidth && hasHeight ? 12 * uv : 0,
    tilt,
  };
}

/** From the first live antenna to each. */
function baselinesOf({ positionsLambda, heightsLambda }: Antennas, powers: number[]): Baseline[] {
  const live = indices(powers.length).filter((i) => powers[i] > 0);
  return live.map((i) => ({
    y: positionsLambda[i] - positionsLambda[live[0]],
    z: heightsLambda[i] - heightsLambda[live[0]],
  }));
}

function countFolds(basis: ComplexVector[], chirpCount: number): number {
  for (let folds = Math.min(chirpCount, MAX_DOPPLER_FOLDS); folds > 1; folds--) {
    const turns = indices(folds).map((n) => phasor((TWO_PI * n) / folds));
    const staysInside = (unit: ComplexVector): boolean => {
      const shifted = modulate(unit, (n) => turns[n % folds]);
      return 1 - sum(basis.map((other) => power(dot(other, shifted)))) < 1e-4;
    };
    if (basis.every(staysInside)) return folds;
  }
  return 1;
}

/**
 * The span to fit: `width` around zero, shifted or widened just enough to hold what the user
 * wants. It never narrows, because a strong target that is left out of the fit hides weak ones.
 */
function cover(width: number, wanted: number[] | undefined, maxWidth: number): Span {
  if (wanted === undefined) return [-width / 2, width / 2];
  const [first, last] = wanted;
  if (last - first >= maxWidth || width >= maxWidth) return [-maxWidth / 2, maxWidth / 2];
  if (last - first >= width) return [first, last];
  const start = clamp(-width / 2, last - width, first);
  return [start, start + width];
}

export const widthOf = (span: Span): number => span[1] - span[0];
export const middleOf = (span: Span): number => (span[0] + span[1]) / 2;

export const hasElevation = (area: Area): boolean => area.heightLambda > 0;

/** The direction that an array reports. A line holds v, and takes the u that gives the same echo there. */
export function apparentDirection(area: Area, { u, v = 0 }: { u: number; v?: number }): Direction {
  return hasElevation(area) ? { u, v } : { u: u + area.tilt * (v - area.v[0]), v: area.v[0] };
}

/** The resolution cells that a step in direction spans, the short way round. */
export function cellsInAngle(area: Area, du: number, dv: number): number {
  if (area.heightLambda === 0) return shortWay(du, area.uPeriod ?? Infinity) * area.apertureLambda;
  const { apertureLambda, heightLambda, skew, gratingLobes } = area;
  const { u, v } = lessNearestLobe(gratingLobes, { u: du, v: dv });
  return Math.sqrt((apertureLambda * u) ** 2 + 2 * skew * u * v + (heightLambda * v) ** 2);
}

/** The same along Doppler. */
export const cellsInDoppler = (area: Area, stepRad: number): number =>
  (shortWay(stepRad, TWO_PI) * area.dwellChirps) / TWO_PI;

/** How far apart two directions are, in resolution cells. */
export const angleCells = (area: Area, a: Direction, b: Direction): number =>
  cellsInAngle(area, a.u - b.u, a.v - b.v);

function shortWay(offset: number, period: number): number {
  const distance = Math.abs(offset);
  return distance <= period / 2 ? distance : Math.abs(wrap(distance, period));
}

export function cellsBetween(area: Area, a: Point, b: Point): number {
  return Math.sqrt(
    angleCells(area, a, b) ** 2 + cellsInDoppler(area, a.dopplerRad - b.dopplerRad) ** 2,
  );
}

/** Whether two places lie within half a cell in Doppler. */
export function shareDoppler(
  area: Area,
  a: Pick<Point, "dopplerRad">,
  b: Pick<Point, "dopplerRad">,
): boolean {
  return cellsInDoppler(area, a.dopplerRad - b.dopplerRad) < 0.5;
}

/** u kept inside the area, on arrays where it does not simply wrap. */
export function confineU(area: Area, u: number): number {
  return area.uPeriod === null ? clamp(u, area.u[0], area.u[1]) : u;
}

export function confineV(area: Area, v: number): number {
  return area.vPeriod === null ? clamp(v, area.v[0], area.v[1]) : v;
}

/** ω kept inside the area, so that a search cannot climb to an alias just outside it. */
export function confineDoppler(area: Area, dopplerRad: number): number {
  const span = area.dopplerRad;
  return widthOf(span) < TWO_PI ? clamp(dopplerRad, span[0], span[1]) : dopplerRad;
}

/** At an elevation of 0. */
export const azimuthDegOf = (u: number): number => toDegrees(Math.asin(clamp(u, -1, 1)));

/** The area as replies carry it. */
export function describeArea(area: Area): SearchArea {
  return {
    azimuthDeg: area.apertureLambda > 0 ? area.u.map(azimuthDegOf) : null,
    ...(hasElevation(area) && { elevationDeg: area.v.map(elevationDegOf) }),
    dopplerRad: [...area.dopplerRad],
  };
}
