// Another radar's burst is short, so it raises every range bin of the chirps that it hits. Weighing
// each chirp by its noise, in the data and in the code, makes the noise white again.
import { elementAt, power } from "../../math/complex.js";
import { correlation, sum } from "../../math/scalar.js";
import { samplesOfBin, type Cube } from "../../radar/cube.js";
import { transmitFactor } from "../../radar/model.js";
import { strongestIn } from "../solver/candidates.js";
import type { Solver } from "../solver/solver.js";
import { quietBins } from "./levels.js";

const BIN_COUNT = 24;
/** With fewer samples than this a chirp, twice the noise would be no sign of anything. */
const MIN_SAMPLES = 24;
/** An echo is behind the powers if it is this much of a quiet bin, or their correlation is this high. */
const [ECHO_SHARE, ECHO_CORRELATION] = [0.25, 0.4];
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
    const chirpEnergies = residual.chirpEnergies(0);
    for (let n = 0; n < powers.length; n++) powers[n] += chirpEnergies[n];
  }
  const chirps = tables.live.chirps.filter((n) => signatures.chirpWeights?.[n] !== 0);
  const sorted = Float64Array.from(chirps, (n) => powers[n]).sort();
  const deviation = sampleCount ** -0.5;
  const noise = sorted[sorted.length >> 2] / (1 - QUARTILE * deviation);
  // Neighbouring bins and receivers share some noise, so this leaves room for twice the variance.
  const limit = noise * Math.max(2, (1 + 2.6 * deviation) ** 3);
  const hit = chirps.filter((n) => powers[n] > limit);
  if (hit.length === 0 || !(noise > 0)) return undefined;

  if (isEchoPattern(solver, samplesOfBin(cube, bins[bins.length >> 1]), powers, checkpoint)) {
    return undefined;
  }
  const weights = Array.from(powers, (each) => (each > limit ? Math.sqrt(noise / each) : 1));
  return {
    chirpWeights: weights,
    share: hit.length / chirps.length,
    excess: sum(hit.map((n) => powers[n] - noise)) / (noise * chirps.length),
  };
}

/**
 * Whether a quiet bin holds an echo that accounts for the chirps' powers, as the sidelobes of a very
 * strong one do. Under a code, the power that is sent toward it changes from chirp to chirp.
 */
function isEchoPattern(
  solver: Solver,
  samples: Float32Array | Float64Array,
  powers: Float64Array,
  checkpoint: () => void,
): boolean {
  solver.state.residual.read(0, samples);
  const state = solver.beginAlone({ errorPower: 0, budgetUs: Infinity, checkpoint });
  const echo = strongestIn(state, 0);
  if (echo === undefined || echo.energy < state.requiredDrop(0)) return false;
  const sent = transmitFactor(state.tables.model, echo.u, echo.v);
  const pattern = Array.from(powers, (_, n) => power(elementAt(sent, n)));
  return echo.energy > ECHO_SHARE || correlation(pattern, [...powers]) > ECHO_CORRELATION;
}
