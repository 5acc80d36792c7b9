// On two lanes, TI's recorder can exchange the middle two of every four words (its reorderEnable).
// No file says whether it did, but the wrong order copies each echo to ghost ranges.
import { indices } from "../../math/scalar.js";
import { chirpPositions, LANE_COUNT, type ChirpShape, type LaneOrder } from "../files/lanes.js";
import type { Numbers } from "../files/numbers.js";
import {
  chanceOfSparsity,
  MIN_PROFILE_SAMPLES,
  rangeProfile,
  spreadOf,
} from "../samples/profile.js";

/** The quietest are taken, since a burst of interference can pass for a wrong order. */
const PROBED_CHIRPS = 8;

/** Whether a frame's words were reordered. Nothing where its samples do not tell. */
export function findReordering(words: Numbers, shape: ChirpShape): boolean | undefined {
  const { rxCount, sampleCount, isReal } = shape;
  const length = rxCount * sampleCount * (isReal ? 1 : 2);
  if (length % 4 !== 0) return false;
  const chirps = quietestChirps(words, length);
  if (chirps.length === 0 || sampleCount < MIN_PROFILE_SAMPLES) return undefined;

  const spreadAs = (order: LaneOrder): number => {
    const positions = chirpPositions(order, shape);
    const step = isReal ? 2 : 1;
    const samples = new Float32Array(step * length * chirps.length);
    chirps.forEach((chirp, n) => {
      for (let i = 0; i < length; i++) samples[step * (n * length + i)] = chirp[positions[i]];
    });
    return spreadOf(rangeProfile(samples, sampleCount));
  };
  const reordered = spreadAs("reordered");
  const gain = spreadAs("dca1000-2lane") - reordered;
  // Data is changed on this verdict, so it allows for receivers that all hear the same.
  if (gain > chanceOfSparsity(sampleCount, 1)) {
    return rxCount !== LANE_COUNT || reordered < spreadAs("dca1000-4lane");
  }
  return gain < -chanceOfSparsity(sampleCount, rxCount) ? false : undefined;
}

/** Lost chirps are left out. */
function quietestChirps(words: Numbers, length: number): Numbers[] {
  const chirps = indices(words.length / length).map((n) => {
    const chirp = words.subarray(n * length, (n + 1) * length);
    let energy = 0;
    for (let i = 0; i < length; i++) energy += chirp[i] * chirp[i];
    return { chirp, energy };
  });
  return chirps
    .filter(({ energy }) => energy > 0)
    .sort((a, b) => a.energy - b.energy)
    .slice(0, PROBED_CHIRPS)
    .map(({ chirp }) => chirp);
}
