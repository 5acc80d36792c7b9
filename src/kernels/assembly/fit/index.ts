export { choleskyFactor, choleskySolve, inverseDiagonal, invertFactor } from "../cholesky";
export { addEcho, beamNoise, correlate } from "./echo";
export { fisherMatrix, gramBlock } from "./gram";
export { setShape, setTables, setTime } from "./layout";
export { rowSpaceCoefficients, subtractRowSpace, writeCarrier } from "./row-space";
export {
  addChirpPowers,
  binEnergy,
  binProduct,
  countZeros,
  narrow,
  rescale,
  rowCoherence,
  unpack32,
  unpack64,
} from "./samples";
export { signature, signatureGain } from "./signature";
