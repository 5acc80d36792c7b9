import { PRECISION } from "../order/order-rule.js";
import type { FitState } from "../solver/state.js";

/** Receivers of real boards share some noise, so a mean squared coherence below this is normal. */
const NORMAL_COHERENCE = 0.03;
/** A residual this small is rounding error, which can have any structure. */
const ROUNDING_SHARE = 32 * PRECISION;

/**
 * The energy of the echoes that are left in a bin, or 0 if it may be noise. Echoes that the model
 * misses, as under the wrong code, still reach all receivers alike, while noise does not. In noise,
 * N times the sum of P squared coherences is Gamma(P) distributed.
 */
export function unexplainedEnergy({ residual, tables }: FitState, bin: number): number {
  const receivers = tables.live.rx.length;
  const couples = (receivers * (receivers - 1)) / 2;
  if (couples === 0 || residual.energies[bin] < ROUNDING_SHARE) return 0;
  const coherence = residual.coherence(bin);
  // The Gamma distribution's 1e-9 quantile, to a few percent.
  const chance =
    ((couples + 6 * Math.sqrt(couples) + 14) / couples) * (receivers / residual.sampleCount);
  return coherence > chance + NORMAL_COHERENCE ? Math.sqrt(coherence) * residual.energies[bin] : 0;
}
