import { packIndex } from "../../kernels/fit.js";
import { matrixFrom, type Complex, type ComplexMatrix } from "../../math/complex.js";
import { indices } from "../../math/scalar.js";
import type { BeamNoise } from "../order/order-rule.js";
import type { Tables } from "../tables.js";
import {
  columnCountOf,
  UNIT_TAPS,
  type Component,
  type Footprint,
  type Place,
} from "./component.js";
import type { RangeSpread } from "./range-spread.js";
import type { Signatures } from "./signatures.js";
import type { SolverWorkspace } from "./workspace.js";

const ZERO: Complex = { re: 0, im: 0 };
const ONE: Complex = { re: 1, im: 0 };

/** The bins that are being fitted, less the echoes found so far. */
export class Residual {
  /** Each bin's. */
  readonly energies: Float64Array;
  /** The index of one more bin, on which candidates are tried. */
  readonly spare: number;
  /** Absent where each bin stands alone. */
  spread: RangeSpread | undefined;
  readonly #tables: Tables;
  readonly #workspace: SolverWorkspace;
  readonly #signatures: Signatures;
  readonly #staged32: Float32Array;
  readonly #narrowed: Float32Array;
  readonly #bins: (Float32Array | Float64Array)[];
  #liveChirps = 0;

  constructor(tables: Tables, workspace: SolverWorkspace, signatures: Signatures) {
    const { staged, bins } = workspace.arrays;
    this.spare = workspace.binCapacity;
    this.energies = new Float64Array(workspace.binCapacity + 1);
    this.#tables = tables;
    this.#workspace = workspace;
    this.#signatures = signatures;
    this.#staged32 = new Float32Array(staged.buffer, staged.byteOffset, staged.length);
    this.#narrowed = this.#staged32.subarray(0, tables.rxCount * workspace.rowLength);
    this.#bins = indices(this.spare + 1).map((bin) => {
      const start = (bin * workspace.binStrideBytes) / bins.BYTES_PER_ELEMENT;
      return bins.subarray(start, start + tables.rxCount * workspace.rowLength);
    });
    this.followWeights();
  }

  /** The complex samples of a bin that carry noise. */
  get sampleCount(): number {
    const removed = this.#tables.removesStatic ? this.#signatures.basis.length : 0;
    return this.#tables.live.rx.length * (this.#liveChirps - removed);
  }

  /** The complex dimensions in which an echo can lie, whatever the channels' gains. */
  get channelCount(): number {
    return this.#tables.live.rx.length * this.#signatures.basis.length;
  }

  /** Takes on the chirp weights that the signatures have now, for bins that are loaded from here on. */
  followWeights(): void {
    const { arrays, rowLength } = this.#workspace;
    const { rx, chirps } = this.#tables.live;
    const weightOf = (n: number): number => this.#signatures.chirpWeights?.[n] ?? 1;
    for (const r of rx)
      for (const n of chirps) arrays.sampleWeights[(r * rowLength) / 2 + n] = weightOf(n);
    this.#liveChirps = chirps.filter((n) => weightOf(n) > 0).length;
  }

  /**
   * Reads interleaved [rx][chirp] samples into a bin, times their weights and a factor.
   * @returns Their energy, which is not finite if a sample is not.
   */
  read(bin: number, samples: Float32Array | Float64Array, { re, im } = ONE): number {
    const { kernels, arrays, at } = this.#workspace;
    const address = this.#addressOf(bin);
    const { chirpCount } = this.#tables;
    const isSingle = samples instanceof Float32Array;
    (isSingle ? this.#staged32 : arrays.staged).set(samples);
    return (this.energies[bin] = isSingle
      ? kernels.unpack32(at.staged, chirpCount, at.sampleWeights, re, im, address)
      : kernels.unpack64(at.staged, chirpCount, at.sampleWeights, re, im, address));
  }

  /** Whether a bin that was just read has samples that are exactly zero and should not be. */
  hasZeros(bin: number): boolean {
    const blankCount = this.#bins[bin].length / 2 - this.#tables.live.rx.length * this.#liveChirps;
    return this.#workspace.kernels.countZeros(this.#addressOf(bin)) > blankCount;
  }

  clear(bin: number): void {
    this.samplesOf(bin).fill(0);
    this.energies[bin] = 0;
  }

  rescale(bin: number, factor: number): void {
    this.#workspace.kernels.rescale(this.#addressOf(bin), factor);
    this.energies[bin] *= factor ** 2;
  }

  /** Projects a bin off the static echoes, if the radar asks for that. */
  removeStatic(bin: number): void {
    if (!this.#tables.removesStatic) return;
    this.#signatures.removeStatic(this.#addressOf(bin), this.#tables.rxCount);
    this.energies[bin] = this.#workspace.kernels.binEnergy(this.#addressOf(bin));
  }

  /** A view of a bin, as rows of packs. */
  samplesOf(bin: number): Float32Array | Float64Array {
    return this.#bins[bin];
  }

  /** A bin as rows of packs of f32, which a search takes. The next call may overwrite it. */
  narrowed(bin: number): Float32Array {
    const samples = this.#bins[bin];
    if (samples instanceof Float32Array) return samples;
    this.#workspace.kernels.narrow(this.#addressOf(bin), this.#workspace.at.staged);
    return this.#narrowed;
  }

  /** A copy of a bin as [rx][chirp]. */
  matrixOf(bin: number): ComplexMatrix {
    const [samples, { rxCount, chirpCount }] = [this.samplesOf(bin), this.#tables.radar];
    const { lanes, rowLength } = this.#workspace;
    return matrixFrom(rxCount, chirpCount, (r, n) => {
      const at = r * rowLength + packIndex(n, lanes);
      return { re: samples[at], im: samples[at + lanes] };
    });
  }

  copyToSpare(bin: number): void {
    this.samplesOf(this.spare).set(this.samplesOf(bin));
    this.energies[this.spare] = this.energies[bin];
  }

  /** Adds a component's echo to the bins of its footprint, or subtracts it. */
  add(component: Component, sign: 1 | -1): void {
    const { kernels, arrays, at } = this.#workspace;
    const { amplitude, footprint } = component;
    const { first, count, nodeCount } = footprint;
    const signature = this.#signatures.place(component);
    this.#writeTaps(footprint, this.#tapsOf(component));
    kernels.addEcho(signature, sign * amplitude.re, sign * amplitude.im, at.taps, count, nodeCount);
    for (let i = 0; i < count; i++) {
      const bin = this.#binAt(first + i);
      this.energies[bin] = arrays.taps[i * (2 + 2 * nodeCount) + 1];
      this.removeStatic(bin);
    }
  }

  /** Adds an echo at a place to one bin alone. */
  addAt(bin: number, place: Place, { re, im }: Complex): void {
    const { kernels, arrays } = this.#workspace;
    const signature = this.#signatures.projected(this.#signatures.try(place));
    kernels.addEcho(signature, re, im, this.#writeUnitTap(bin), 1, 1);
    this.energies[bin] = arrays.taps[1];
  }

  /** Dᴴx over a component's columns and footprint, interleaved. The next call overwrites it. */
  correlate(component: Component, taps = this.#tapsOf(component)): Float64Array {
    const { kernels, arrays, at } = this.#workspace;
    const { count, nodeCount } = component.footprint;
    const signature = this.#signatures.place(component);
    this.#writeTaps(component.footprint, taps);
    const columnCount = columnCountOf(component, this.#tables.layout);
    kernels.correlate(signature, columnCount, at.taps, count, nodeCount, at.vector);
    return arrays.vector;
  }

  /** `correlate` for a signature against one bin. */
  correlateAt(
    bin: number,
    signature: number,
    columnCount = this.#tables.trialColumns,
  ): Float64Array {
    const { kernels, arrays, at } = this.#workspace;
    kernels.correlate(signature, columnCount, this.#writeUnitTap(bin), 1, 1, at.vector);
    return arrays.vector;
  }

  /** In the beam of a signature, once so much of it is taken out. */
  beamNoise(bin: number, signature: number, { re, im } = ZERO): BeamNoise {
    const { kernels, arrays, at } = this.#workspace;
    kernels.beamNoise(signature, re, im, this.#addressOf(bin), at.vector);
    return { power: arrays.vector[0], sampleCount: arrays.vector[1] };
  }

  /** The energy of a bin that channels of any gains could make of an echo at a Doppler shift. */
  cellEnergy(bin: number, dopplerRad: number): number {
    const { kernels, at } = this.#workspace;
    kernels.writeCarrier(dopplerRad, 0, at.flat, 1, at.carrier);
    return this.#coefficients(bin);
  }

  /** A view of what `cellEnergy` summed last: [rx][basis vector], interleaved. */
  get cellCoefficients(): Float64Array {
    return this.#workspace.arrays.coefficients;
  }

  /** Takes from a bin all that channels of any gains could make of a component's echo there. */
  absorb(bin: number, component: Component): void {
    const { kernels, at } = this.#workspace;
    const { footprint, dopplerRad, dopplerRate } = component;
    const index = this.spread?.indexIn(footprint, bin) ?? -1;
    if (index < 0) kernels.writeCarrier(dopplerRad, dopplerRate, at.flat, 1, at.carrier);
    else {
      const polynomial = at.taps + 16 + index * (16 + 16 * footprint.nodeCount);
      this.#writeTaps(footprint, this.#tapsOf(component));
      kernels.writeCarrier(dopplerRad, dopplerRate, polynomial, footprint.nodeCount, at.carrier);
    }
    const total = this.#coefficients(bin);
    // prettier-ignore
    kernels.subtractRowSpace(this.#addressOf(bin), this.#tables.rxCount, at.carrier, at.basis,
      this.#signatures.basis.length, this.#signatures.periodBytes, at.coefficients, total);
    this.energies[bin] = kernels.binEnergy(this.#addressOf(bin));
    this.removeStatic(bin);
  }

  /** The mean squared coherence between two live receivers of a bin. */
  coherence(bin: number): number {
    const count = this.#tables.live.rx.length;
    const total = this.#workspace.kernels.rowCoherence(this.#addressOf(bin));
    return count > 1 ? total / ((count * (count - 1)) / 2) : 0;
  }

  /** xᴴy for two bins. */
  product(x: number, y: number): Complex {
    const { kernels, arrays, at } = this.#workspace;
    kernels.binProduct(this.#addressOf(x), this.#addressOf(y), at.vector);
    return { re: arrays.vector[0], im: arrays.vector[1] };
  }

  /** A view of each chirp's energy in a bin. The next call overwrites it. */
  chirpEnergies(bin: number): Float32Array | Float64Array {
    const { kernels, arrays, at } = this.#workspace;
    arrays.carrier.fill(0);
    kernels.addChirpPowers(this.#addressOf(bin), at.carrier);
    return arrays.carrier.subarray(0, this.#tables.chirpCount);
  }

  #coefficients(bin: number): number {
    const { kernels, at } = this.#workspace;
    // prettier-ignore
    return kernels.rowSpaceCoefficients(this.#addressOf(bin), this.#tables.rxCount, at.carrier,
      at.basis, this.#signatures.basis.length, this.#signatures.periodBytes, at.coefficients);
  }

  #tapsOf(component: Component): readonly number[] {
    return this.spread?.tapsOf(component) ?? UNIT_TAPS;
  }

  #writeTaps({ first, count, nodeCount }: Footprint, taps: readonly number[]): void {
    const out = this.#workspace.arrays.taps;
    for (let i = 0, from = 0, at = 0; i < count; i++) {
      out[at] = this.#addressOf(this.#binAt(first + i));
      at += 2;
      for (let j = 0; j < 2 * nodeCount; j++) out[at++] = taps[from++];
    }
  }

  #writeUnitTap(bin: number): number {
    const { arrays, at } = this.#workspace;
    arrays.taps[0] = this.#addressOf(bin);
    arrays.taps[2] = 1;
    arrays.taps[3] = 0;
    return at.taps;
  }

  #binAt(index: number): number {
    return this.spread?.binAt(index) ?? index;
  }

  #addressOf(bin: number): number {
    return this.#workspace.at.bins + bin * this.#workspace.binStrideBytes;
  }
}
