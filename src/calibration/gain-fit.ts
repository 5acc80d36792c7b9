// Gains from echoes at unknown angles. Echo k gives the [rx][tx] matrix
//
//     Y_k[r, m] = b_k · G_r · g_m · exp(−j2π (p_r + p_m) u_k) + noise
//
// unless a second scatterer shares its cell. Adding δ to every u_k, and a phase slope of 2πpδ to the
// gains, changes nothing. So the fit leaves that slope open.
import {
  addScaled,
  conjugate,
  dot,
  elementAt,
  energy,
  modulate,
  phasor,
  power,
  scale,
  zeroMatrix,
  type Complex,
  type ComplexMatrix,
} from "../math/complex.js";
import { clamp, moments, sum, TWO_PI } from "../math/scalar.js";
import type { Radar } from "../radar/radar.js";
import { factorize, pairGains, SIDES, withEnergy, type Gains, type Side } from "./gains.js";

/** Of reweighting. The weights have settled after some five. */
const ITERATIONS = 8;
/** Newton steps in u, which starts within a fraction of the main lobe. */
const STEPS = 2;

export interface Echo {
  u: number;
  snr: number;
  /** Y, with an energy of 1. */
  channels: ComplexMatrix;
  /** A misfit up to this says nothing of the gains. */
  floor: number;
}

/** An echo under some gains, at the angle that suits them best. */
export interface Match {
  u: number;
  /** b, times a factor that depends on the gains alone. */
  amplitude: Complex;
  /** The share of its energy that is left, plus its floor. */
  misfit: number;
}

export const positionsOf = (radar: Radar, side: Side): readonly number[] =>
  radar[`${side}PositionsLambda`];

/** The mean and the variance of one side's positions, each weighted by its antenna's power. */
export const momentsOf = (radar: Radar, gains: Gains, side: Side): ReturnType<typeof moments> =>
  moments(
    positionsOf(radar, side),
    positionsOf(radar, side).map((_, i) => power(elementAt(gains[side], i))),
  );

/** Returns what writes Y without the steering toward u. Its next call overwrites the result. */
function unsteerer(radar: Radar): (channels: ComplexMatrix, u: number) => ComplexMatrix {
  const { txPositionsLambda, rxPositionsLambda, txCount, rxCount } = radar;
  const pairs = zeroMatrix(rxCount, txCount);
  return (channels, u) => {
    const tx = txPositionsLambda.map((p) => phasor(TWO_PI * p * u));
    for (let r = 0, i = 0; r < rxCount; r++) {
      const rx = phasor(TWO_PI * rxPositionsLambda[r] * u);
      for (let m = 0; m < txCount; m++, i++) {
        const re = rx.re * tx[m].re - rx.im * tx[m].im;
        const im = rx.re * tx[m].im + rx.im * tx[m].re;
        pairs.re[i] = channels.re[i] * re - channels.im[i] * im;
        pairs.im[i] = channels.re[i] * im + channels.im[i] * re;
      }
    }
    return pairs;
  };
}

/** Returns what matches one echo to these gains. */
export function matcher(radar: Radar, gains: Gains): (echo: Echo) => Match {
  const pattern = pairGains(gains);
  const spreads = SIDES.map((side) => momentsOf(radar, gains, side));
  const centre = sum(spreads.map(({ mean }) => mean));
  const variance = sum(spreads.map((each) => each.variance));
  const { txPositionsLambda, rxPositionsLambda, txCount } = radar;
  const lever = modulate(pattern, (i) => ({
    re: rxPositionsLambda[Math.floor(i / txCount)] + txPositionsLambda[i % txCount] - centre,
    im: 0,
  }));
  const unsteer = unsteerer(radar);
  const patternEnergy = energy(pattern);
  // A radian of phase at the array's RMS radius is still inside the main lobe.
  const maxStep = 1 / (TWO_PI * Math.sqrt(variance));

  return ({ u, channels, floor }) => {
    for (let step = 0; ; step++) {
      const pairs = unsteer(channels, u);
      const amplitude = dot(pattern, pairs);
      if (step === STEPS || !(variance > 1e-9 && power(amplitude) > 0)) {
        const left = Math.max(0, 1 - power(amplitude) / patternEnergy);
        return { u, amplitude, misfit: left + floor };
      }
      const slope = dot(lever, pairs);
      const tilt = (slope.im * amplitude.re - slope.re * amplitude.im) / power(amplitude);
      u -= clamp(tilt / (TWO_PI * variance), -maxStep, maxStep);
    }
  };
}

/**
 * Iteratively reweighted least squares. Each echo has a variance of its own, from its noise and its
 * neighbours, so it counts by the inverse of its misfit: a Student-t likelihood. The misfit of a
 * good echo is added to each, or the gains would close in on the one that they fit best.
 */
export function fitGains(radar: Radar, start: Gains, echoes: readonly Echo[]): Gains {
  const unsteer = unsteerer(radar);
  let gains = start;
  for (let i = 0; i < ITERATIONS; i++) {
    const matches = echoes.map(matcher(radar, gains));
    const good = matches.map(({ misfit }) => misfit).sort((a, b) => a - b)[matches.length >> 2];
    const mean = zeroMatrix(radar.rxCount, radar.txCount);
    matches.forEach(({ u, amplitude, misfit }, k) => {
      const weight = scale(conjugate(amplitude), 1 / (misfit + good));
      addScaled(mean, weight, unsteer(echoes[k].channels, u));
    });
    if (!(energy(mean) > 0)) break;
    const { tx, rx } = factorize(mean);
    gains = { tx, rx: withEnergy(rx, 1) };
    echoes = echoes.map((echo, k) => ({ ...echo, u: matches[k].u }));
  }
  return gains;
}
