import { LANES, packIndex } from "../../kernels/fit.js";
import { createSearchWorkspace, planDoppler, type SearchKernels } from "../../kernels/search.js";
import type { Workspace } from "../../kernels/workspace.js";
import { energy, type ComplexVector } from "../../math/complex.js";
import { TWO_PI } from "../../math/scalar.js";
import { coverDopplers, spreadAngles } from "../../radar/grid.js";
import { receiveFactor, steering } from "../../radar/model.js";
import { middleOf } from "../../radar/search-area.js";
import { requiredInBeam } from "../order/order-rule.js";
import type { Curvature } from "../solver/curvature.js";
import type { Signatures } from "../solver/signatures.js";
import type { Tables } from "../tables.js";
import {
  fftArrays,
  peakArrays,
  PeakReader,
  writeFft,
  type FftArrays,
  type PeakArrays,
} from "./image.js";
import { pairReceivers, type ReceiverPair } from "./receiver-pairs.js";
import { hasHighSidelobes, leastResponse, writeRow } from "./response.js";
import { MASKED_SHARE, NOTCH_GAIN, NULL_GAIN, type Peak, type Search } from "./search.js";
import { countSearchAngles } from "./size.js";

type SearchArrays = FftArrays &
  PeakArrays &
  Record<"middle", readonly ["f64", number]> &
  Record<"pairs", readonly ["i32", number]> &
  Record<
    "bin" | "samples" | "steering" | "transmit" | "weights" | "scratch",
    readonly ["f32", number]
  >;

/** The matched filter over u and Doppler, on the SIMD kernels. It owns its tables and image. */
export class LineSearch implements Search {
  readonly hasHighSidelobes: boolean;
  readonly stepRad: number;
  scalloping = 1;
  peakGain = 0;
  readonly #tables: Tables;
  readonly #workspace: Workspace<SearchKernels, SearchArrays>;
  readonly #peaks: PeakReader;
  readonly #quadCount: number;
  readonly #length: number;
  readonly #pairCount: number;
  /** For each angle: the least peak worth a look, over the mean of its image. */
  readonly #leastPeaks: Float64Array;
  /** The chirp weights that the tables hold. */
  #chirpWeights: readonly number[] | undefined;
  #hasWeights = false;

