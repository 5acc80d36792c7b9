import { TWO_PI } from "../math/scalar.js";

/** One side's live antennas: how many, and the variance of their positions in wavelengths. */
export interface Aperture {
  count: number;
  variance: number;
}

/**
 * The variance of u that channel errors of ε² = 1 cause. A quarter of ε² lies in the phases of each
 * side's antennas, and the slope of those phases turns every target alike.
 */
export function turnPerError(tx: Aperture, rx: Aperture): number {
  const slopes = tx.variance / tx.count + rx.variance / rx.count;
  return slopes > 0 ? slopes / 4 / (TWO_PI * (tx.variance + rx.variance)) ** 2 : 0;
}
