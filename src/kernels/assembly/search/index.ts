export { beamform, steerToMiddle } from "./beamform";
export { dopplerPowers } from "./doppler";
export { matchedFilter } from "./matched-filter";
export { collectPeaks, weightedMaxima } from "./peaks";
