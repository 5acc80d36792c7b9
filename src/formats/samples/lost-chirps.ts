// Capture tools fill lost packets with zeros. A chirp with such a hole would smear its echoes over
// all ranges, whereas the estimator leaves out a chirp that is zero throughout.
import { indices } from "../../math/scalar.js";
import type { RawFrame } from "../../radar/raw-frame.js";

/** So many zeros in a row are no chance: real noise of one count gives them once in 10¹³. */
const HOLE_SAMPLES = 32;
/** At a frame's ends, the rest of a hole lies in another frame. Packets cut at every 8 numbers. */
const FRAME_END_NUMBERS = 8;

/** Zero samples in a row: at a chirp's start, at its end, and the most anywhere. */
interface ZeroRuns {
  leading: number;
  trailing: number;
  longest: number;
}

/** Zeroes, in place, every chirp that a zero-filled hole touches. */
export function blankLostChirps(raw: RawFrame): void {
  const { samples, chirpCount } = raw;
  const length = samples.length / chirpCount;
  const chirps = indices(chirpCount).map((n) => samples.subarray(n * length, (n + 1) * length));
  // What is zero in every chirp is padding or a dead channel, not a hole.
  const live = indices(length / 2).filter((i) => chirps.some((chirp) => !isZero(chirp, i)));
  const runs = chirps.map((chirp) => zeroRuns(chirp, live));
  const beyondFrame = HOLE_SAMPLES - FRAME_END_NUMBERS / (raw.isReal ? 1 : 2);

  runs.forEach(({ leading, trailing, longest }, n) => {
    const before = runs[n - 1]?.trailing ?? beyondFrame;
    const after = runs[n + 1]?.leading ?? beyondFrame;
    const isTouched =
      longest >= HOLE_SAMPLES ||
      (leading > 0 && before + leading >= HOLE_SAMPLES) ||
      (trailing > 0 && trailing + after >= HOLE_SAMPLES);
    if (isTouched) chirps[n].fill(0);
  });
}

const isZero = (chirp: RawFrame["samples"], i: number): boolean =>
  chirp[2 * i] === 0 && chirp[2 * i + 1] === 0;

function zeroRuns(chirp: RawFrame["samples"], live: number[]): ZeroRuns {
  const runs = { leading: 0, trailing: 0, longest: 0 };
  for (let n = 0; n < live.length; n++) {
    runs.trailing = isZero(chirp, live[n]) ? runs.trailing + 1 : 0;
    if (runs.trailing === n + 1) runs.leading = runs.trailing;
    if (runs.trailing > runs.longest) runs.longest = runs.trailing;
  }
  return runs;
}
