import type { Block } from "../../kernels/design.js";
import { energy } from "../../math/complex.js";
import { clamp, indices, spanOf } from "../../math/scalar.js";
import type { Radar } from "../../radar/radar.js";
import { widthOf, type Span } from "../../radar/search-area.js";
import { writeSteering, type Context } from "../objective/bounds.js";
import { climb } from "./climb.js";

/** Grid points to each cycle of the pattern's fastest ripple. */
const POINTS_PER_CYCLE = 16;
const HALVINGS = 8;

export const countGainAngles = (txPositionsLambda: readonly number[], span: Span): number =>
  Math.ceil(POINTS_PER_CYCLE * spanOf(txPositionsLambda) * widthOf(span)) + 2;

/**
 * The transmit gain Σ_n |g_n(u)|² over the code's energy. It is w·(X·Xᴴ)·wᴴ for the steering row w,
 * so its cost hardly depends on the number of chirps.
 */
export class TransmitGain {
  readonly #radar: Radar;
  readonly #span: Span;
  readonly #uStep: number;
  readonly #energy: number;
  readonly #covariance: Block;
  readonly #steering: Block;
  readonly #products: Block;
  readonly #single: Block;

  /** @param span The values of u at which the gain counts. */
  constructor({ radar, arena }: Context, span: Span) {
    const count = countGainAngles(radar.txPositionsLambda, span);
    this.#radar = radar;
    this.#span = span;
    this.#uStep = widthOf(span) / (count - 1);
    this.#energy = energy(radar.transmitted);
    this.#covariance = arena.block(radar.txCount, radar.txCount);
    this.#steering = arena.block(count, radar.txCount);
    this.#products = arena.block(count, radar.txCount);
    this.#single = arena.block(1, radar.txCount);
    for (let i = 0; i < count; i++) {
      writeSteering(this.#steering, i, radar, span[0] + i * this.#uStep);
    }
  }

  /** The least gain at any azimuth, between the grid's points too. */
  least(code: Block): number {
    this.#products.setProduct(this.#steering, this.#covariance.setGram(code));
    const gains = indices(this.#steering.rows).map((i) => this.#gainOf(this.#steering, i));
    const dips = indices(gains.length).filter(
      (i) => !(gains[i - 1] <= gains[i] || gains[i + 1] < gains[i]),
    );
    const [first, last] = this.#span;
    const depthAt = ([u]: readonly number[]): number => {
      writeSteering(this.#single, 0, this.#radar, clamp(u, first, last));
      this.#products.top(1).setProduct(this.#single, this.#covariance);
      return -this.#gainOf(this.#single, 0);
    };
    const depths = dips.map(
      (i) => climb(depthAt, [first + i * this.#uStep], [this.#uStep], HALVINGS).height,
    );
    return Math.max(0, -Math.max(...depths));
  }

  /** Returns stiffness/2 · Σ max(0, ln(floor/gain))² over the grid, and adds its gradient. */
  penalty(code: Block, floor: number, stiffness: number, gradient?: Block): number {
    const products = this.#products.setProduct(this.#steering, this.#covariance.setGram(code));
    const [rows, width] = [this.#steering.values, 2 * code.rows];
    let total = 0;
    for (let i = 0; i < products.rows; i++) {
      const gain = Math.max(this.#gainOf(this.#steering, i), 1e-12);
      const excess = gain < floor ? Math.log(floor / gain) : 0;
      const slope = (-2 * stiffness * excess) / (gain * this.#energy);
      for (let at = i * width; at < (i + 1) * width; at++) products.values[at] = slope * rows[at];
      total += (stiffness / 2) * excess ** 2;
    }
    if (total > 0) {
      gradient?.addProduct(this.#covariance.setProduct(this.#steering.adjoint, products), code);
    }
    return total;
  }

  /** From a steering row and the same row of `#products`. */
  #gainOf({ values, columns }: Block, row: number): number {
    let total = 0;
    for (let at = 2 * row * columns; at < 2 * (row + 1) * columns; at++) {
      total += values[at] * this.#products.values[at];
    }
    return total / this.#energy;
  }
}
