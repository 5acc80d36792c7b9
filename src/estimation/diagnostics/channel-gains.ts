import {
  dot,
  elementAt,
  matrixFrom,
  multiply,
  power,
  rowOf,
  scale,
  type Complex,
  type ComplexMatrix,
  type ComplexVector,
} from "../../math/complex.js";
import { sum } from "../../math/scalar.js";
import type { Channels } from "../bin-fit.js";
import type { FitState } from "../solver/state.js";

/** From this signal-to-noise ratio per virtual channel, an echo shows each channel's gain. */
export const CHANNEL_SNR = 100;
/** A channel is quiet below this share of the median channel's power. */
const QUIET_SHARE = 0.02;
/** The other channels of a lone echo lie within this factor of the median. */
const LEVEL_FACTOR = 2.5;

const mixings = new WeakMap<ComplexVector[], Complex[][]>();

/**
 * Each virtual channel's amplitude in a cell, as [live rx][live tx], with the calibration taken out.
 * Undefined if the transmitters' codes are not independent.
 */
export function separateChannels(state: FitState, cell: ComplexMatrix): ComplexMatrix | undefined {
  const { basis, transmitted } = state.signatures;
  const { live, model } = state.tables;
  if (basis.length < live.tx.length) return undefined;
  // L of C = L·Q, for the basis Q. Gram-Schmidt leaves it triangular, with a real diagonal.
  const mixing =
    mixings.get(basis) ?? live.tx.map((m) => basis.map((unit) => dot(unit, rowOf(transmitted, m))));
  mixings.set(basis, mixing);
  const rows = live.rx.map((r) => {
    const gain = elementAt(model.rxGains, r);
    const inverse = { re: gain.re / power(gain), im: -gain.im / power(gain) };
    const z = basis.map((_, i) => multiply(inverse, elementAt(rowOf(cell, r), i)));
    for (let m = z.length - 1; m >= 0; m--) {
      z[m] = scale(z[m], 1 / mixing[m][m].re);
      for (let i = 0; i < m; i++) {
        const part = multiply(z[m], mixing[m][i]);
        z[i] = { re: z[i].re - part.re, im: z[i].im - part.im };
      }
    }
    return z;
  });
  return matrixFrom(live.rx.length, live.tx.length, (r, m) => rows[r][m]);
}

/**
 * The channels that hold next to nothing of a cell.
 * @returns Undefined if the echo is not alone there, since echoes that interfere also leave gaps.
 */
export function findQuietChannels(state: FitState, cell: ComplexMatrix): Channels | undefined {
  const { live, model } = state.tables;
  const channels = separateChannels(state, cell);
  const powerAt = (matrix: ComplexMatrix, row: number, column: number): number =>
    power(elementAt(matrix, row * matrix.columns + column));
  const txPowers = live.tx.map((_, m) =>
    channels ? sum(live.rx.map((__, r) => powerAt(channels, r, m))) : 1,
  );
  const rxPowers = live.rx.map(
    (r) =>
      sum(state.signatures.basis.map((_, i) => powerAt(cell, r, i))) /
      power(elementAt(model.rxGains, r)),
  );
  const [tx, rx] = [txPowers, rxPowers].map((powers) => {
    const typical = powers.toSorted((a, b) => a - b)[powers.length >> 1];
    return powers.map((each) => (typical > 0 ? each / typical : 1));
  });
  const isOfLoneEcho = (level: number): boolean =>
    level < QUIET_SHARE || Math.max(level, 1 / level) < LEVEL_FACTOR;
  if (![...tx, ...rx].every(isOfLoneEcho)) return undefined;
  return {
    tx: live.tx.filter((_, i) => tx[i] < QUIET_SHARE),
    rx: live.rx.filter((_, i) => rx[i] < QUIET_SHARE),
  };
}
