export { beamImage, elevationProfile, setBeamShape, setBeamTables } from "./beam-grid";
export { beamform, steerToMiddle } from "./beamform";
export { channelSpectra, receiverProducts, weighReceivers } from "./channels";
export { dopplerPowers } from "./doppler";
export { latticeImage, latticeProfile, latticeRows, setLattice, slotSpectra } from "./lattice";
export { matchedFilter } from "./matched-filter";
export { collectPeaks, weightedMaxima } from "./peaks";
