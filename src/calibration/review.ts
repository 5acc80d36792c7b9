// What freshly measured gains say about the rig, and about the measurement itself.
import type { Warning } from "../contract/warnings.js";
import {
  conjugate,
  dot,
  elementAt,
  energy,
  modulate,
  power,
  type ComplexVector,
} from "../math/complex.js";
import { indices, toDegrees } from "../math/scalar.js";
import { steering } from "../radar/model.js";
import type { Radar } from "../radar/radar.js";

/** Against the mean of 1: 20 dB down. */
const DEAD_POWER = 0.01;
const FLIPPED_DEG = 135;

export function reviewGains(radar: Radar, tx: ComplexVector, rx: ComplexVector): Warning[] {
  const change = (now: ComplexVector, before: ComplexVector): ComplexVector =>
    modulate(now, (i) => conjugate(elementAt(before, i)));
  const warnings = [...findDead("TX", tx), ...findDead("RX", rx)];
  if (isSteered(radar.rxPositionsLambda, change(rx, radar.rxGains))) {
    const message =
      "The receivers' phases form a ramp, as if the reflector stood at another azimuth. Check its " +
      "value and sign, or these gains will shift every angle.";
    return [...warnings, { code: "MODEL_MISMATCH", message }];
  }
  return [...warnings, ...findFlipped(change(tx, radar.txGains))];
}

function findDead(side: string, gains: ComplexVector): Warning[] {
  return indices(gains.re.length)
    .filter((i) => power(elementAt(gains, i)) < DEAD_POWER)
    .map((i) => ({
      code: "DEAD_CHANNEL",
      message: `${side} ${i} is 20 dB or more below the mean. Check its antenna and its mask bit.`,
    }));
}

function findFlipped(changes: ComplexVector): Warning[] {
  const turned = modulate(changes, () => conjugate(elementAt(changes, 0)));
  return indices(turned.re.length).flatMap((m) => {
    const turnDeg = Math.abs(toDegrees(Math.atan2(turned.im[m], turned.re[m])));
    if (turnDeg < FLIPPED_DEG || power(elementAt(turned, m)) < DEAD_POWER) return [];
    const message =
      `The phase of TX ${m} is flipped: ${turnDeg.toFixed(0)}° from what the radar's description ` +
      `had. These gains correct it. It can flip again at power-up, so calibrate after each.`;
    return [{ code: "MODEL_MISMATCH", message }];
  });
}

/** Whether some other direction explains the gains well, and twice as well as no steering does. */
function isSteered(positionsLambda: readonly number[], gains: ComplexVector): boolean {
  const share = (u: number): number =>
    power(dot(steering(positionsLambda, u), gains)) / (positionsLambda.length * energy(gains));
  const best = Math.max(...indices(4001).map((i) => share(i / 1000 - 2)));
  return positionsLambda.length > 2 && best > 0.9 && best > 2 * share(0);
}
