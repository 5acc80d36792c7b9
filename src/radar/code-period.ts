import type { ComplexMatrix } from "../math/complex.js";

/** The first of some counts of chirps after which a code repeats, to within a tolerance. */
export function findCodePeriod(
  { re, im, columns }: ComplexMatrix,
  periods: readonly number[],
  tolerance = 1e-13,
): number | undefined {
  return periods.find((period) => {
    for (let i = period; i < re.length; i++) {
      const first = i - (i % columns) + ((i % columns) % period);
      if (!(Math.abs(re[i] - re[first]) + Math.abs(im[i] - im[first]) <= tolerance)) return false;
    }
    return period < columns;
  });
}
