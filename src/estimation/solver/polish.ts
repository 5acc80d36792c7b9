import { TWO_PI } from "../../math/scalar.js";
import type { Scatterer } from "../../radar/model.js";
import { confineDoppler, confineU, type Point } from "../../radar/search-area.js";
import { NULL_GAIN, type Peak } from "../search/search.js";
import { curvatureOf } from "./curvature.js";
import type { FitState } from "./state.js";

/** One target fitted to one bin's residual on its own. */
export interface Candidate extends Scatterer, Peak {}

const MAX_STEPS = 10;
const MAX_STEP_CELLS = 0.5;
/** The joint refinement takes over once a step would gain less than this share. */
const POLISH_TOLERANCE = 1e-3;
/** Noise flattens a peak, so its top can be this many times higher up than a step promises. */
const OPTIMISM = 2.5;

/**
 * Climbs from a peak of the grid to the nearest maximum of |sᴴr|²/‖s‖², by Gauss-Newton steps with
 * the amplitude eliminated.
 * @param floor It gives up on a peak that cannot reach this energy.
 */
export function polish(
  state: FitState,
  bin: number,
  start: Point,
  floor: number,
  area = state.tables.reach,
): Candidate {
  const { signatures, residual } = state;
  const minGain = NULL_GAIN * state.search.peakGain;
  let { u } = start;
  let dopplerRad = confineDoppler(area, start.dopplerRad);
  let best: Candidate = { u, dopplerRad, amplitude: { re: 0, im: 0 }, energy: 0 };
  let du = 0;
  let dOmega = 0;
  for (let step = 0; step < MAX_STEPS; step++) {
    const signature = signatures.try(u, dopplerRad);
    const gram = signatures.gram(signature, signature);
    const gain = gram[0];
    const gainByU = gram[2];
    const gainByOmega = gram[4];
    const { uu, uOmega, omegaOmega } = curvatureOf(gram);
    const c = residual.correlateAt(bin, signature);
    const re = c[0] / gain;
    const im = c[1] / gain;
    const energy = re * c[0] + im * c[1];
    if (gain > minGain && energy > best.energy) {
      best = { u, dopplerRad, amplitude: { re, im }, energy };
      // Half the gradient of ln(energy): Re(b* · D_iᴴ(r − b·s)) / energy.
      const byU = (re * c[2] + im * c[3]) / energy - gainByU / gain;
      const byOmega = (re * c[4] + im * c[5]) / energy - gainByOmega / gain;
      // A direction that is closed, or that the radar cannot see, gets a curvature that holds it.
      const canMoveU = area.apertureLambda > 0 && confineU(area, u + byU) !== u;
      const canMoveOmega = confineDoppler(area, dopplerRad + byOmega) !== dopplerRad;
      const a = canMoveU ? uu + 1e-9 : 1e30;
      const d = canMoveOmega ? omegaOmega * (1 + 1e-9) + 1e-9 : 1e30;
      du = (d * byU - uOmega * byOmega) / (a * d - uOmega ** 2);
      dOmega = (a * byOmega - uOmega * byU) / (a * d - uOmega ** 2);
      const promised = du * byU + dOmega * byOmega;
      if (!(promised > POLISH_TOLERANCE) || energy * Math.exp(OPTIMISM * promised) < floor) break;
      const cells = Math.hypot(du * area.apertureLambda, (dOmega * area.dwellChirps) / TWO_PI);
      du *= Math.min(1, MAX_STEP_CELLS / cells);
      dOmega *= Math.min(1, MAX_STEP_CELLS / cells);
    } else if (step === 0) {
      break;
    } else {
      du /= 2;
      dOmega /= 2;
    }
    u = confineU(area, best.u + du);
    dopplerRad = confineDoppler(area, best.dopplerRad + dOmega);
  }
  return best;
}
