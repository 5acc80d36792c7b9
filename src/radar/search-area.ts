import type { EstimatorOptions } from "../contract/estimator.js";
import type { SearchArea } from "../contract/radar.js";
import { elementAt, energy, power, rowOf, type ComplexVector } from "../math/complex.js";
import {
  clamp,
  indices,
  moments,
  sum,
  toDegrees,
  toRadians,
  TWO_PI,
  wrap,
} from "../math/scalar.js";
import { projectOff, rowBasis } from "../math/subspace.js";
import { shiftDoppler, type Scatterer, type SignalModel } from "./model.js";

/** [first, last] */
export type Span = readonly [number, number];

/** A place in azimuth and Doppler. */
export type Point = Pick<Scatterer, "u" | "dopplerRad">;

/** What a geometry and a code can tell apart, and so the area in which targets are fitted. */
export interface Area {
  /** In u = sin(azimuth). One point where the array has no aperture. */
  readonly u: Span;
  /** One point where only one chirp is sent. */
  readonly dopplerRad: Span;
  /** The shift in u that leaves every signature the same, if one of 2 or less exists. */
  readonly uPeriod: number | null;
  /** Q, where 2π/Q is the least Doppler shift that maps the code's row space onto itself. */
  readonly dopplerFolds: number;
  /** The length of a filled, uniform array with the same resolution. A cell is its inverse in u. */
  readonly apertureLambda: number;
  /** The length of an unbroken chirp train with the same resolution. A cell is 2π over it. */
  readonly dwellChirps: number;
}

/** Positions count as a lattice when their phases stray from it by less than this many turns. */
const LATTICE_TOLERANCE = 1e-4;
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
  const powers = channelPowers(model);
  const arrays = [{ positions: model.rxPositionsLambda, weights: powers.rx }];
  // Transmitters that all send one sequence form a beam, which scales an echo but holds no angle.
  if (basis.length > 1) arrays.push({ positions: model.txPositionsLambda, weights: powers.tx });

  const spread = sum(arrays.map(({ positions, weights }) => moments(positions, weights).variance));
  const baselines = arrays.flatMap(({ positions, weights }) => {
    const live = positions.filter((_, i) => weights[i] > 0);
    return live.map((position) => Math.abs(position - live[0])).filter((length) => length > 1e-9);
  });
  const chirps = chirpPowers(model);
  const hasDoppler = chirps.filter((value) => value > 0).length > 1;
  const uPeriod = findPeriod(baselines);
  const dopplerFolds = countFolds(basis, chirps.length);
  const wantedU = options.azimuthDeg?.map((degrees) => Math.sin(toRadians(degrees)));
  return {
    u: baselines.length > 0 ? cover(uPeriod ?? 2, wantedU, 2) : [0, 0],
    dopplerRad: hasDoppler ? cover(TWO_PI / dopplerFolds, options.dopplerRad, TWO_PI) : [0, 0],
    uPeriod,
    dopplerFolds,
    apertureLambda: baselines.length > 0 ? Math.sqrt(12 * spread) : 0,
    dwellChirps: hasDoppler ? Math.sqrt(12 * moments(indices(chirps.length), chirps).variance) : 0,
  };
}

/** The least shift in u, up to 2, that turns every baseline by a whole number of cycles. */
function findPeriod(baselinesLambda: number[]): number | null {
  const shortest = Math.min(...baselinesLambda);
  if (shortest === Infinity) return null;
  for (let cycles = 1; cycles <= 2 * shortest + LATTICE_TOLERANCE; cycles++) {
    const period = Math.min(2, cycles / shortest);
    const strays = baselinesLambda.map((p) => Math.abs(p * period - Math.round(p * period)));
    if (Math.max(...strays) < LATTICE_TOLERANCE) return period;
  }
  return null;
}

function countFolds(basis: ComplexVector[], chirpCount: number): number {
  for (let folds = Math.min(chirpCount, MAX_DOPPLER_FOLDS); folds > 1; folds--) {
    const staysInside = (unit: ComplexVector): boolean =>
      energy(projectOff(basis, shiftDoppler(unit, TWO_PI / folds))) < 1e-4;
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

export const widthOf = ([first, last]: Span): number => last - first;
export const middleOf = ([first, last]: Span): number => (first + last) / 2;

/** How far apart two places are along u, in resolution cells, the short way round. */
export function uCells({ uPeriod, apertureLambda }: Area, a: Point, b: Point): number {
  return shortWay(a.u - b.u, uPeriod ?? Infinity) * apertureLambda;
}

/** The same along Doppler. */
export function dopplerCells(
  { dwellChirps }: Area,
  a: Pick<Point, "dopplerRad">,
  b: Pick<Point, "dopplerRad">,
): number {
  return (shortWay(a.dopplerRad - b.dopplerRad, TWO_PI) * dwellChirps) / TWO_PI;
}

function shortWay(offset: number, period: number): number {
  const distance = Math.abs(offset);
  return distance <= period / 2 ? distance : Math.abs(wrap(distance, period));
}

export function cellsBetween(area: Area, a: Point, b: Point): number {
  return Math.sqrt(uCells(area, a, b) ** 2 + dopplerCells(area, a, b) ** 2);
}

/** Whether two places lie within half a cell in Doppler. */
export function shareDoppler(area: Area, a: Point, b: Point): boolean {
  return dopplerCells(area, a, b) < 0.5;
}

/** u kept real, on arrays where it does not simply wrap. */
export function confineU(area: Area, u: number): number {
  return area.uPeriod === null ? clamp(u, -1, 1) : u;
}

/** ω kept inside the area, so that a search cannot climb to an alias just outside it. */
export function confineDoppler(area: Area, dopplerRad: number): number {
  return widthOf(area.dopplerRad) < TWO_PI ? clamp(dopplerRad, ...area.dopplerRad) : dopplerRad;
}

export const azimuthDegOf = (u: number): number => toDegrees(Math.asin(clamp(u, -1, 1)));

/** The area as replies carry it. */
export function describeArea(area: Area): SearchArea {
  return {
    azimuthDeg: area.apertureLambda > 0 ? area.u.map(azimuthDegOf) : null,
    dopplerRad: [...area.dopplerRad],
  };
}
