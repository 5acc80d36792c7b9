// Another radar's burst is short, so it raises every range bin of the chirps that it hits. Weighing
// each chirp by its noise, in the data and in the code, makes the noise white again.
import { indices, sum } from "../../math/scalar.js";
import { samplesOfBin, type Cube } from "../../radar/cube.js";
import { strongestIn } from "../solver/candidates.js";
import type { Solver } from "../solver/solver.js";
import { quietBins } from "./levels.js";

const BIN_COUNT = 24;
/** With fewer samples than this a chirp, twice the noise would be no sign of anything. */
const MIN_SAMPLES = 24;
/** The quiet bins are no measure of the noise if one target explains this much of one. */
const ECHO_SHARE = 0.1;
/** The lower quartile of a normal distribution, in deviations under its mean. */
const QUARTILE = 0.674;

export interface Interference {
  chirpWeights: number[];
  /** The share of the chirps that were hit. */
  share: number;
  /** What they added to the noise of the whole frame, over that noise. */
  excess: number;
}

export function findInterference(
  solver: Solver,
  cube: Cube,
  energies: readonly number[],
  checkpoint: () => void,
): Interference | undefined {
  const { residual, signatures, tables } = solver.state;
  const bins = quietBins(energies, BIN_COUNT);
  const sampleCount = bins.length * tables.live.rx.length;
  if (sampleCount < MIN_SAMPLES) return undefined;
  const powers = new Float64Array(cube.chirpCount);
  for (const bin of bins) {
    residual.read(0, samplesOfBin(cube, bin));
    residual.chirpEnergies(0).forEach((energy, n) => (powers[n] += energy));
  }
  const chirps = tables.live.chirps.filter((n) => signatures.chirpWeights?.[n] !== 0);
  const sorted = Float64Array.from(chirps, (n) => powers[n]).sort();
  const deviation = sampleCount ** -0.5;
  const noise = sorted[sorted.length >> 2] / (1 - QUARTILE * deviation);
  // Neighbouring bins and receivers share some noise, so this leaves room for twice the variance.
  const limit = noise * Math.max(2, (1 + 2.6 * deviation) ** 3);
  const hit = chirps.filter((n) => powers[n] > limit);
  if (hit.length === 0 || !(noise > 0)) return undefined;

  // Under a code, an echo's power too changes from chirp to chirp.
  const weights = indices(cube.chirpCount).map((n) =>
    hit.includes(n) ? Math.sqrt(noise / powers[n]) : 1,
  );
  residual.read(0, samplesOfBin(cube, bins[bins.length >> 1]));
  const state = solver.beginAlone({ errorPower: 0, budgetUs: Infinity, checkpoint });
  const echo = strongestIn(state, 0)?.energy ?? 0;
  const chance = (2 * tables.threshold) / chirps.length;
  if (echo > Math.min(0.5, Math.max(ECHO_SHARE, chance))) return undefined;
  return {
    chirpWeights: weights,
    share: hit.length / chirps.length,
    excess: sum(hit.map((n) => powers[n] - noise)) / (noise * chirps.length),
  };
}
