// DDM with empty bands tells an echo's Doppler shift by which bands hold it. Close scatterers, or
// what the fit leaves of one, put unequal amplitudes into those bands. One echo that is a band off
// can then match more of them than any in the right place. The bands' energies are not fooled.
import { TWO_PI, wrap } from "../../math/scalar.js";
import { confineDoppler, middleOf } from "../../radar/search-area.js";
import { cellSearchOf } from "../diagnostics/cell-search.js";
import { readCell } from "../diagnostics/cell.js";
import type { Candidate } from "./component.js";
import { polish } from "./polish.js";
import type { FitState } from "./state.js";

/** A shift that keeps less of the code's row space gives an echo under a sixth of its energy. */
const LEAST_SHARE = 0.4;
/** One that keeps it all is an alias, which no energy can tell. */
const MOST_SHARE = 0.99;
/**
 * By so many standard errors another cell must lead, to overrule the matched filter. The cell of a
 * lone echo at the threshold leads by about two itself, so noise seldom turns that round. A higher
 * bar would leave weak pairs in the wrong band.
 */
const LEAD = 1.5;

/**
 * A candidate, or the best one a whole number of bands away if that cell holds clearly more.
 * @param samples The bin that holds the samples of the candidate's.
 */
export function inFullestBand(state: FitState, found: Candidate, samples: number): Candidate {
  const { residual, tables } = state;
  const { area, errorRepeats } = tables;
  const bin = found.rangeBin;
  let ownEnergy: number | undefined;
  let bestRad: number | undefined;
  let bestLead = 0;
  for (let k = 1; k < errorRepeats.length; k++) {
    const share = errorRepeats[k];
    if (share < LEAST_SHARE || share > MOST_SHARE) continue;
    const middleRad = middleOf(area.dopplerRad);
    const shiftedRad = found.dopplerRad + (TWO_PI * k) / errorRepeats.length;
    const dopplerRad = middleRad + wrap(shiftedRad - middleRad);
    if (confineDoppler(area, dopplerRad) !== dopplerRad) continue;
    ownEnergy ??= residual.cellEnergy(samples, found.dopplerRad);
    const lead = residual.cellEnergy(samples, dopplerRad) - ownEnergy;
    // The noise of the dimensions that the two cells do not share.
    const deviation = state.noisePower(bin) * Math.sqrt(2 * (1 - share) * residual.channelCount);
    if (lead <= Math.max(LEAD * deviation, bestLead)) continue;
    bestLead = lead;
    bestRad = dopplerRad;
  }
  if (bestRad === undefined) return found;
  const { u, v } = cellSearchOf(state, bin).strongestDirection(readCell(state, samples, bestRad));
  const other = polish(state, bin, { u, v, dopplerRad: bestRad }, 0, samples);
  return other.energy > 0 ? other : found;
}
