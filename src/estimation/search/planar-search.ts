// A planar array has many times the beams of a line, and an FFT for each would cost as many times
// more. So this search transforms the virtual channels first, and then forms beams at each Doppler
// shift. Its image holds the highest beam over v, and the lobes in v are read out for its peaks alone.
import { planDoppler } from "../../kernels/search.js";
import type { ComplexVector } from "../../math/complex.js";
import { indices, TWO_PI } from "../../math/scalar.js";
import { coverDopplers } from "../../radar/grid.js";
import type { Signatures } from "../solver/signatures.js";
import type { Tables } from "../tables.js";
import { BeamFloors } from "./beam-floors.js";
import { BeamGrid } from "./beam-grid.js";
import { peaksOverElevation } from "./elevation.js";
import { fftArrays, peakArrays, PeakReader, writeFft, type FftArrays } from "./image.js";
import { hasHighSidelobes, sampledResponse, writeRow } from "./response.js";
import { NOTCH_GAIN, type Peak, type Search } from "./search.js";
import { countSearchAngles } from "./size.js";

type Arrays = FftArrays &
  Record<"middle", readonly ["f64", number]> &
  Record<
    "bin" | "samples" | "code" | "scratch" | "products" | "floors" | "peaks",
    readonly ["f32", number]
  >;

/** The matched filter over u, v and Doppler, on the SIMD kernels. It owns its tables and image. */
export class PlanarSearch implements Search {
  readonly hasHighSidelobes: boolean;
  readonly stepRad: number;
  scalloping = 1;
  peakGain = 0;
  readonly #tables: Tables;
  readonly #beams: BeamGrid<Arrays>;
  readonly #peaks: PeakReader;
  readonly #floors: BeamFloors;
  readonly #quadCount: number;
  readonly #length: number;
  #chirpWeights: readonly number[] | undefined;

