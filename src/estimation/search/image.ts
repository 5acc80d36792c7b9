// What the searches share: the tables of a padded FFT, and an image over u and Doppler with its peaks.
import type { FftTables } from "../../kernels/fft.js";
import type { SearchKernels } from "../../kernels/search.js";
import type { Workspace } from "../../kernels/workspace.js";
import { MAX_PEAKS, type Peak } from "./search.js";

type F32 = readonly ["f32", number];
type I32 = readonly ["i32", number];

export type FftArrays = Record<"radices" | "slots", I32> & Record<"twiddles", F32>;
export type PeakArrays = Record<"image" | "maxima" | "floors" | "peaks", F32>;

export const fftArrays = ({ radices, bins, twiddles }: FftTables): FftArrays => ({
  radices: ["i32", radices.length],
  slots: ["i32", bins.length],
  twiddles: ["f32", twiddles.length],
});

/**
 * Writes an FFT's tables, so that it files some of its bins in order, and all others after them.
 * @param stride The bytes from one filed bin to the next.
 */
export function writeFft(
  arrays: { radices: Int32Array; slots: Int32Array; twiddles: Float32Array },
  { radices, bins, twiddles }: FftTables,
  filed: Iterable<number> & { length: number },
  stride: number,
): void {
  const places = new Int32Array(bins.length).fill(filed.length);
  [...filed].forEach((bin, place) => (places[bin] = place));
  arrays.slots.set(bins.map((bin) => stride * places[bin]));
  arrays.radices.set(radices);
  arrays.twiddles.set(twiddles);
}

export const peakArrays = (angleCount: number, dopplerCount: number): PeakArrays => ({
  image: ["f32", angleCount * (dopplerCount + 1)],
  maxima: ["f32", angleCount],
  floors: ["f32", angleCount],
  peaks: ["f32", 4 * (MAX_PEAKS + 1)],
});

/** Where an image's first point lies, and its steps. */
export interface Axes {
  readonly u: Float64Array;
  readonly uStep: number;
  readonly v: number;
  readonly dopplerRad: Float64Array;
  readonly stepRad: number;
}

/** Reads the peaks off a workspace's image. Each angle has a floor that they must pass. */
export class PeakReader {
  /** The image holds shares of this energy, which keeps it inside f32 at any scale. */
  unit = 1;
  readonly #kernels: SearchKernels;
  readonly #at: Workspace<SearchKernels, PeakArrays>["at"];
  readonly #maxima: Float32Array;
  readonly floors: Float32Array;
  readonly #peaks: Float32Array;

  constructor(
    { kernels, arrays, at }: Workspace<SearchKernels, PeakArrays>,
    readonly axes: Axes,
  ) {
    this.#kernels = kernels;
    this.#at = { image: at.image, maxima: at.maxima, floors: at.floors, peaks: at.peaks };
    this.#maxima = arrays.maxima;
    this.floors = arrays.floors;
    this.#peaks = arrays.peaks;
  }

  /** The energy of the highest. */
  highest(): number {
    let highest = 0;
    for (let angle = 0; angle < this.#maxima.length; angle++) {
      const value = this.#maxima[angle];
      if (value > highest && value > this.floors[angle]) highest = value;
    }
    return this.unit * highest;
  }

  /** The highest above an energy, highest first. */
  above(floor: number): Peak[] {
    const { u, uStep, v, dopplerRad, stepRad } = this.axes;
    const at = this.#at;
    // prettier-ignore
    const count = this.#kernels.collectPeaks(at.image, at.maxima, at.floors, u.length,
      dopplerRad.length, floor / this.unit, MAX_PEAKS, at.peaks);
    const peaks: Peak[] = [];
    for (let i = 0; i < 4 * count; i += 4) {
      peaks.push({
        u: u[0] + this.#peaks[i + 1] * uStep,
        v,
        dopplerRad: dopplerRad[0] + this.#peaks[i + 2] * stepRad,
        energy: this.#peaks[i] * this.unit,
      });
    }
    return peaks;
  }
}
