import { sum } from "../math/scalar.js";

/** How often chance may pass for a fault. */
const FALSE_ALARM_RATE = 1e-5;

/**
 * Whether the receivers together show a fault.
 * @param ratios Each receiver's |estimate|² over its variance. Without the fault each is
 * exponential, so the sum of R passes s with a probability of at most (s/R)^R exp(R − s) (Chernoff).
 */
export function isSignificant(ratios: readonly number[]): boolean {
  const [count, total] = [ratios.length, sum(ratios)];
  if (total === Infinity) return true;
  const logChance = count * Math.log(total / count) + count - total;
  return total > count && logChance < Math.log(FALSE_ALARM_RATE);
}
