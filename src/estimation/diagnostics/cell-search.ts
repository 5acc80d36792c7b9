// Under TDM, BPM or DDM, Doppler shifts that lie 2π/Q apart share one cell. Fitting targets to the
// cell alone tries every such fold at the cost of a few hundred products.
import {
  copyOf,
  dot,
  energy,
  matrixFrom,
  power,
  rowOf,
  scale,
  type Complex,
  type ComplexMatrix,
  type ComplexVector,
} from "../../math/complex.js";
import { clamp, indices, TWO_PI } from "../../math/scalar.js";
import { spreadAngles } from "../../radar/grid.js";
import {
  addOuterProduct,
  beamform,
  combineRows,
  receiveFactor,
  shiftDoppler,
  steering,
} from "../../radar/model.js";
import { confineU } from "../../radar/search-area.js";
import { countSearchAngles } from "../search/search.js";
import type { FitState } from "../solver/state.js";
import type { Tables } from "../tables.js";

/** The cycles of RELAX over several stand-ins, and the parabolas that place each. */
const [CYCLES, CLIMBS] = [3, 3];
/** The least that a grid of two points a cell sees of a peak. */
const SCALLOPING = 0.8;

/** A signature in a cell. */
interface Beam {
  u: number;
  /** Its Doppler shift lies 2π · fold/Q from the cell's. */
  fold: number;
  receive: ComplexVector;
  transmit: ComplexVector;
  gain: number;
}

/** A target that explains part of a cell. */
export interface StandIn extends Beam {
  amplitude: Complex;
  energy: number;
}

const searches = new WeakMap<ComplexVector[], CellSearch>();

/** The search under the state's chirp weights. It is built when it is first needed. */
export function cellSearchOf({ tables, signatures }: FitState): CellSearch {
  const { basis, transmitted } = signatures;
  const search = searches.get(basis) ?? new CellSearch(tables, transmitted, basis);
  searches.set(basis, search);
  return search;
}

/** The memory that `cellSearchOf` can come to hold for these tables. */
export function cellSearchBytes({ area, radar }: Tables): number {
  const beamBytes = 600 + 16 * radar.txCount;
  return area.dopplerFolds * (countSearchAngles(area) * beamBytes + 16 * radar.txCount ** 2);
}

export class CellSearch {
  readonly #tables: Tables;
  /** For each fold, the shifted code in the basis, as [tx][basis vector]. */
  readonly #codes: ComplexMatrix[];
  /** [angle][fold] */
  readonly #grid: Beam[][];
  readonly #uStep: number;

  constructor(tables: Tables, transmitted: ComplexMatrix, basis: ComplexVector[]) {
    const { area, model } = tables;
    const { u, uStep } = spreadAngles(area, countSearchAngles(area));
    this.#tables = tables;
    this.#codes = indices(area.dopplerFolds).map((fold) => {
      const shiftRad = (TWO_PI * fold) / area.dopplerFolds;
      const rows = indices(transmitted.rows).map((m) =>
        shiftDoppler(rowOf(transmitted, m), shiftRad),
      );
      return matrixFrom(rows.length, basis.length, (m, i) => dot(basis[i], rows[m]));
    });
    this.#grid = Array.from(u, (each) => {
      const receive = receiveFactor(model, each);
      return this.#codes.map((_, fold) => this.#beam(each, fold, receive));
    });
    this.#uStep = uStep;
  }

  /** The fewest targets of any fold, up to `count`, that leave no more than `allowed`. Or none. */
  fit(cell: ComplexMatrix, count: number, allowed: number): { standIns: StandIn[]; left: number } {
    const rest = copyOf(cell);
    const add = (standIn: StandIn, sign: 1 | -1): StandIn => {
      addOuterProduct(rest, scale(standIn.amplitude, sign), standIn.receive, standIn.transmit);
      return standIn;
    };
    let standIns: StandIn[] = [];
    while (standIns.length < count) {
      // The strongest of the targets to come must explain its share of what is left.
      const best = this.#strongest(rest, (energy(rest) - allowed) / (count - standIns.length));
      if (best === undefined) break;
      standIns.push(add(best, -1));
      for (let i = 0; i < CYCLES && standIns.length > 1 && energy(rest) > allowed; i++) {
        standIns = standIns.map((standIn) => add(this.#climb(rest, add(standIn, +1)), -1));
      }
      if (energy(rest) <= allowed) return { standIns, left: energy(rest) };
    }
    return { standIns: [], left: energy(cell) };
  }

  /** Where one target at the cell's own Doppler shift would explain most of it. */
  strongestAngle(cell: ComplexMatrix): number {
    return this.#climb(cell, this.#peaks(cell)[0]).u;
  }

  /** Each fold's highest point on the grid. */
  #peaks(cell: ComplexMatrix): StandIn[] {
    const peaks: StandIn[] = [];
    for (const beams of this.#grid) {
      const summed = beamform(cell, beams[0].receive);
      for (const beam of beams) {
        const standIn = match(beam, summed);
        if (standIn.energy > (peaks[beam.fold]?.energy ?? -1)) peaks[beam.fold] = standIn;
      }
    }
    return peaks;
  }

  #strongest(cell: ComplexMatrix, least: number): StandIn | undefined {
    const peaks = this.#peaks(cell);
    const floor = SCALLOPING * Math.max(least, ...peaks.map((peak) => peak.energy));
    return peaks
      .filter((peak) => peak.energy >= floor)
      .map((peak) => this.#climb(cell, peak))
      .sort((a, b) => b.energy - a.energy)[0];
  }

  #climb(cell: ComplexMatrix, start: Beam): StandIn {
    const at = (u: number): StandIn => {
      const beam = this.#beam(confineU(this.#tables.area, u), start.fold);
      return match(beam, beamform(cell, beam.receive));
    };
    let best = at(start.u);
    for (let i = 0, span = this.#uStep / 2; i < CLIMBS && span > 0; i++, span /= 4) {
      const [below, above] = [at(best.u - span), at(best.u + span)];
      const bend = 2 * best.energy - below.energy - above.energy;
      const vertex = bend > 0 ? clamp((above.energy - below.energy) / (2 * bend), -2, 2) : 0;
      const tried = [best, below, above, at(best.u + vertex * span)];
      best = tried.reduce((a, b) => (b.energy > a.energy ? b : a));
    }
    return best;
  }

  #beam(u: number, fold: number, receive = receiveFactor(this.#tables.model, u)): Beam {
    const { txPositionsLambda } = this.#tables.model;
    const transmit = combineRows(this.#codes[fold], steering(txPositionsLambda, u));
    return { u, fold, receive, transmit, gain: energy(receive) * energy(transmit) };
  }
}

function match({ u, fold, receive, transmit, gain }: Beam, summed: ComplexVector): StandIn {
  const amplitude = scale(dot(transmit, summed), gain > 0 ? 1 / gain : 0);
  return { u, fold, receive, transmit, gain, amplitude, energy: power(amplitude) * gain };
}
