import { pairIndex } from "../../kernels/fit.js";
import { createSearchWorkspace, planDoppler, type SearchKernels } from "../../kernels/search.js";
import type { Workspace } from "../../kernels/workspace.js";
import { energy, zeroMatrix, type ComplexVector } from "../../math/complex.js";
import { TWO_PI } from "../../math/scalar.js";
import { coverDopplers, spreadAngles, type Grid } from "../../radar/grid.js";
import { addEcho, receiveFactor, steering, type SignalModel } from "../../radar/model.js";
import { cellsBetween, middleOf, widthOf, type Area } from "../../radar/search-area.js";
import { requiredInBeam } from "../order/order-rule.js";
import type { Curvature } from "../solver/curvature.js";
import type { Signatures } from "../solver/signatures.js";
import type { Tables } from "../tables.js";
import { countSearchAngles, MAX_PEAKS, NULL_GAIN, type Peak, type Search } from "./search.js";

/** Below this share of a signature left by `removeStatic`, f32 cannot normalize it. */
const NOTCH_GAIN = 1e-3;
/** Sidelobes count as high from −5 dB on the grid, for a target at any of these places. */
const [HIGH_SIDELOBE, PROBES] = [0.3, [0.23, 0.41, 0.57, 0.79]];
/** Five equal targets in a beam of 64 chirps mask each other down to this share of the threshold. */
const MASKED_SHARE = 0.6;

type SearchArrays = Record<"bin" | "middle", readonly ["f64", number]> &
  Record<"radices" | "slots", readonly ["i32", number]> &
  Record<
    | ("samples" | "steering" | "transmit" | "twiddles" | "weights")
    | ("scratch" | "image" | "maxima" | "floors" | "peaks"),
    readonly ["f32", number]
  >;

/** The matched filter on a grid over an area, on the SIMD kernels. It owns its tables and image. */
export class GridSearch implements Search {
  readonly grid: Grid;
  readonly hasHighSidelobes: boolean;
  scalloping = 1;
  peakGain = 0;
  readonly #tables: Tables;
  readonly #area: Area;
  readonly #workspace: Workspace<SearchKernels, SearchArrays>;
  readonly #pairCount: number;
  readonly #length: number;
  /** For each angle: the least peak worth a look, over the mean of its image. */
  readonly #leastPeaks: Float64Array;
  /** The chirp weights that the tables hold. */
  #chirpWeights: readonly number[] | undefined;
  #hasWeights = false;
  /** The image holds shares of this energy, which keeps it inside f32 at any scale. */
  #unit = 1;

  constructor(tables: Tables, signatures: Signatures, area = tables.area) {
    const { rxCount, chirpCount, settings } = tables.radar;
    const pairCount = Math.ceil(chirpCount / 2);
    const { length, radices, twiddles, bins } = planDoppler(chirpCount);
    const angleCount = countSearchAngles(area);
    this.grid = { ...spreadAngles(area, angleCount), ...coverDopplers(area, 2 * length) };
    [this.#tables, this.#area, this.#pairCount, this.#length] = [tables, area, pairCount, length];
    this.#leastPeaks = new Float64Array(angleCount);

    const dopplerCount = this.grid.dopplerRad.length;
    const imageSize = angleCount * (dopplerCount + 1);
    this.#workspace = createSearchWorkspace({
      bin: ["f64", 4 * pairCount * rxCount],
      middle: ["f64", 2 * rxCount],
      samples: ["f32", 4 * pairCount * rxCount],
      steering: ["f32", angleCount * rxCount],
      transmit: ["f32", angleCount * 4 * pairCount],
      radices: ["i32", radices.length],
      twiddles: ["f32", twiddles.length],
      slots: ["i32", bins.length],
      scratch: ["f32", 3 * 8 * length],
      image: ["f32", imageSize],
      weights: ["f32", settings.estimator.removeStatic ? imageSize : 0],
      maxima: ["f32", angleCount],
      floors: ["f32", angleCount],
      peaks: ["f32", 4 * (MAX_PEAKS + 1)],
    });
    const { arrays } = this.#workspace;
    const columns = new Int32Array(2 * length).fill(dopplerCount);
    this.grid.fftBins.forEach((bin, column) => (columns[bin] = column));
    arrays.slots.set(bins.map((bin) => 16 * columns[bin]));
    arrays.radices.set(radices);
    arrays.twiddles.set(twiddles);
    this.#setSteering(tables.model, middleOf(area.u));
    this.#setTransmitTables(signatures);
    this.hasHighSidelobes = PROBES.some((share) => this.#hasHighSidelobe(share));
    this.#weighProjection(signatures.basis);
  }

