import { imag, multiply, phasor, productIm, productRe, real } from "../lanes";
import { origin, pairCount, timeVariance } from "./layout";

export const TWO_PI = 2 * Math.PI;

function turnsAt(tau: f64, omega: f64, alpha: f64): f64 {
  return (omega * tau + 0.5 * alpha * (tau * tau - timeVariance)) / TWO_PI;
}

/**
 * Writes factor · exp(j(ωτ + α(τ² − ⟨τ²⟩)/2)) for every chirp, as pairs `stride` bytes apart. A
 * recurrence advances it, with no sines.
 */
export function writeRamp(factor: v128, omega: f64, alpha: f64, out: usize, stride: usize): void {
  const even = multiply(factor, phasor(turnsAt(-origin, omega, alpha)));
  const odd = multiply(factor, phasor(turnsAt(1 - origin, omega, alpha)));
  const evenStep = phasor((omega + alpha * (1 - origin)) / Math.PI);
  const oddStep = alpha == 0 ? evenStep : phasor((omega + alpha * (2 - origin)) / Math.PI);
  const bend = alpha == 0 ? f64x2(1, 0) : phasor((2 * alpha) / Math.PI);
  const bendRe = f64x2.splat(real(bend));
  const bendIm = f64x2.splat(imag(bend));
  let re = f64x2.shuffle(even, odd, 0, 2);
  let im = f64x2.shuffle(even, odd, 1, 3);
  let stepRe = f64x2.shuffle(evenStep, oddStep, 0, 2);
  let stepIm = f64x2.shuffle(evenStep, oddStep, 1, 3);
  for (const end = out + pairCount * stride; out < end; out += stride) {
    v128.store(out, re);
    v128.store(out, im, 16);
    const nextRe = productRe(re, im, stepRe, stepIm);
    im = productIm(re, im, stepRe, stepIm);
    re = nextRe;
    if (alpha == 0) continue;
    const nextStepRe = productRe(stepRe, stepIm, bendRe, bendIm);
    stepIm = productIm(stepRe, stepIm, bendRe, bendIm);
    stepRe = nextStepRe;
  }
}