  constructor(tables: Tables, signatures: Signatures, checkpoint?: () => void) {
    const { area, rxCount, chirpCount } = tables;
    const quadCount = Math.ceil(chirpCount / 4);
    const fft = planDoppler(chirpCount);
    const angleCount = countSearchAngles(area);
    const { u, uStep } = spreadAngles(area, angleCount);
    const { dopplerRad, fftBins, fftSize } = coverDopplers(area, 2 * fft.length);
    [this.#tables, this.#quadCount, this.#length] = [tables, quadCount, fft.length];
    const pairs = pairReceivers(tables.model.rxPositionsLambda);
    this.#pairCount = pairs.length;
    this.stepRad = TWO_PI / fftSize;
    this.#leastPeaks = new Float64Array(angleCount);

    const forPeaks = peakArrays(angleCount, dopplerRad.length);
    this.#workspace = createSearchWorkspace({
      bin: ["f32", 8 * quadCount * rxCount],
      pairs: ["i32", 2 * pairs.length],
      middle: ["f64", 4 * pairs.length],
      samples: ["f32", 16 * quadCount * pairs.length],
      steering: ["f32", angleCount * pairs.length],
      transmit: ["f32", angleCount * 8 * quadCount],
      ...fftArrays(fft),
      scratch: ["f32", 3 * 8 * fft.length],
      weights: tables.removesStatic ? forPeaks.image : ["f32", 0],
      ...forPeaks,
    });
    const { arrays } = this.#workspace;
    const axes = { u, uStep, v: area.v[0], dopplerRad, stepRad: this.stepRad };
    this.#peaks = new PeakReader(this.#workspace, axes);
    writeFft(arrays, fft, fftBins, 16);
    this.#setSteering(pairs);
    this.#setTransmitTables(signatures, checkpoint);
    this.hasHighSidelobes = hasHighSidelobes(this, tables, arrays.bin, checkpoint);
    this.#weighProjection(signatures.basis);
  }

  get byteLength(): number {
    return this.#workspace.byteLength;
  }

  follow(signatures: Signatures): void {
    if (signatures.chirpWeights === this.#chirpWeights) return;
    this.#setTransmitTables(signatures);
    this.#weighProjection(signatures.basis);
  }

  scan(bin: Float32Array, binEnergy: number, byBeam = false): number {
    const { kernels, arrays, at } = this.#workspace;
    const { maxima, floors } = arrays;
    const pairCount = this.#pairCount;
    const quadCount = this.#quadCount;
    this.#peaks.unit = binEnergy;
    arrays.bin.set(bin);
    const scale = binEnergy ** -0.5;
    kernels.steerToMiddle(at.bin, at.pairs, at.middle, pairCount, quadCount, scale, at.samples);
    // prettier-ignore
    kernels.matchedFilter(at.samples, at.steering, at.transmit, pairCount, quadCount, maxima.length,
      this.#length, at.radices, at.twiddles, at.slots, this.#peaks.axes.dopplerRad.length,
      this.#hasWeights ? at.weights : 0, at.scratch, at.image, at.maxima, byBeam ? at.floors : 0);
    for (let angle = 0; angle < maxima.length; angle++) {
      floors[angle] = byBeam ? floors[angle] * this.#leastPeaks[angle] * this.scalloping : 0;
    }
    return this.#peaks.highest();
  }

  peaksAbove(floor: number): Peak[] {
    return this.#peaks.above(floor);
  }

  #setTransmitTables(signatures: Signatures, checkpoint?: () => void): void {
    const { model, area, threshold } = this.#tables;
    const [v] = area.v;
    const rxGain = energy(model.rxGains);
    const beams = Array.from(this.#peaks.axes.u, (u, angle) => {
      checkpoint?.();
      const { gain, curvature, slowTime } = signatures.profile({ u, v });
      const sampleCount = this.#setTransmit(angle, slowTime, Math.sqrt(rxGain / gain));
      this.#leastPeaks[angle] = MASKED_SHARE * requiredInBeam(threshold, sampleCount);
      return { gain, curvature };
    });
    this.#chirpWeights = signatures.chirpWeights;
    this.#hasWeights = false;
    this.peakGain = Math.max(...beams.map(({ gain }) => gain));
    const curvatures: Curvature[] = [];
    beams.forEach(({ gain, curvature }, angle) => {
      if (gain > NULL_GAIN * this.peakGain) {
        curvatures.push(curvature);
      } else {
        // Nulls are known only once the peak gain is, so what was stored for them is erased.
        this.#setTransmit(angle, new Float64Array(8 * this.#quadCount), 0);
        this.#leastPeaks[angle] = 0;
      }
    });
    const steps = { u: this.#peaks.axes.uStep, v: 0, dopplerRad: this.stepRad };
    this.scalloping = leastResponse(area, steps, curvatures);
  }

  /**
   * Stores t_n = factor · g_n(u)*, of unit energy, where `beamform` expects it.
   * @returns 1/Σ|t_n|⁴: how many independent samples the mean of the angle's image rests on.
   */
  #setTransmit(angle: number, slowTime: Float64Array, factor: number): number {
    const { transmit } = this.#workspace.arrays;
    const [row, middle] = [angle >> 2, this.#peaks.axes.u.length / 8];
    const [couple, side] = row >= middle ? [row - middle, 0] : [middle - 1 - row, 1];
    let at = 64 * this.#quadCount * couple + 8 * side + (angle & 3);
    let squares = 0;
    for (let n = 0; n < 4 * this.#quadCount; n++, at += 16) {
      const re = factor * slowTime[packIndex(n, LANES.f64)];
      const im = -factor * slowTime[packIndex(n, LANES.f64) + LANES.f64];
      transmit[at] = re;
      transmit[at + 4] = im;
      squares += (re * re + im * im) ** 2;
    }
    return 1 / squares;
  }

  #setSteering(pairs: readonly ReceiverPair[]): void {
    const { arrays } = this.#workspace;
    const { model, area } = this.#tables;
    const middle = receiveFactor(model, middleOf(area.u), area.v[0]);
    const norm = Math.sqrt(energy(middle));
    const members = pairs.flatMap(({ receiver, partner }) => [receiver, partner]);
    members.forEach((r, i) => {
      if (r === undefined) return;
      arrays.pairs[i] = r;
      arrays.middle.set([middle.re[r] / norm, middle.im[r] / norm], 2 * i);
    });
    const offsetsLambda = pairs.map(({ offsetLambda }) => offsetLambda);
    for (let i = 0; i < this.#peaks.axes.u.length / 2; i++) {
      const { re, im } = steering(offsetsLambda, -(i + 0.5) * this.#peaks.axes.uStep);
      for (let pair = 0; pair < pairs.length; pair++) {
        const at = 8 * ((i >> 2) * pairs.length + pair) + (i & 3);
        arrays.steering[at] = re[pair];
        arrays.steering[at + 4] = im[pair];
      }
    }
  }

  /**
   * With static echoes projected off, a signature keeps the share 1 − Σ_i |q_iᴴh|²/‖h‖² of its
   * energy. Each term is the image of the basis vector q_i on one receiver.
   */
  #weighProjection(basis: readonly ComplexVector[]): void {
    const { image, weights, bin } = this.#workspace.arrays;
    if (weights.length === 0) return;
    const { rxGains } = this.#tables.model;
    const gains = rxGains.re.map((re, r) => re ** 2 + rxGains.im[r] ** 2);
    const receiver = gains.indexOf(Math.max(...gains));
    weights.fill(1);
    for (const unit of basis) {
      writeRow(bin.fill(0), receiver, unit);
      this.scan(bin, gains[receiver] / energy(rxGains));
      for (let i = 0; i < weights.length; i++) weights[i] -= image[i];
    }
    weights.forEach((kept, i) => (weights[i] = kept > NOTCH_GAIN ? 1 / kept : 0));
    this.#hasWeights = true;
  }
}
