// The tables of the FFT in `assembly/fft.ts`.
import { indices, TWO_PI } from "../math/scalar.js";

export interface FftTables {
  length: number;
  /** The passes before the last, then a 0. */
  radices: number[];
  /** Interleaved. */
  twiddles: number[];
  /** Which bin of the FFT each output is. */
  bins: number[];
}

/** The least 4 · 2^a · 3^b that holds so many samples: the lengths that the kernel can transform. */
export function fastLength(sampleCount: number): number {
  let best = Infinity;
  for (let base = 4; base < 3 * Math.max(4, sampleCount); base *= 3) {
    let length = base;
    while (length < sampleCount) length *= 2;
    best = Math.min(best, length);
  }
  return best;
}

/** exp(−j2π·turns), as [re, im]. */
export const twiddle = (turns: number): number[] => [
  Math.cos(-TWO_PI * turns),
  Math.sin(-TWO_PI * turns),
];

/** For the shortest FFT that holds so many samples. */
export function planFft(sampleCount: number): FftTables {
  const length = fastLength(sampleCount);
  const twiddles: number[] = [];
  const radices: number[] = [];
  for (let block = length; block > 4; block /= radices[radices.length - 1]) {
    const radix = block % 3 === 0 ? 3 : block % 16 === 0 ? 4 : 2;
    radices.push(radix);
    for (let k = 0; k < block / radix; k++) {
      for (let q = 1; q < radix; q++) twiddles.push(...twiddle((k * q) / block));
    }
  }
  // Each pass sorts the bins by one more digit, lowest first.
  const bins = [...radices, 4].reduce(
    (sorted, radix) => sorted.flatMap((low) => indices(radix).map((q) => low + q * sorted.length)),
    [0],
  );
  return { length, radices: [...radices, 0], twiddles, bins };
}
