// An array's gains: a TX-RX pair has the product of its two antennas'.
import type { Calibration, ChannelGains } from "../contract/radar.js";
import {
  dot,
  elementAt,
  energy,
  matrixFrom,
  modulate,
  multiply,
  rowOf,
  zeros,
  type ComplexMatrix,
  type ComplexVector,
} from "../math/complex.js";
import { indices } from "../math/scalar.js";
import { beamform, SIDES, type Side } from "../radar/model.js";
import type { Radar } from "../radar/radar.js";

export { SIDES, type Side };
export type Gains = Record<Side, ComplexVector>;

/** Each gains a factor of the misfit, which is a tenth or so at most. */
const POWER_ITERATIONS = 12;

export const bySide = <Value>(valueOf: (side: Side) => Value): Record<Side, Value> => ({
  tx: valueOf("tx"),
  rx: valueOf("rx"),
});

export const gainsOf = (radar: Radar): Gains => ({ tx: radar.txGains, rx: radar.rxGains });

/** In the form that a radar's `calibration` takes. */
export const describeGains = (gains: Gains): Calibration =>
  bySide((side): ChannelGains => ({ re: [...gains[side].re], im: [...gains[side].im] }));

/** Each pair's gain, as [rx][tx]. */
export const pairGains = ({ tx, rx }: Gains): ComplexMatrix =>
  matrixFrom(rx.re.length, tx.re.length, (r, m) => multiply(elementAt(rx, r), elementAt(tx, m)));

/** The gains whose pairs come nearest to an [rx][tx] matrix, by alternating least squares. */
export function factorize(pairs: ComplexMatrix): Gains {
  const rows = indices(pairs.rows).map((r) => rowOf(pairs, r));
  let tx = rows.reduce((best, row) => (energy(row) > energy(best) ? row : best));
  const rx = zeros(pairs.rows);
  for (let i = 0; i < POWER_ITERATIONS; i++) {
    const unit = withEnergy(tx, 1);
    rows.forEach((row, r) => ({ re: rx.re[r], im: rx.im[r] } = dot(unit, row)));
    tx = beamform(pairs, rx);
  }
  return { tx: withEnergy(tx, 1), rx };
}

export function withEnergy(vector: ComplexVector, wanted: number): ComplexVector {
  const factor = { re: Math.sqrt(wanted / energy(vector)), im: 0 };
  return modulate(vector, () => factor);
}
