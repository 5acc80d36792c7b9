// What the searches over u and v share.
import { energy, type ComplexMatrix } from "../../math/complex.js";
import { TWO_PI } from "../../math/scalar.js";
import { steer } from "../../radar/antennas.js";
import { antennasOf, combineRows, type SignalModel } from "../../radar/model.js";
import { MAX_PEAKS, NULL_GAIN, type Peak } from "./search.js";
import type { PeakReader } from "./image.js";

export interface Elevations {
  readonly v: Float64Array;
  readonly vStep: number;
}

/** A local maximum along v. */
export interface Lobe {
  v: number;
  power: number;
}

/** exp(j2π z v) as [v][row], interleaved. */
export const rowPhases = (heightsLambda: readonly number[], v: Float64Array): number[] =>
  [...v].flatMap((each) =>
    heightsLambda.flatMap((z) => [Math.cos(TWO_PI * z * each), Math.sin(TWO_PI * z * each)]),
  );

/**
 * What normalizes each beam for a code, and skips its nulls. For each u, the highest weight comes
 * first, and then that of each v.
 * @param code As [tx][basis vector], in an orthonormal basis of its row space.
 */
export function beamWeights(
  model: SignalModel,
  code: ComplexMatrix,
  grid: { u: Float64Array; v: Float64Array },
): { weights: number[][]; peakGain: number } {
  const tx = antennasOf(model, "tx");
  const gains = Array.from(grid.u, (u) =>
    grid.v.map((v) => energy(combineRows(code, steer(tx, { u, v })))),
  );
  const peak = Math.max(...gains.map((column) => Math.max(...column)));
  const weights = gains.map((column) => {
    const inverses = column.map((gain) => (gain > NULL_GAIN * peak ? 1 / gain : 0));
    return [Math.max(...inverses), ...inverses];
  });
  return { weights, peakGain: peak * energy(model.rxGains) };
}

/** The lobes of the beams over v, highest first. */
export function lobesOf(powers: readonly number[], { v, vStep }: Elevations): Lobe[] {
  const magnitudes = powers.map(Math.sqrt);
  const lobes: Lobe[] = [];
  magnitudes.forEach((middle, i) => {
    const [below = middle, above = middle] = [magnitudes[i - 1], magnitudes[i + 1]];
    if (middle < above || (middle <= below && i > 0)) return;
    const isInside = i > 0 && i < magnitudes.length - 1;
    const offset = isInside ? (above - below) / (2 * (2 * middle - below - above)) : 0;
    lobes.push({ v: v[i] + offset * vStep, power: powers[i] });
  });
  return lobes.sort((a, b) => b.power - a.power);
}

/** The highest peaks above an energy, of an image that holds the highest beam over v. */
export function peaksOverElevation(
  reader: PeakReader,
  floor: number,
  lobesAt: (angle: number, doppler: number) => Lobe[],
): Peak[] {
  const { unit, axes, floors } = reader;
  const peaks: Peak[] = [];
  for (const { u, dopplerRad } of reader.above(floor)) {
    const angle = Math.round((u - axes.u[0]) / (axes.uStep || 1));
    const doppler = Math.round((dopplerRad - axes.dopplerRad[0]) / axes.stepRad);
    for (const { v, power } of lobesAt(angle, doppler)) {
      if (power > Math.max(floor / unit, floors[angle]))
        peaks.push({ u, v, dopplerRad, energy: power * unit });
    }
  }
  return peaks.sort((a, b) => b.energy - a.energy).slice(0, MAX_PEAKS);
}
