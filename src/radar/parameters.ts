// The parameters of one echo, in the order that every Fisher matrix and gradient has them. With τ the
// time in chirps from the middle of the frame, range bin k holds
//
//     X[k, r, τ] = b · W(ρ + (κω + d)τ − k) · a_r(u + βτ) · g_τ(u + βτ) · exp(j(ωτ + α(τ² − ⟨τ²⟩)/2))
//
// a and g are those of model.ts, and W is the range response. κ turns a Doppler shift into bins a
// chirp. A bin that stands alone is the case in which W is 1 there and 0 elsewhere.
import type { Complex } from "../math/complex.js";
import type { Scatterer } from "./model.js";

/** A scatterer with its range, and with how it moves during a frame. */
export interface Echo extends Scatterer {
  /** ρ, with its fraction. */
  rangeBin: number;
  /** d: the bins a chirp that the Doppler shift does not account for. */
  rangeDrift: number;
  /** α, in radians a chirp squared. */
  dopplerRate: number;
  /** β, a chirp. */
  uRate: number;
}

export const [U, DOPPLER, RE, IM, RANGE, RANGE_DRIFT, DOPPLER_RATE, U_RATE] = [
  0, 1, 2, 3, 4, 5, 6, 7,
] as const;

/** Each model frees the first so many parameters. */
export const PARAMETER_COUNTS = { inOneBin: 4, acrossBins: 5, withRates: 8 } as const;

/**
 * Every derivative of an echo is a weight times a sum of outer products of three factors:
 *
 *     range:      W, ∂W/∂ρ
 *     receive:    a, ∂a/∂u
 *     slow time:  v, ∂v/∂u, jτ·v, j(τ² − ⟨τ²⟩)/2·v, jτ·∂v/∂u
 *
 * A column is such a sum, and this lists its terms by the index of each factor. The part of ∂/∂ω
 * that comes through κ is left out: κ is about a thousandth.
 */
export const COLUMNS: readonly (readonly Term[])[] = [
  [[0, 0, 0]],
  [
    [0, 1, 0],
    [0, 0, 1],
  ],
  [[0, 0, 2]],
  [[1, 0, 0]],
  [[1, 0, 2]],
  [[0, 0, 3]],
  [
    [0, 1, 2],
    [0, 0, 4],
  ],
];

export type Term = readonly [range: number, receive: number, slowTime: number];

/** Each parameter's column. The amplitude's two parts share the echo's own shape. */
export const COLUMN_OF = [1, 2, 0, 0, 3, 4, 5, 6] as const;

/** What a parameter's column is multiplied by, for an echo of amplitude b. */
export function weightOf(parameter: number, b: Complex): Complex {
  if (parameter === RE) return { re: 1, im: 0 };
  if (parameter === IM) return { re: 0, im: 1 };
  // These two need τ where their factors hold jτ.
  return parameter === RANGE_DRIFT || parameter === U_RATE ? { re: b.im, im: -b.re } : b;
}
