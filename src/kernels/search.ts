import { indices } from "../math/scalar.js";
import { fastLength, planFft, twiddle, type FftTables } from "./fft.js";
import { workspaceFactory } from "./workspace.js";

/** A byte address in the workspace. */
type At = number;

/** The f32 kernels of `assembly/search/`, where each has its formula and its layouts. */
export interface SearchKernels {
  // prettier-ignore
  steerToMiddle(bin: At, pairs: At, weights: At, pairCount: number, quadCount: number,
    scale: number, out: At): void;
  // prettier-ignore
  beamform(samples: At, steering: At, transmit: At, pairCount: number, quadCount: number,
    above: At, below: At): void;
  // prettier-ignore
  dopplerPowers(z: At, filled: number, length: number, radices: At, twiddles: At, slots: At,
    scratch: At, row: At): void;
  weightedMaxima(row: At, dopplerCount: number, weights: At, out: At): void;
  // prettier-ignore
  matchedFilter(samples: At, steering: At, transmit: At, pairCount: number, quadCount: number,
    angleCount: number, length: number, radices: At, twiddles: At, slots: At, dopplerCount: number,
    weights: At, scratch: At, image: At, maxima: At, means: At): void;
  // prettier-ignore
  collectPeaks(image: At, maxima: At, floors: At, angleCount: number, dopplerCount: number,
    floor: number, capacity: number, out: At): number;

  // prettier-ignore
  weighReceivers(bin: At, weights: At, rxCount: number, quadCount: number, scale: number,
    out: At): void;
  // prettier-ignore
  channelSpectra(samples: At, code: At, txCount: number, rxQuadCount: number, quadCount: number,
    length: number, radices: At, twiddles: At, slots: At, scratch: At, spectra: At): void;
  receiverProducts(samples: At, rxCount: number, quadCount: number, out: At): void;
  // prettier-ignore
  slotSpectra(samples: At, weights: At, period: number, chirpCount: number, rxQuadCount: number,
    length: number, radices: At, twiddles: At, slots: At, scratch: At, spectra: At): void;
  // prettier-ignore
  setLattice(terms: At, termCount: number, receivers: At, rxQuadCount: number, dopplers: At,
    dopplerCount: number, factors: At): void;
  // prettier-ignore
  latticeImage(spectra: At, length: number, radices: At, twiddles: At, slots: At, scratch: At,
    floor: number, image: At, maxima: At): void;
  // prettier-ignore
  latticeRows(spectra: At, first: number, length: number, radices: At, twiddles: At, slots: At,
    scratch: At): void;
  latticeProfile(angle: number, out: At): void;

  setBeamShape(channelCount: number, rowCount: number, uCount: number, vCount: number): void;
  setBeamTables(channels: At, rowSizes: At, steering: At, phases: At, weights: At, rows: At): void;
  // prettier-ignore
  beamImage(spectra: At, spectrumBytes: number, count: number, gains: At, floor: number, image: At,
    maxima: At): void;
  elevationProfile(spectrum: At, quad: number, out: At): void;
}

export const createSearchWorkspace = workspaceFactory<SearchKernels>("search");

/** L, half the size of the Doppler FFT. */
export const dopplerLength = fastLength;

/** The tables of `dopplerPowers`. Padding is one more pass, of radix 2, before the others. */
export function planDoppler(chirpCount: number): FftTables {
  const { length, radices, twiddles, bins } = planFft(chirpCount);
  return {
    length,
    radices,
    twiddles: [...indices(length).flatMap((n) => twiddle(n / (2 * length))), ...twiddles],
    bins: [0, 1].flatMap((parity) => bins.map((bin) => 2 * bin + parity)),
  };
}
