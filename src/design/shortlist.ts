import type { Target } from "../contract/targets.js";
import { toRadians } from "../math/scalar.js";
import type { DesignTarget } from "./objective/targets.js";

/** More targets share the transmit power so thinly that a design gains little. */
const MAX_TARGETS = 24;

/** All that the code loop needs of a frame's targets. It is small however many they are. */
export interface Shortlist {
  /** The strongest first. */
  strongest: DesignTarget[];
  targetCount: number;
  /** The range bins of the others, each once. */
  otherBins: Uint16Array;
}

export function shortlist(targets: readonly Target[]): Shortlist {
  const loudest = targets.reduce((peak, { noisePower }) => Math.max(peak, noisePower), 0);
  const ranked = [...targets.keys()].sort((a, b) => targets[b].snrDb - targets[a].snrDb);
  const strongest = ranked.slice(0, MAX_TARGETS).map((index) => {
    const { azimuthDeg, dopplerRad, amplitude, rangeBin, noisePower } = targets[index];
    return {
      u: Math.sin(toRadians(azimuthDeg ?? 0)),
      dopplerRad,
      amplitude,
      rangeBin,
      noisePower: loudest > 0 ? noisePower / loudest : 1,
      index,
      weight: 1,
    };
  });
  const otherBins = new Set(ranked.slice(MAX_TARGETS).map((index) => targets[index].rangeBin));
  return { strongest, targetCount: targets.length, otherBins: Uint16Array.from(otherBins) };
}
