import { imag, multiply, phasor, real } from "../lanes";
import { origin, packCount, timeVariance } from "./layout";
import { PACK_BYTES, productIm, productRe, splat, storeLane, storePack } from "./packs";

export const TWO_PI = 2 * Math.PI;

/** The first pack of a ramp, and the pack that turns it into the second. */
const START = memory.data(64, 16);

/** z to the power `LANES`. */
function overPack(z: v128): v128 {
  const square = multiply(z, z);
  return LANES == 4 ? multiply(square, square) : square;
}

/**
 * Writes factor · exp(j(ωτ + α(τ² − ⟨τ²⟩)/2)) for every chirp, as packs `stride` bytes apart. A
 * recurrence advances it, with no sines.
 */
export function writeRamp(factor: v128, omega: f64, alpha: f64, out: usize, stride: usize): void {
  const phaseRad = 0.5 * alpha * (origin * origin - timeVariance) - omega * origin;
  const bend = alpha == 0 ? f64x2(1, 0) : phasor(alpha / TWO_PI);
  const packBend = overPack(bend);
  let value = multiply(factor, phasor(phaseRad / TWO_PI));
  let step = phasor((omega + alpha * (0.5 - origin)) / TWO_PI);
  let packStep = phasor((LANES * (omega + alpha * (0.5 * LANES - origin))) / TWO_PI);
  for (let lane = 0; lane < LANES; lane++) {
    storeLane(START, lane, value);
    storeLane(START + PACK_BYTES, lane, packStep);
    value = multiply(value, step);
    step = multiply(step, bend);
    packStep = multiply(packStep, packBend);
  }

  const bendRe = splat(real(overPack(packBend)));
  const bendIm = splat(imag(overPack(packBend)));
  let re = v128.load(START);
  let im = v128.load(START, 16);
  let stepRe = v128.load(START, 32);
  let stepIm = v128.load(START, 48);
  for (const end = out + packCount * stride; out < end; out += stride) {
    storePack(out, re, im);
    const nextRe = productRe(re, im, stepRe, stepIm);
    im = productIm(re, im, stepRe, stepIm);
    re = nextRe;
    if (alpha == 0) continue;
    const nextStepRe = productRe(stepRe, stepIm, bendRe, bendIm);
    stepIm = productIm(stepRe, stepIm, bendRe, bendIm);
    stepRe = nextStepRe;
  }
}
