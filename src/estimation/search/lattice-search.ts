// Under TDM, BPM or DDM on a regular array, the matched filter is an FFT chain's: a short FFT for each
// slot and receiver, and then one across the array. On TI's cascade that takes a quarter of the time.
import { padChirps } from "../../kernels/fit.js";
import { createSearchWorkspace, planDoppler, type SearchKernels } from "../../kernels/search.js";
import type { Workspace } from "../../kernels/workspace.js";
import {
  conjugate,
  elementAt,
  energy,
  multiply,
  phasor,
  power,
  type Complex,
} from "../../math/complex.js";
import { indices, TWO_PI } from "../../math/scalar.js";
import { coverDopplers, spreadAngles, spreadElevations } from "../../radar/grid.js";
import { receiveFactor, steering, type SignalModel } from "../../radar/model.js";
import { hasElevation } from "../../radar/search-area.js";
import type { Signatures } from "../solver/signatures.js";
import type { Tables } from "../tables.js";
import { BeamFloors } from "./beam-floors.js";
import {
  beamWeights,
  lobesOf,
  peaksOverElevation,
  rowPhases,
  type Elevations,
  type Lobe,
} from "./elevation.js";
import {
  fftArrays,
  peakArrays,
  PeakReader,
  writeFft,
  type FftArrays,
  type PeakArrays,
} from "./image.js";
import type { Lattice } from "./lattice.js";
import { hasHighSidelobes, sampledResponse } from "./response.js";
import type { Peak, Search } from "./search.js";
import { ANGLE_OVERSAMPLING } from "./size.js";

const QUAD_BYTES = 32;

type Arrays = FftArrays &
  PeakArrays &
  Record<"middle", readonly ["f64", number]> &
  Record<
    "arrayRadices" | "arraySlots" | "terms" | "receivers" | "dopplers" | "rowSizes",
    readonly ["i32", number]
  > &
  Record<
    | ("bin" | "samples" | "chirpWeights" | "spectra" | "factors")
    | ("arrayTwiddles" | "rows" | "phases" | "weights" | "profile" | "scratch" | "products"),
    readonly ["f32", number]
  >;

/** The matched filter over u, v and Doppler, on the SIMD kernels. It owns its tables and image. */
export class LatticeSearch implements Search {
  readonly hasHighSidelobes: boolean;
  readonly stepRad: number;
  scalloping = 1;
  peakGain = 0;
  readonly #tables: Tables;
  readonly #lattice: Lattice;
  /** Half the size of the FFT over a slot's repeats. */
  readonly #length: number;
  readonly #workspace: Workspace<SearchKernels, Arrays>;
  readonly #elevations: Elevations;
  readonly #peaks: PeakReader;
  readonly #floors: BeamFloors;
  #chirpWeights: readonly number[] | undefined;
  /** The first of the four Doppler shifts that `rows` holds. An echo and its sidelobes share them. */
  #rowsFrom = -1;