  constructor(tables: Tables, signatures: Signatures, checkpoint?: () => void) {
    const { reach: area } = tables;
    const { txCount, rxCount, chirpCount } = tables.radar;
    const quadCount = Math.ceil(chirpCount / 4);
    const fft = planDoppler(chirpCount);
    const { dopplerRad, fftBins, fftSize } = coverDopplers(area, 2 * fft.length);
    [this.#tables, this.#quadCount, this.#length] = [tables, quadCount, fft.length];
    this.stepRad = TWO_PI / fftSize;
    const { floors, peaks } = peakArrays(countSearchAngles(area), dopplerRad.length);
    const beams = (this.#beams = new BeamGrid(tables, area, dopplerRad.length, {
      bin: ["f32", 8 * quadCount * rxCount],
      middle: ["f64", 2 * rxCount],
      samples: ["f32", 32 * quadCount * Math.ceil(rxCount / 4)],
      code: ["f32", 8 * quadCount * txCount],
      ...fftArrays(fft),
      scratch: ["f32", 2 * 8 * fft.length],
      products: ["f32", 8 * rxCount * Math.ceil(rxCount / 4)],
      floors,
      peaks,
    }));
    const { arrays } = beams.workspace;
    const { u, uStep } = beams;
    writeFft(arrays, fft, fftBins, 4 * beams.spectrumLength);
    arrays.middle.set([...beams.middle.rx.re].flatMap((re, r) => [re, beams.middle.rx.im[r]]));
    const axes = { u, uStep, v: NaN, dopplerRad, stepRad: this.stepRad };
    this.#peaks = new PeakReader(beams.workspace, axes);
    this.#floors = new BeamFloors(
      tables,
      Array.from(u, (_, i) => (i + 0.5 - u.length / 2) * uStep),
    );
    this.#setCode(signatures);
    this.hasHighSidelobes = hasHighSidelobes(this, tables, arrays.bin, checkpoint);
    this.#weighProjection(signatures.basis);
  }

  get byteLength(): number {
    return this.#beams.workspace.byteLength + this.#floors.byteLength;
  }

  follow(signatures: Signatures): void {
    if (signatures.chirpWeights === this.#chirpWeights) return;
    this.#setCode(signatures);
    this.#weighProjection(signatures.basis);
  }

  scan(bin: Float32Array, binEnergy: number, byBeam = false, floor = 0): number {
    const { kernels, arrays, at } = this.#beams.workspace;
    this.#transform(bin, binEnergy);
    this.#beams.form(floor / binEnergy);
    arrays.floors.fill(0);
    if (byBeam && this.#peaks.highest() > floor) {
      kernels.receiverProducts(at.samples, this.#tables.rxCount, this.#quadCount, at.products);
      this.#floors.write(arrays.products, arrays.maxima, floor / binEnergy, arrays.floors);
    }
    return this.#peaks.highest();
  }

  peaksAbove(floor: number): Peak[] {
    return peaksOverElevation(this.#peaks, floor, (angle, k) => this.#beams.lobesAt(angle, k));
  }

  /** Leaves the channels' spectra in the workspace. */
  #transform(bin: Float32Array, binEnergy: number): void {
    const { kernels, arrays, at } = this.#beams.workspace;
    const [{ txCount, rxCount }, quadCount] = [this.#tables.radar, this.#quadCount];
    this.#peaks.unit = binEnergy;
    arrays.bin.set(bin);
    kernels.weighReceivers(at.bin, at.middle, rxCount, quadCount, binEnergy ** -0.5, at.samples);
    // prettier-ignore
    kernels.channelSpectra(at.samples, at.code, txCount, Math.ceil(rxCount / 4), quadCount,
      this.#length, at.radices, at.twiddles, at.slots, at.scratch, at.spectra);
  }

  #setCode(signatures: Signatures): void {
    const [beams, { reach: area }] = [this.#beams, this.#tables];
    const { transmitted, chirpWeights } = signatures;
    const { code, gains } = beams.workspace.arrays;
    const { re, im } = beams.middle.tx;
    for (let m = 0, i = 0; m < transmitted.rows; m++) {
      for (let n = 0, to = 8 * this.#quadCount * m; n < transmitted.columns; n++, i++) {
        code[to++] = re[m] * transmitted.re[i] - im[m] * transmitted.im[i];
        code[to++] = -(re[m] * transmitted.im[i] + im[m] * transmitted.re[i]);
      }
    }
    gains.fill(1);
    this.#chirpWeights = chirpWeights;
    this.peakGain = beams.weigh(signatures.mixing);

    const steps = { u: beams.uStep, v: beams.vStep, dopplerRad: this.stepRad };
    this.scalloping = sampledResponse(area, steps, signatures, this.peakGain);
    this.#floors.follow(chirpWeights, this.scalloping);
  }

  /**
   * With static echoes projected off, a signature keeps the share 1 − Σ_i |q_iᴴh|²/‖h‖² of its energy.
   * That is taken over all directions together: from the spectra of each q_i on one receiver.
   */
  #weighProjection(basis: readonly ComplexVector[]): void {
    if (!this.#tables.removesStatic) return;
    const beams = this.#beams;
    const { bin, code, spectra, gains } = beams.workspace.arrays;
    const [receiver] = this.#tables.live.rx;
    const { re, im } = beams.middle.rx;
    const squares = (values: Float32Array): number => values.reduce((total, x) => total + x * x, 0);
    const whole = squares(code) * (re[receiver] ** 2 + im[receiver] ** 2);
    const kept = indices(gains.length).map(() => 1);
    for (const unit of basis) {
      writeRow(bin.fill(0), receiver, unit);
      this.#transform(bin, 1);
      kept.forEach((_, k) => {
        const first = k * beams.spectrumLength;
        kept[k] -= squares(spectra.subarray(first, first + beams.spectrumLength)) / whole;
      });
    }
    gains.set(kept.map((share) => (share > NOTCH_GAIN ? 1 / share : 0)));
  }
}
