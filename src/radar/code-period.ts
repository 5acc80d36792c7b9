import { dot, power, type ComplexMatrix } from "../math/complex.js";
import { indices, sum, TWO_PI } from "../math/scalar.js";
import { rowBasis } from "../math/subspace.js";
import { shiftDoppler } from "./model.js";

const PERIODS = indices(63).map((i) => i + 2);

/** The first of some counts of chirps after which a code repeats, to within a tolerance. */
export function findCodePeriod(
  { re, im, columns }: ComplexMatrix,
  periods: readonly number[] = PERIODS,
  tolerance = 1e-6,
): number | undefined {
  return periods.find((period) => {
    for (let i = period; i < re.length; i++) {
      const first = i - (i % columns) + ((i % columns) % period);
      if (!(Math.abs(re[i] - re[first]) + Math.abs(im[i] - im[first]) <= tolerance)) return false;
    }
    return 2 * period <= columns;
  });
}

/**
 * Under a code that repeats after Q chirps, the errors of an echo show at every 2π/Q from its Doppler
 * shift. This is their share at each of those, or [1] for any other code.
 *
 * Those of the channels' gains lie in the code's row space, so their share is how much of that space
 * the shift keeps: 3/4 for one band, with four transmitters in six. Those of the phase shifters
 * repeat with the code, and so spread over all Q.
 */
export function errorRepeats(code: ComplexMatrix): Float64Array {
  const period = findCodePeriod(code) ?? 1;
  const basis = rowBasis(code);
  return Float64Array.from(indices(period), (k) => {
    const shifted = basis.map((unit) => shiftDoppler(unit, (TWO_PI * k) / period));
    const kept = sum(shifted.flatMap((row) => basis.map((unit) => power(dot(unit, row)))));
    return k === 0 ? 1 : Math.max(kept / basis.length, 1 / period);
  });
}
