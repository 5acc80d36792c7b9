// Capture tools fill lost packets with zeros. A chirp with such a hole would smear its echoes over
// all ranges, whereas the estimator leaves out a chirp that is zero throughout.
import { indices } from "../../math/scalar.js";
import type { RawFrame } from "../../radar/raw-frame.js";
import { copyOfFrame } from "../../signal/rows.js";

/** So many zeros in a row are no chance: real noise of one count gives them once in 10¹³. */
const HOLE_SAMPLES = 32;
/** At a frame's ends, the rest of a hole lies in another frame. Packets cut at every 8 numbers. */
const FRAME_END_NUMBERS = 8;

/** The frame with zeros in every chirp that a zero-filled hole touches. It is a copy, if there is one. */
export function blankLostChirps(raw: RawFrame): RawFrame {
  const { chirpCount } = raw;
  const zeros = new ZeroRuns(raw);
  const beyondFrame = HOLE_SAMPLES - FRAME_END_NUMBERS / (raw.isReal ? 1 : 2);
  const touched = indices(chirpCount).filter((n) => {
    const [leading, trailing] = [zeros.leading(n), zeros.trailing(n)];
    const before = (): number => (n > 0 ? zeros.trailing(n - 1) : beyondFrame);
    const after = (): number => (n + 1 < chirpCount ? zeros.leading(n + 1) : beyondFrame);
    return (
      (leading > 0 && before() + leading >= HOLE_SAMPLES) ||
      (trailing > 0 && trailing + after() >= HOLE_SAMPLES) ||
      zeros.hasHole(n)
    );
  });
  if (touched.length === 0) return raw;
  const blanked = copyOfFrame(raw);
  const length = raw.samples.length / chirpCount;
  for (const n of touched) blanked.samples.fill(0, n * length, (n + 1) * length);
  return blanked;
}

/** Zero samples in a row within a chirp. What is zero in every chirp is padding or a dead channel. */
class ZeroRuns {
  readonly #samples: RawFrame["samples"];
  readonly #chirpLength: number;
  /** Where the other samples lie in a chirp. */
  readonly #live: number[] = [];

  constructor({ samples, chirpCount }: RawFrame) {
    const length = samples.length / chirpCount;
    this.#samples = samples;
    this.#chirpLength = length;
    for (let i = 0; i < length; i += 2) {
      let at = i;
      while (at < samples.length && samples[at] === 0 && samples[at + 1] === 0) at += length;
      if (at < samples.length) this.#live.push(i);
    }
  }

  leading(chirp: number): number {
    return this.#run(chirp, 0, 1);
  }

  trailing(chirp: number): number {
    return this.#run(chirp, this.#live.length - 1, -1);
  }

  /** A hole covers one of every `HOLE_SAMPLES` samples, so only those need a look. */
  hasHole(chirp: number): boolean {
    const [samples, live, start] = [this.#samples, this.#live, chirp * this.#chirpLength];
    for (let i = HOLE_SAMPLES - 1; i < live.length; i += HOLE_SAMPLES) {
      if (samples[start + live[i]] !== 0) continue;
      if (this.#run(chirp, i, 1) + this.#run(chirp, i, -1) > HOLE_SAMPLES) return true;
    }
    return false;
  }

  /** From the i-th live sample on, in one direction. */
  #run(chirp: number, i: number, step: 1 | -1): number {
    let count = 0;
    for (; i >= 0 && i < this.#live.length; i += step, count++) {
      const at = chirp * this.#chirpLength + this.#live[i];
      if (this.#samples[at] !== 0 || this.#samples[at + 1] !== 0) break;
    }
    return count;
  }
}
