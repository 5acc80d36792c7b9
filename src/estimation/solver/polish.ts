import { TWO_PI } from "../../math/scalar.js";
import { confineDoppler, confineU, confineV, type Point } from "../../radar/search-area.js";
import { NULL_GAIN } from "../search/search.js";
import type { Candidate } from "./component.js";
import { curvatureOf } from "./curvature.js";
import type { FitState } from "./state.js";

const MAX_STEPS = 10;
const MAX_STEP_CELLS = 0.5;
/** The joint refinement takes over once a step would gain less than this share. */
const POLISH_TOLERANCE = 1e-3;
/** Or this share, where the peak is only a start for a fit across bins, and its verdict is certain. */
const DECIDED_TOLERANCE = 0.02;
/** Noise flattens a peak, so its top can be this many times higher up than a step promises. */
const OPTIMISM = 2.5;
/** The curvature that holds a direction which is closed, or which the radar cannot see. */
const HELD = 1e30;

/**
 * Climbs from a peak of the grid to the nearest maximum of |sᴴr|²/‖s‖², by Gauss-Newton steps with
 * the amplitude eliminated.
 * @param floor It gives up on a peak that cannot reach this energy.
 * @param samples The bin that holds the samples of `bin`, if that is the spare one.
 */
export function polish(
  state: FitState,
  bin: number,
  start: Point,
  floor: number,
  samples = bin,
): Candidate {
  const { signatures, residual } = state;
  const { reach: area, trialColumns } = state.tables;
  const minGain = NULL_GAIN * state.search.peakGain;
  const required = state.requiredDrop(bin);
  const best: Candidate = {
    u: confineU(area, start.u),
    v: confineV(area, start.v),
    dopplerRad: confineDoppler(area, start.dopplerRad),
    rangeBin: bin,
    amplitude: { re: 0, im: 0 },
    energy: 0,
  };
  const curvature = signatures.wavefront(bin);
  let du = 0;
  let dv = 0;
  let dOmega = 0;
  for (let step = 0, share = 0; step < MAX_STEPS; step++) {
    const u = confineU(area, best.u + share * du);
    const v = confineV(area, best.v + share * dv);
    const dopplerRad = confineDoppler(area, best.dopplerRad + share * dOmega);
    const signature = signatures.tryAt(u, v, curvature, dopplerRad);
    const gram = signatures.gram(signature, signature);
    const gain = gram[0];
    const gainByU = gram[2];
    const gainByOmega = gram[4];
    const gainByV = gram[6];
    const { uu, uv, vv, uOmega, vOmega, omegaOmega } = curvatureOf(gram, trialColumns);
    const c = residual.correlateAt(samples, signature);
    const re = c[0] / gain;
    const im = c[1] / gain;
    const energy = re * c[0] + im * c[1];
    if (!(gain > minGain && energy > best.energy)) {
      if (step === 0) break;
      share /= 2;
      continue;
    }
    best.u = u;
    best.v = v;
    best.dopplerRad = dopplerRad;
    best.amplitude.re = re;
    best.amplitude.im = im;
    best.energy = energy;

    // Half the gradient of ln(energy): Re(b* · D_iᴴ(r − b·s)) / energy.
    const byU = (re * c[2] + im * c[3]) / energy - gainByU / gain;
    const byOmega = (re * c[4] + im * c[5]) / energy - gainByOmega / gain;
    const byV = area.heightLambda > 0 ? (re * c[6] + im * c[7]) / energy - gainByV / gain : 0;
    const canMoveU = area.apertureLambda > 0 && confineU(area, best.u + byU) !== best.u;
    const canMoveV = confineV(area, best.v + byV) !== best.v;
    const canMoveOmega = confineDoppler(area, best.dopplerRad + byOmega) !== best.dopplerRad;
    // Λ·move = gradient, with v eliminated first.
    const inV = canMoveV ? vv * (1 + 1e-9) + 1e-9 : HELD;
    const a = (canMoveU ? uu + 1e-9 : HELD) - uv ** 2 / inV;
    const b = uOmega - (uv * vOmega) / inV;
    const d = (canMoveOmega ? omegaOmega * (1 + 1e-9) + 1e-9 : HELD) - vOmega ** 2 / inV;
    const restU = byU - (uv * byV) / inV;
    const restOmega = byOmega - (vOmega * byV) / inV;
    du = (d * restU - b * restOmega) / (a * d - b * b);
    dOmega = (a * restOmega - b * restU) / (a * d - b * b);
    dv = (byV - uv * du - vOmega * dOmega) / inV;
    const promised = du * byU + dv * byV + dOmega * byOmega;
    const top = energy * Math.exp(OPTIMISM * promised);
    const isDecided = state.spread !== undefined && (energy > required || top < required);
    if (!(promised > (isDecided ? DECIDED_TOLERANCE : POLISH_TOLERANCE)) || top < floor) break;
    const dopplerCells = (dOmega * area.dwellChirps) / TWO_PI;
    const squared = (du * area.apertureLambda) ** 2 + (dv * area.heightLambda) ** 2;
    share = Math.min(1, MAX_STEP_CELLS / Math.sqrt(squared + dopplerCells ** 2));
  }
  return best;
}
