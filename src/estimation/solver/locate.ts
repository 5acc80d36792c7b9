import { PARAMETER_COUNTS } from "../../radar/parameters.js";
import { moved, recast, type Component } from "./component.js";
import type { FitState } from "./state.js";

/** Ranges that are tried to each side of a candidate's bin, over one lobe. */
const STEPS = 6;

/**
 * The echo across range bins that best explains what a candidate's signature sees in its own bin and
 * those beside it. A bin that stands alone keeps the candidate as it is.
 */
export function locate(state: FitState, candidate: Component): Component {
  const { spread, residual, signatures } = state;
  if (spread === undefined) return candidate;
  const { lobeBins } = spread.response;
  const signature = signatures.try(candidate);
  const stride = Math.max(1, Math.floor(lobeBins / 1.25));
  const profile: { bin: number; re: number; im: number }[] = [];
  for (let i = -2; i <= 2; i++) {
    const bin = spread.binAt(candidate.rangeBin + i * stride);
    if (bin === undefined || spread.isEmpty(bin)) continue;
    const product = residual.correlateAt(bin, signature, 1);
    profile.push({ bin, re: product[0], im: product[1] });
  }

  let { rangeBin, amplitude } = candidate;
  let highest = 0;
  for (let step = -STEPS; step <= STEPS; step++) {
    const tried = candidate.rangeBin + (step * lobeBins) / STEPS;
    let re = 0;
    let im = 0;
    let norm = 0;
    for (const each of profile) {
      const value = spread.valueIn(tried, each.bin);
      re += value * each.re;
      im += value * each.im;
      norm += value * value;
    }
    if (!((re * re + im * im) / norm > highest)) continue;
    highest = (re * re + im * im) / norm;
    amplitude = { re: re / norm / candidate.gain, im: im / norm / candidate.gain };
    rangeBin = tried;
  }
  const { u, v, dopplerRad } = candidate;
  const echo = { u, v, dopplerRad, amplitude, rangeBin, rangeDrift: 0, dopplerRate: 0, uRate: 0 };
  const located = moved(candidate, echo, PARAMETER_COUNTS.acrossBins);
  return recast(located, spread.footprintOf(located));
}
