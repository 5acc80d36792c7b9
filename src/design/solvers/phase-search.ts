// Descent on a code's phases, in rounds. After each round the guards look at the whole code.
import { minimize } from "../../math/lbfgs.js";
import { TWO_PI } from "../../math/scalar.js";
import type { Merit } from "./merit.js";

/** A merit of 0.002 is 0.009 dB. */
const ROUND = { iterations: 30, tolerance: 2e-3 };
const MAX_ROUNDS = 16;
/** A code that meets the guards is final once a round gains less than this. */
const ROUND_TOLERANCE = 0.03;

/** Shifters with more bits lose under 0.02 dB by rounding: (2π/2^bits)²/12 of the beam's power. */
const MAX_COARSE_BITS = 4;
/** Single steps tried in one round of the discrete search. */
const MAX_TRIALS = 64;

/** Lowers the merit from `phasesRad` on, in place. Returns whether the result meets the guards. */
export function descend(merit: Merit, phasesRad: Float64Array): boolean {
  let best: Float64Array | undefined;
  for (let round = 0, last = Infinity; round < MAX_ROUNDS; round++) {
    const { value, reason } = minimize(
      (point, slopes) => merit.at(point, slopes),
      phasesRad,
      ROUND,
    );
    if (merit.enforce(phasesRad)) {
      if (reason !== "iterations" || last - value < ROUND_TOLERANCE) return true;
      best = phasesRad.slice();
    }
    last = value;
  }
  if (best) phasesRad.set(best);
  return best !== undefined;
}

/** Moves each phase to a multiple of 2π/2^phaseBits. Returns whether the result meets the guards. */
export function quantize(
  merit: Merit,
  phasesRad: Float64Array,
  chirpCount: number,
  phaseBits: number,
): boolean {
  alignChirps(phasesRad, chirpCount, 2 ** phaseBits);
  roundToSteps(phasesRad, 2 ** phaseBits);
  return walkSteps(merit, phasesRad, phaseBits);
}

/** A phase that a whole chirp shares changes no bound and no guard: choose it to round least. */
function alignChirps(phasesRad: Float64Array, chirpCount: number, stepCount: number): void {
  for (let n = 0; n < chirpCount; n++) {
    let [re, im] = [0, 0];
    for (let i = n; i < phasesRad.length; i += chirpCount) {
      re += Math.cos(stepCount * phasesRad[i]);
      im += Math.sin(stepCount * phasesRad[i]);
    }
    const offsetRad = Math.atan2(im, re) / stepCount;
    for (let i = n; i < phasesRad.length; i += chirpCount) phasesRad[i] -= offsetRad;
  }
}

function roundToSteps(phasesRad: Float64Array, stepCount: number): void {
  phasesRad.forEach((phaseRad, i) => {
    const index = Math.round((phaseRad * stepCount) / TWO_PI) & (stepCount - 1);
    phasesRad[i] = (TWO_PI * index) / stepCount;
  });
}

/** Moves single phases by one step, the most promising first, while that pays or a guard fails. */
function walkSteps(merit: Merit, phasesRad: Float64Array, phaseBits: number): boolean {
  let isPaying = phaseBits <= MAX_COARSE_BITS;
  for (let round = 0; ; round++) {
    const holds = merit.enforce(phasesRad);
    if ((holds && (!isPaying || round >= MAX_ROUNDS / 2)) || round === MAX_ROUNDS) return holds;

    const moves = merit.movesOf(phasesRad, TWO_PI / 2 ** phaseBits);
    const before = merit.at(phasesRad);
    let value = before;
    for (const move of moves.sort((a, b) => a.change - b.change).slice(0, MAX_TRIALS)) {
      const kept = phasesRad[move.index];
      phasesRad[move.index] += move.stepRad;
      const trial = merit.at(phasesRad);
      if (trial < value) value = trial;
      else phasesRad[move.index] = kept;
    }
    isPaying &&= before - value > ROUND.tolerance;
  }
}
