// How large a search is, and so what it costs.
import { dopplerLength } from "../../kernels/search.js";
import { countAngles, spreadElevations } from "../../radar/grid.js";
import type { SignalModel } from "../../radar/model.js";
import type { Radar } from "../../radar/radar.js";
import { hasElevation, widthOf, type Area } from "../../radar/search-area.js";
import { findLattice, type Lattice } from "./lattice.js";

/** Angles per resolution cell. A Doppler FFT always has two bins or more per cell. */
export const ANGLE_OVERSAMPLING = 2;

/** The kernel takes angles eight at a time. */
export function countSearchAngles(area: Area): number {
  return 8 * Math.ceil(countAngles(area, ANGLE_OVERSAMPLING) / 8);
}

const transformOf = (length: number): number => 3 * length * Math.log2(length);
/** The operations below that a microsecond holds. */
const OPERATIONS_PER_US = 7000;

/** Which search serves a radar, and roughly the microseconds that it takes. */
export interface SearchPlan {
  /** Set if a `LatticeSearch` serves. */
  lattice: Lattice | undefined;
  searchUs: number;
}

/** @param model The radar's own, or that of its live receivers, with its area. */
export function planSearch(
  radar: Radar,
  model: SignalModel = radar,
  area = radar.area,
): SearchPlan {
  const { chirpCount, txCount, rxCount } = radar;
  const length = dopplerLength(chirpCount);
  const angleCount = countSearchAngles(area);
  const dopplerCount = Math.max(1, (length * widthOf(area.dopplerRad)) / Math.PI);
  const heightCount = new Set(radar.txHeightsLambda).size * new Set(radar.rxHeightsLambda).size;
  const overV = hasElevation(area)
    ? heightCount * spreadElevations(area, ANGLE_OVERSAMPLING).v.length
    : 0;
  const direct = hasElevation(area)
    ? txCount * rxCount * transformOf(length) +
      angleCount * dopplerCount * (txCount * rxCount + overV)
    : angleCount * (chirpCount * rxCount + transformOf(length));
  // A lattice search cannot weigh each point of its image, as `removeStatic` needs.
  const mayUse = area.dopplerFolds > 1 && !radar.settings.estimator.removeStatic;
  const lattice = mayUse ? findLattice(model, area, ANGLE_OVERSAMPLING) : undefined;
  if (lattice !== undefined) {
    const { period, rows } = lattice;
    const termCount = model.transmitted.re.filter(
      (re, i) => i % chirpCount < period && (re !== 0 || model.transmitted.im[i] !== 0),
    ).length;
    const count =
      rxCount * (4 * chirpCount + period * transformOf(dopplerLength(chirpCount / period))) +
      dopplerCount * (6 * termCount * rxCount + rows.length * transformOf(lattice.length));
    // Its short FFTs and transposes take twice as long for each operation.
    const total = 2 * count + angleCount * dopplerCount * overV;
    if (total < direct) return { lattice, searchUs: total / OPERATIONS_PER_US };
  }
  return { lattice: undefined, searchUs: direct / OPERATIONS_PER_US };
}
