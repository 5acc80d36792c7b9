// Two echoes within a beamwidth can add up to a pattern whose best single match is a sidelobe, and the
// few rows of a planar array have high ones. One echo at a time then never finds the pair. So this
// searches for both at once: for the direction d at which s(d − δ) and s(d + δ) explain most of a cell.
import {
  elementAt,
  energy,
  matrixFrom,
  multiply,
  phasor,
  type ComplexMatrix,
} from "../../math/complex.js";
import { indices, sum, TWO_PI } from "../../math/scalar.js";
import type { Direction } from "../../radar/direction.js";
import { middleOf } from "../../radar/search-area.js";
import type { Tables } from "../tables.js";
import { BeamGrid } from "./beam-grid.js";

/** δ in cells. Pairs from a quarter of a cell to a whole one apart lie near this span. */
const HALF_GAP_CELLS = 0.25;
/** The grid sees 0.8 of a pair at worst, and the span a little less of one with another gap. */
const LEAST_SHARE = 0.7;
const MAX_PAIRS = 6;

export type Pair = [Direction, Direction];

const searches = new WeakMap<Tables, PairSearch>();

export function pairSearchOf(tables: Tables): PairSearch {
  const search = searches.get(tables) ?? new PairSearch(tables);
  searches.set(tables, search);
  return search;
}

class PairSearch {
  readonly #tables: Tables;
  /** With a spectrum for each of `#tapers`. */
  readonly #grid: BeamGrid;
  /** δ along v, and along u. */
  readonly #halfGaps: Direction[];
  /**
   * For each δ, two orthonormal weightings of the channels. The sum and the difference of the pair are
   * s(d) times cos(2π p·δ) and sin(2π p·δ), whatever d is.
   */
  readonly #tapers: number[][];

  constructor(tables: Tables) {
    const { area, model, live, radar } = tables;
    this.#tables = tables;
    this.#halfGaps = [
      { u: 0, v: HALF_GAP_CELLS / area.heightLambda },
      { u: HALF_GAP_CELLS / area.apertureLambda, v: 0 },
    ].filter(({ u }) => u < Infinity);
    this.#tapers = this.#halfGaps.flatMap(({ u, v }) => {
      const phases = live.rx.flatMap((r) =>
        live.tx.map((m) => {
          const y = model.txPositionsLambda[m] + model.rxPositionsLambda[r];
          return TWO_PI * (y * u + (model.txHeightsLambda[m] + model.rxHeightsLambda[r]) * v);
        }),
      );
      return orthonormal(phases.map(Math.cos), phases.map(Math.sin));
    });
    this.#grid = new BeamGrid(tables, area, this.#tapers.length, {});
    // The channels come with the code taken out, so every beam has a gain of 1.
    const one = matrixFrom(radar.txCount, 1, (m) => ({ re: m === 0 ? 1 : 0, im: 0 }));
    this.#grid.weigh(one);
  }

  /**
   * The pairs that explain most of some channels, best first.
   * @param channels As [live rx][live tx], with the code and the gains taken out.
   * @param noiseShare Of their energy.
   */
  find(channels: ComplexMatrix, noiseShare: number): Pair[] {
    const grid = this.#grid;
    this.#load(channels);
    const found = this.#halfGaps.flatMap((halfGap, axis) => {
      const [even, odd] = [0, 1].map((i) => grid.powersOf(2 * axis + i));
      const shares = even.map((column, i) => column.map((value, j) => value + odd[i][j]));
      return peaksOf(shares, LEAST_SHARE * (1 - noiseShare)).map(([i, j]) => ({
        share: shares[i][j],
        pair: [-1, 1].map((side) => ({
          u: grid.u[i] + side * halfGap.u,
          v: grid.v[j] + side * halfGap.v,
        })) as Pair,
      }));
    });
    return found
      .sort((a, b) => b.share - a.share)
      .slice(0, MAX_PAIRS)
      .map(({ pair }) => pair);
  }

  #load(channels: ComplexMatrix): void {
    const [grid, { model, live, area }] = [this.#grid, this.#tables];
    const { spectra } = grid.workspace.arrays;
    const norm = energy(channels) ** -0.5;
    live.rx.forEach((r, row) => {
      live.tx.forEach((m, column) => {
        const i = row * live.tx.length + column;
        const y = model.txPositionsLambda[m] + model.rxPositionsLambda[r];
        const value = multiply(elementAt(channels, i), phasor(TWO_PI * y * middleOf(area.u)));
        this.#tapers.forEach((taper, k) => {
          const at = k * grid.spectrumLength + grid.indexOf(m, r);
          spectra[at] = norm * taper[i] * value.re;
          spectra[at + 4] = norm * taper[i] * value.im;
        });
      });
    });
  }
}

/** Gram-Schmidt for two real vectors. */
function orthonormal(first: number[], second: number[]): number[][] {
  const inner = (a: number[], b: number[]): number => sum(a.map((value, i) => value * b[i]));
  const unit = (a: number[]): number[] => {
    const norm = Math.sqrt(inner(a, a));
    return a.map((value) => value / norm);
  };
  const along = unit(first);
  const shared = inner(along, second);
  return [along, unit(second.map((value, i) => value - shared * along[i]))];
}

/** The indices of the points above a floor that no neighbour beats. */
function peaksOf(values: number[][], floor: number): [number, number][] {
  const isPeak = (i: number, j: number): boolean =>
    values[i][j] > floor &&
    [-1, 0, 1].every((di) => [-1, 0, 1].every((dj) => !(values[i + di]?.[j + dj] > values[i][j])));
  return values.flatMap((column, i) =>
    indices(column.length).flatMap((j): [number, number][] => (isPeak(i, j) ? [[i, j]] : [])),
  );
}
