// Under TDM, BPM or DDM, Doppler shifts that lie 2π/Q apart share one cell. Fitting targets to the
// cell alone tries every such fold at the cost of a few hundred products.
import { isDeepStrictEqual } from "node:util";
import {
  copyOf,
  dot,
  elementAt,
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
import { steer } from "../../radar/antennas.js";
import type { Direction } from "../../radar/direction.js";
import {
  addOuterProduct,
  antennasOf,
  beamform,
  combineRows,
  receiveFactor,
  shiftDoppler,
} from "../../radar/model.js";
import { confineU, confineV, hasElevation } from "../../radar/search-area.js";
import { BeamGrid } from "../search/beam-grid.js";
import { countSearchAngles } from "../search/size.js";
import type { Signatures } from "../solver/signatures.js";
import type { FitState } from "../solver/state.js";
import type { Tables } from "../tables.js";

/** The cycles of RELAX over several stand-ins, and the parabolas that place each. */
const [CYCLES, CLIMBS] = [3, 3];
/** The least that a grid of two points a cell sees of a peak, along one axis. */
const SCALLOPING = 0.8;

/** A direction in a cell. */
interface Start extends Direction {
  /** Its Doppler shift lies 2π · fold/Q from the cell's. */
  fold: number;
}

/** Its signature. */
interface Beam extends Start {
  receive: ComplexVector;
  transmit: ComplexVector;
  gain: number;
}

/** A target that explains part of a cell. */
export interface StandIn extends Beam {
  amplitude: Complex;
  energy: number;
}

const searches = new WeakMap<Tables, CellSearch>();

/** The search for a cell at a range, under the state's chirp weights. It is built when first needed. */
export function cellSearchOf({ tables, signatures }: FitState, rangeBin: number): CellSearch {
  const search = searches.get(tables) ?? new CellSearch(tables);
  searches.set(tables, search);
  search.follow(signatures, rangeBin);
  return search;
}

/** The memory that `cellSearchOf` can come to hold for these tables. */
export function cellSearchBytes({ area, radar: { txCount, rxCount } }: Tables): number {
  const steeringBytes = 4 * countSearchAngles(area) * txCount * rxCount;
  return 65_536 + steeringBytes + area.dopplerFolds * 16 * txCount * (txCount + rxCount);
}

class CellSearch {
  readonly #tables: Tables;
  /** With one spectrum for each fold. */
  readonly #grid: BeamGrid;
  /** The steps of a climb. That in v leans in u, so that it undoes nothing of the first. */
  readonly #axes: Direction[];
  #chirpWeights: readonly number[] | undefined;
  /** For each fold, the shifted code in the basis, as [tx][basis vector]. */
  #codes: ComplexMatrix[] = [];
  /** The basis vectors that each of their rows uses. Under TDM that is one. */
  #used: number[][][] = [];
  #curvature = 0;

  constructor(tables: Tables) {
    const { area } = tables;
    const { uStep, vStep } = (this.#grid = new BeamGrid(tables, area, area.dopplerFolds, {}));
    const lean = area.skew && -area.skew / area.apertureLambda ** 2;
    this.#tables = tables;
    this.#axes = [
      { u: uStep, v: 0 },
      { u: lean * vStep, v: vStep },
    ].filter(({ u, v }) => u !== 0 || v !== 0);
  }

  follow({ basis, transmitted, chirpWeights, wavefront }: Signatures, rangeBin: number): void {
    this.#curvature = wavefront(rangeBin);
    if (this.#codes.length > 0 && isDeepStrictEqual(chirpWeights, this.#chirpWeights)) return;
    const { dopplerFolds } = this.#tables.area;
    this.#chirpWeights = chirpWeights;
    this.#codes = indices(dopplerFolds).map((fold) => {
      const rows = indices(transmitted.rows).map((m) =>
        shiftDoppler(rowOf(transmitted, m), (TWO_PI * fold) / dopplerFolds),
      );
      return matrixFrom(rows.length, basis.length, (m, i) => dot(basis[i], rows[m]));
    });
    this.#used = this.#codes.map((code) =>
      indices(code.rows).map((m) =>
        indices(code.columns).filter((i) => power(elementAt(code, m * code.columns + i)) > 0),
      ),
    );
    this.#grid.weigh(this.#codes[0]);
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
  strongestDirection(cell: ComplexMatrix): Direction {
    return this.#climb(cell, this.#peaks(cell)[0]);
  }

  /** Each fold's highest point on the grid. */
  #peaks(cell: ComplexMatrix): (Start & { energy: number })[] {
    const grid = this.#grid;
    const { live } = this.#tables;
    const { spectra } = grid.workspace.arrays;
    const unit = energy(cell) || 1;
    const norm = Math.sqrt(unit);
    const { tx, rx } = grid.middle;
    const rank = cell.columns;
    for (let fold = 0; fold < this.#codes.length; fold++) {
      const code = this.#codes[fold];
      for (const m of live.tx) {
        const used = this.#used[fold][m];
        for (const r of live.rx) {
          let re = 0;
          let im = 0;
          for (let k = 0; k < used.length; k++) {
            const i = m * rank + used[k];
            const j = r * rank + used[k];
            re += code.re[i] * cell.re[j] + code.im[i] * cell.im[j];
            im += code.re[i] * cell.im[j] - code.im[i] * cell.re[j];
          }
          const middleRe = (tx.re[m] * rx.re[r] - tx.im[m] * rx.im[r]) / norm;
          const middleIm = (tx.re[m] * rx.im[r] + tx.im[m] * rx.re[r]) / norm;
          const at = fold * grid.spectrumLength + grid.indexOf(m, r);
          spectra[at] = middleRe * re + middleIm * im;
          spectra[at + 4] = middleRe * im - middleIm * re;
        }
      }
    }
    grid.form(0);
    return this.#codes.map((_, fold) => {
      let best = 0;
      for (let angle = 1; angle < grid.u.length; angle++) {
        if (grid.powerAt(angle, fold) > grid.powerAt(best, fold)) best = angle;
      }
      const [{ v }] = grid.lobesAt(best, fold);
      return { u: grid.u[best], v, fold, energy: unit * grid.powerAt(best, fold) };
    });
  }

  #strongest(cell: ComplexMatrix, least: number): StandIn | undefined {
    const peaks = this.#peaks(cell);
    const scalloping = hasElevation(this.#tables.area) ? SCALLOPING ** 2 : SCALLOPING;
    const floor = scalloping * Math.max(least, ...peaks.map((peak) => peak.energy));
    return peaks
      .filter((peak) => peak.energy >= floor)
      .map((peak) => this.#climb(cell, peak))
      .sort((a, b) => b.energy - a.energy)[0];
  }

  #climb(cell: ComplexMatrix, start: Start): StandIn {
    const { area } = this.#tables;
    const at = (from: Direction, axis: Direction, steps: number): StandIn => {
      const u = confineU(area, from.u + steps * axis.u);
      const beam = this.#beam({ u, v: confineV(area, from.v + steps * axis.v), fold: start.fold });
      return match(beam, beamform(cell, beam.receive));
    };
    let best = at(start, start, 0);
    for (let i = 0, span = 1 / 2; i < CLIMBS; i++, span /= 4) {
      for (const axis of this.#axes) {
        const [below, above] = [at(best, axis, -span), at(best, axis, span)];
        const bend = 2 * best.energy - below.energy - above.energy;
        const vertex = bend > 0 ? clamp((above.energy - below.energy) / (2 * bend), -2, 2) : 0;
        const tried = [best, below, above, at(best, axis, vertex * span)];
        best = tried.reduce((a, b) => (b.energy > a.energy ? b : a));
      }
    }
    return best;
  }

  #beam({ u, v, fold }: Start): Beam {
    const { model } = this.#tables;
    const receive = receiveFactor(model, u, v, this.#curvature);
    const weights = steer(antennasOf(model, "tx"), { u, v }, this.#curvature);
    const transmit = combineRows(this.#codes[fold], weights);
    return { u, v, fold, receive, transmit, gain: energy(receive) * energy(transmit) };
  }
}

function match({ u, v, fold, receive, transmit, gain }: Beam, summed: ComplexVector): StandIn {
  const amplitude = scale(dot(transmit, summed), gain > 0 ? 1 / gain : 0);
  return { u, v, fold, receive, transmit, gain, amplitude, energy: power(amplitude) * gain };
}
