import { fastLength } from "../../kernels/fft.js";
import { indices, spanOf } from "../../math/scalar.js";
import { findCodePeriod } from "../../radar/code-period.js";
import { countAngles } from "../../radar/grid.js";
import type { SignalModel } from "../../radar/model.js";
import { hasElevation, widthOf, type Area } from "../../radar/search-area.js";

/** An element may lie this many pitches off its point, which costs an echo under 0.1% of its energy. */
const PLACE_TOLERANCE = 0.005;

/** An array whose elements lie over evenly spaced points, its receivers at one height, under a code that repeats. */
export interface Lattice {
  /** Q, in chirps. */
  period: number;
  /** Each element's point, from the lowest of its side. */
  tx: number[];
  rx: number[];
  /** The transmitters of each height. A line has one row. */
  rows: number[][];
  /** P: the points of the FFT over the array, which is padded to 2P angles. */
  length: number;
}

/** @param oversampling The fewest angles in a resolution cell. */
export function findLattice(
  model: SignalModel,
  area: Area,
  oversampling: number,
): Lattice | undefined {
  const { uPeriod } = area;
  if (uPeriod === null || area.tilt !== 0) return undefined;
  if (hasElevation(area) && spanOf(model.rxHeightsLambda) > 0) return undefined;
  if (Math.abs(widthOf(area.u) - uPeriod) > 1e-9) return undefined;
  const places = [model.txPositionsLambda, model.rxPositionsLambda].map((positions) =>
    positions.map((y) => (y - Math.min(...positions)) * uPeriod),
  );
  const isOn = (place: number): boolean => Math.abs(place - Math.round(place)) < PLACE_TOLERANCE;
  const period = places.flat().every(isOn) ? findCodePeriod(model.transmitted) : undefined;
  if (period === undefined) return undefined;
  const [tx, rx] = places.map((side) => side.map(Math.round));
  const pointCount = Math.max(...tx) + Math.max(...rx) + 1;
  const length = fastLength(Math.max(pointCount, countAngles(area, oversampling) / 2));
  const heightOf = (m: number): number => (hasElevation(area) ? model.txHeightsLambda[m] : 0);
  const all = indices(tx.length);
  const rows = [...new Set(all.map(heightOf))].map((z) => all.filter((m) => heightOf(m) === z));
  return { period, tx, rx, rows, length };
}