  get byteLength(): number {
    return this.#workspace.byteLength;
  }

  get stepRad(): number {
    return TWO_PI / this.grid.fftSize;
  }

  /** Takes on the chirp weights that the signatures have now. It costs about two searches. */
  follow(signatures: Signatures): void {
    if (signatures.chirpWeights === this.#chirpWeights) return;
    this.#setTransmitTables(signatures);
    this.#weighProjection(signatures.basis);
  }

  scan(bin: Float64Array, binEnergy: number, byBeam = false): number {
    const { kernels, arrays, at } = this.#workspace;
    const { maxima, floors } = arrays;
    const [{ rxCount }, pairCount] = [this.#tables, this.#pairCount];
    this.#unit = binEnergy;
    arrays.bin.set(bin);
    kernels.steerToMiddle(at.bin, at.middle, rxCount, pairCount, binEnergy ** -0.5, at.samples);
    // prettier-ignore
    kernels.matchedFilter(at.samples, at.steering, at.transmit, rxCount, pairCount, maxima.length,
      this.#length, at.radices, at.twiddles, at.slots, this.grid.dopplerRad.length,
      this.#hasWeights ? at.weights : 0, at.scratch, at.image, at.maxima, byBeam ? at.floors : 0);
    let highest = 0;
    for (let angle = 0; angle < maxima.length; angle++) {
      floors[angle] = byBeam ? floors[angle] * this.#leastPeaks[angle] * this.scalloping : 0;
      if (maxima[angle] > highest && maxima[angle] > floors[angle]) highest = maxima[angle];
    }
    return binEnergy * highest;
  }

  peaksAbove(floor: number): Peak[] {
    const { kernels, arrays, at } = this.#workspace;
    const { u, uStep, dopplerRad } = this.grid;
    // prettier-ignore
    const count = kernels.collectPeaks(at.image, at.maxima, at.floors, u.length, dopplerRad.length,
      floor / this.#unit, MAX_PEAKS, at.peaks);
    const peaks: Peak[] = [];
    for (let i = 0; i < 4 * count; i += 4) {
      peaks.push({
        u: u[0] + arrays.peaks[i + 1] * uStep,
        dopplerRad: dopplerRad[0] + arrays.peaks[i + 2] * this.stepRad,
        energy: arrays.peaks[i] * this.#unit,
      });
    }
    return peaks;
  }

  #setTransmitTables(signatures: Signatures): void {
    const { model, threshold } = this.#tables;
    const gains = this.grid.u.map((u) => signatures.profile(u).gain);
    const rxGain = energy(model.rxGains);
    this.#chirpWeights = signatures.chirpWeights;
    this.#hasWeights = false;
    this.peakGain = Math.max(...gains);
    this.#workspace.arrays.transmit.fill(0);
    let scalloping = 1;
    this.grid.u.forEach((u, angle) => {
      if (!(gains[angle] > NULL_GAIN * this.peakGain)) return;
      const { curvature, slowTime } = signatures.profile(u);
      const sampleCount = this.#setTransmit(angle, slowTime, Math.sqrt(rxGain / gains[angle]));
      this.#leastPeaks[angle] = MASKED_SHARE * requiredInBeam(threshold, sampleCount);
      scalloping = Math.min(scalloping, this.#scallopingOf(curvature));
    });
    // Beside a transmit null the curvature has no limit, and next to no energy is at stake.
    this.scalloping = Math.max(scalloping, 0.25);
  }

  /** The response half a step from a peak in both directions. */
  #scallopingOf({ uu, uOmega, omegaOmega }: Curvature): number {
    const du = this.grid.uStep / 2;
    const dOmega = widthOf(this.#area.dopplerRad) > 0 ? this.stepRad / 2 : 0;
    const exponent = uu * du ** 2 + 2 * Math.abs(uOmega) * du * dOmega + omegaOmega * dOmega ** 2;
    // A main lobe falls a little faster than the Gaussian of the same curvature.
    return Math.exp(-1.05 * exponent);
  }

  /**
   * Stores t_n = factor · g_n(u)*, of unit energy, where `beamform` expects it.
   * @returns 1/Σ|t_n|⁴: how many independent samples the mean of the angle's image rests on.
   */
  #setTransmit(angle: number, slowTime: Float64Array, factor: number): number {
    const { transmit } = this.#workspace.arrays;
    const [row, middle] = [angle >> 2, this.grid.u.length / 8];
    const [couple, side] = row >= middle ? [row - middle, 0] : [middle - 1 - row, 1];
    let at = 32 * this.#pairCount * couple + 8 * side + (angle & 3);
    let squares = 0;
    for (let n = 0; n < 2 * this.#pairCount; n++, at += 16) {
      const re = factor * slowTime[pairIndex(n)];
      const im = -factor * slowTime[pairIndex(n) + 2];
      transmit[at] = re;
      transmit[at + 4] = im;
      squares += (re * re + im * im) ** 2;
    }
    return 1 / squares;
  }

  #setSteering(model: SignalModel, middleU: number): void {
    const { arrays } = this.#workspace;
    const rxCount = model.rxPositionsLambda.length;
    const middle = receiveFactor(model, middleU);
    const norm = Math.sqrt(energy(middle));
    arrays.middle.set([...middle.re].flatMap((re, r) => [re / norm, middle.im[r] / norm]));
    for (let i = 0; i < this.grid.u.length / 2; i++) {
      const { re, im } = steering(model.rxPositionsLambda, -(i + 0.5) * this.grid.uStep);
      for (let r = 0; r < rxCount; r++) {
        const at = 8 * ((i >> 2) * rxCount + r) + (i & 3);
        arrays.steering[at] = re[r];
        arrays.steering[at + 4] = im[r];
      }
    }
  }

  /** Images a lone target that stands the given share of the way across the area. */
  #hasHighSidelobe(share: number): boolean {
    const [area, { radar, model }] = [this.#area, this.#tables];
    const [u, dopplerRad] = [area.u, area.dopplerRad].map(
      (span) => span[0] + share * widthOf(span),
    );
    const echo = zeroMatrix(radar.rxCount, radar.chirpCount);
    addEcho(echo, model, { u, dopplerRad, amplitude: { re: 1, im: 0 } });
    const { bin } = this.#workspace.arrays;
    echo.re.forEach((re, i) => {
      const at = 4 * this.#pairCount * Math.floor(i / echo.columns) + pairIndex(i % echo.columns);
      bin[at] = re;
      bin[at + 2] = echo.im[i];
    });
    this.scan(bin, energy(echo));
    return this.peaksAbove(HIGH_SIDELOBE * energy(echo)).some(
      (peak) => cellsBetween(area, peak, { u, dopplerRad }) > 1,
    );
  }

  /**
   * With static echoes projected off, a signature keeps the share 1 − Σ_i |q_iᴴv|²/‖v‖² of its
   * energy. Each term is the image of the basis vector q_i on one receiver.
   */
  #weighProjection(basis: readonly ComplexVector[]): void {
    const { image, weights, bin } = this.#workspace.arrays;
    if (weights.length === 0) return;
    const { rxGains } = this.#tables.model;
    const gains = rxGains.re.map((re, r) => re ** 2 + rxGains.im[r] ** 2);
    const receiver = gains.indexOf(Math.max(...gains));
    const row = bin.fill(0).subarray(4 * this.#pairCount * receiver);
    weights.fill(1);
    for (const { re, im } of basis) {
      re.forEach((_, n) => ([row[pairIndex(n)], row[pairIndex(n) + 2]] = [re[n], im[n]]));
      this.scan(bin, gains[receiver] / energy(rxGains));
      for (let i = 0; i < weights.length; i++) weights[i] -= image[i];
    }
    weights.forEach((kept, i) => (weights[i] = kept > NOTCH_GAIN ? 1 / kept : 0));
    this.#hasWeights = true;
  }
}