  constructor(tables: Tables, signatures: Signatures, lattice: Lattice, checkpoint?: () => void) {
    const { model, rxCount, chirpCount } = tables;
    const area = hasElevation(tables.area) ? tables.reach : tables.area;
    const { period } = lattice;
    const [slowFft, arrayFft] = [Math.ceil(chirpCount / period), lattice.length].map(planDoppler);
    const [slowSize, angleCount] = [slowFft.bins.length, arrayFft.bins.length];
    const { u, uStep } = spreadAngles(area, angleCount);
    const { dopplerRad, fftBins } = coverDopplers(area, period * slowSize);
    const elevations = (this.#elevations = spreadElevations(area, ANGLE_OVERSAMPLING));
    const [rowCount, vCount] = [lattice.rows.length, elevations.v.length];
    const rows = lattice.rows.map((row) => row.flatMap((m) => termsOf(model, m, period)));
    const terms = rows.flat();
    const [rxQuads, dopplerQuads] = [rxCount, dopplerRad.length].map((count) =>
      Math.ceil(count / 4),
    );
    const spectrumBytes = period * rxQuads * QUAD_BYTES;
    const acrossArray = fftArrays(arrayFft);
    [this.#tables, this.#lattice, this.#length] = [tables, lattice, slowFft.length];
    this.stepRad = TWO_PI / (period * slowSize);
    this.#workspace = createSearchWorkspace({
      bin: ["f32", 2 * padChirps(chirpCount) * rxCount],
      middle: ["f64", 2 * rxCount],
      samples: ["f32", 8 * padChirps(chirpCount) * rxQuads],
      chirpWeights: ["f32", chirpCount],
      ...fftArrays(slowFft),
      spectra: ["f32", (slowSize * spectrumBytes) / 4],
      terms: ["i32", 2 * terms.length],
      receivers: ["i32", 4 * rxQuads],
      dopplers: ["i32", 4 * dopplerQuads],
      factors: ["f32", 8 * dopplerQuads * terms.length],
      arrayRadices: acrossArray.radices,
      arraySlots: acrossArray.slots,
      arrayTwiddles: acrossArray.twiddles,
      rowSizes: ["i32", rowCount],
      rows: ["f32", 8 * angleCount * rowCount],
      phases: ["f32", 2 * vCount * rowCount],
      weights: ["f32", 4 * angleCount * (1 + vCount)],
      profile: ["f32", 4 * vCount],
      scratch: ["f32", 16 * Math.max(slowFft.length, arrayFft.length)],
      products: ["f32", 8 * rxCount * rxQuads],
      ...peakArrays(angleCount, dopplerRad.length),
    });
    const { kernels, arrays, at } = this.#workspace;
    writeFft(arrays, slowFft, indices(slowSize), spectrumBytes);
    // An echo's phase falls along the array, so angle i is the FFT's bin −i.
    const { arrayRadices: radices, arraySlots: slots, arrayTwiddles: twiddles } = arrays;
    const bins = indices(angleCount).map((i) => (angleCount - i) % angleCount);
    writeFft({ radices, slots, twiddles }, arrayFft, bins, rowCount * QUAD_BYTES);

    // Both sides are steered to the first angle.
    const receive = receiveFactor(model, u[0], area.v[0]);
    const transmit = steering(model.txPositionsLambda, u[0]);
    const norm = Math.sqrt(energy(receive));
    arrays.middle.set([...receive.re].flatMap((re, r) => [re / norm, receive.im[r] / norm]));
    arrays.receivers.set(lattice.rx.map((point) => QUAD_BYTES * point));
    arrays.dopplers.set(fftBins.map((bin) => spectrumBytes * (bin % slowSize)));
    terms.forEach(({ m, q, sent }, term) => {
      arrays.terms.set([q * rxQuads * QUAD_BYTES, lattice.tx[m] * QUAD_BYTES], 2 * term);
      const steered = multiply(sent, elementAt(transmit, m));
      dopplerRad.forEach((omega, k) => {
        const { re, im } = conjugate(multiply(steered, phasor(omega * q)));
        const to = 8 * ((k >> 2) * terms.length + term) + (k & 3);
        arrays.factors[to] = re;
        arrays.factors[to + 4] = im;
      });
    });
    const heightsLambda = lattice.rows.map(([m]) => model.txHeightsLambda[m]);
    arrays.rowSizes.set(rows.map((row) => row.length));
    arrays.phases.set(rowPhases(heightsLambda, elevations.v));
    kernels.setBeamShape(0, rowCount, angleCount, vCount);
    kernels.setBeamTables(0, at.rowSizes, 0, at.phases, at.weights, at.rows);
    // prettier-ignore
    kernels.setLattice(at.terms, terms.length, at.receivers, rxQuads, at.dopplers,
      dopplerRad.length, at.factors);

    const axes = { u, uStep, v: area.v[0], dopplerRad, stepRad: this.stepRad };
    this.#peaks = new PeakReader(this.#workspace, axes);
    this.#floors = new BeamFloors(
      tables,
      indices(angleCount).map((i) => i * uStep),
    );
    this.#weigh(signatures);
    this.hasHighSidelobes = hasHighSidelobes(this, tables, arrays.bin, checkpoint);
  }

  get byteLength(): number {
    return this.#workspace.byteLength + this.#floors.byteLength;
  }

  follow(signatures: Signatures): void {
    if (signatures.chirpWeights !== this.#chirpWeights) this.#weigh(signatures);
  }

  scan(bin: Float32Array, binEnergy: number, byBeam = false, floor = 0): number {
    const { kernels, arrays, at } = this.#workspace;
    const { rxCount, chirpCount } = this.#tables;
    const quadCount = Math.ceil(chirpCount / 4);
    arrays.bin.set(bin);
    kernels.weighReceivers(at.bin, at.middle, rxCount, quadCount, binEnergy ** -0.5, at.samples);
    // prettier-ignore
    kernels.slotSpectra(at.samples, at.chirpWeights, this.#lattice.period, chirpCount,
      Math.ceil(rxCount / 4), this.#length, at.radices, at.twiddles, at.slots, at.scratch, at.spectra);
    // prettier-ignore
    kernels.latticeImage(at.spectra, this.#lattice.length, at.arrayRadices, at.arrayTwiddles,
      at.arraySlots, at.scratch, floor / binEnergy, at.image, at.maxima);
    this.#rowsFrom = -1;
    this.#peaks.unit = binEnergy;
    arrays.floors.fill(0);
    if (byBeam && this.#peaks.highest() > floor) {
      kernels.receiverProducts(at.samples, rxCount, quadCount, at.products);
      this.#floors.write(arrays.products, arrays.maxima, floor / binEnergy, arrays.floors);
    }
    return this.#peaks.highest();
  }

  peaksAbove(floor: number): Peak[] {
    if (!hasElevation(this.#tables.area)) return this.#peaks.above(floor);
    return peaksOverElevation(this.#peaks, floor, (angle, k) => this.#lobesAt(angle, k));
  }

  /** Normalizes the beams under the signatures' chirp weights, and skips the code's nulls. */
  #weigh(signatures: Signatures): void {
    const { area, model } = this.#tables;
    const { weights, chirpWeights } = this.#workspace.arrays;
    const [{ u, uStep }, { v, vStep }] = [this.#peaks.axes, this.#elevations];
    const beams = beamWeights(model, signatures.mixing, { u, v });
    this.#chirpWeights = signatures.chirpWeights;
    this.peakGain = beams.peakGain;
    beams.weights.flat().forEach((weight, i) => weights.fill(weight, 4 * i, 4 * i + 4));
    chirpWeights.fill(1).set(this.#chirpWeights ?? []);
    const steps = { u: uStep, v: vStep, dopplerRad: this.stepRad };
    this.scalloping = sampledResponse(area, steps, signatures, this.peakGain);
    this.#floors.follow(this.#chirpWeights, this.scalloping);
  }

  #lobesAt(angle: number, doppler: number): Lobe[] {
    const { kernels, arrays, at } = this.#workspace;
    if (this.#rowsFrom !== (doppler & ~3)) {
      this.#rowsFrom = doppler & ~3;
      // prettier-ignore
      kernels.latticeRows(at.spectra, this.#rowsFrom, this.#lattice.length, at.arrayRadices,
        at.arrayTwiddles, at.arraySlots, at.scratch);
    }
    kernels.latticeProfile(angle, at.profile);
    const powers = Array.from(this.#elevations.v, (_, i) => arrays.profile[4 * i + (doppler & 3)]);
    return lobesOf(powers, this.#elevations);
  }
}

/** What a transmitter sends in each slot q that it uses. */
function termsOf(
  { transmitted }: SignalModel,
  m: number,
  period: number,
): { m: number; q: number; sent: Complex }[] {
  return indices(period)
    .map((q) => ({ m, q, sent: elementAt(transmitted, m * transmitted.columns + q) }))
    .filter(({ sent }) => power(sent) > 0);
}
