import type { Cube } from "../radar/cube.js";
import { spreadSample } from "./rows.js";

/** Gives each bin's power to about 1 dB, which is enough to tell strong bins from quiet ones. */
const PROFILED_ROWS = 16;

/** Where a row's value lies within each bin of the cube. */
export const placeInBin = ({ rxCount, chirpCount }: Cube, row: number): number =>
  2 * ((row % rxCount) * chirpCount + Math.floor(row / rxCount));

/** Each bin's power, summed over a few rows. */
export function roughProfile(cube: Cube, liveRows: readonly number[]): Float64Array {
  const { samples, binCount, rxCount, chirpCount } = cube;
  const profile = new Float64Array(binCount);
  const places = spreadSample(liveRows, PROFILED_ROWS).map((row) => placeInBin(cube, row));
  for (let k = 0; k < binCount; k++) {
    for (let i = 0; i < places.length; i++) {
      const at = 2 * rxCount * chirpCount * k + places[i];
      profile[k] += samples[at] * samples[at] + samples[at + 1] * samples[at + 1];
    }
  }
  return profile;
}
