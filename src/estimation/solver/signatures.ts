import { HEADER_BYTES, pairIndex, RECEIVER_BYTES } from "../../kernels/fit.js";
import {
  multiply,
  phasor,
  type Complex,
  type ComplexMatrix,
  type ComplexVector,
} from "../../math/complex.js";
import { TWO_PI } from "../../math/scalar.js";
import { rowBasis } from "../../math/subspace.js";
import type { Scatterer } from "../../radar/model.js";
import type { Point } from "../../radar/search-area.js";
import type { Tables } from "../tables.js";
import { columnCountOf, type Component } from "./component.js";
import { curvatureOf, type Curvature } from "./curvature.js";
import type { SolverWorkspace } from "./workspace.js";

/** The columns [s, ∂s/∂u, ∂s/∂ω] of a point that is being tried. */
export const TRIAL_COLUMNS = 3;

/** A transmit beam, with nothing projected off it. */
export interface Profile {
  /** ‖a ⊗ v‖² */
  gain: number;
  curvature: Curvature;
  /** A view of g(u) as pairs. The next call overwrites it. */
  slowTime: Float64Array;
}

/**
 * The receive and slow-time factors of echoes, with their derivatives, in the slots of a workspace.
 * Slot 0 is for trying a point. The others hold the components that were used last.
 */
export class Signatures {
  /** Each chirp's weight in the data and in the code, 0 for one that is lost. Absent: all 1. */
  chirpWeights: readonly number[] | undefined;
  /** The code under those weights. */
  transmitted!: ComplexMatrix;
  /** An orthonormal basis of its row space. */
  basis!: ComplexVector[];
  readonly #tables: Tables;
  readonly #workspace: SolverWorkspace;
  readonly #owners: (Component | undefined)[];
  readonly #usedAt: Float64Array;
  #clock = 0;
  #trialU = NaN;
  #trialDopplerRad = NaN;

  constructor(tables: Tables, workspace: SolverWorkspace, chirpWeights?: readonly number[]) {
    this.#tables = tables;
    this.#workspace = workspace;
    this.#owners = new Array<undefined>(workspace.slotCount).fill(undefined);
    this.#usedAt = new Float64Array(workspace.slotCount);
    this.weigh(chirpWeights);
  }

  /** Writes the code and its basis under other chirp weights. */
  weigh(chirpWeights: readonly number[] | undefined): void {
    const { transmitted } = this.#tables.model;
    const { rows: txCount, columns: chirpCount } = transmitted;
    const { code, basis } = this.#workspace.arrays;
    const weighted = (value: number, i: number): number =>
      value * (chirpWeights?.[i % chirpCount] ?? 1);
    const [re, im] = [transmitted.re.map(weighted), transmitted.im.map(weighted)];
    this.chirpWeights = chirpWeights;
    this.transmitted = { ...transmitted, re, im };
    this.basis = rowBasis(this.transmitted);
    for (let n = 0; n < chirpCount; n++) {
      for (let m = 0; m < txCount; m++) {
        const at = pairIndex(n, 4 * txCount) + 4 * m;
        code[at] = re[m * chirpCount + n];
        code[at + 2] = im[m * chirpCount + n];
      }
      this.basis.forEach((unit, i) => {
        const at = (i * this.#workspace.rowBytes) / 8 + pairIndex(n);
        basis[at] = unit.re[n];
        basis[at + 2] = unit.im[n];
      });
    }
    this.clear();
  }

  /** Frees every slot. */
  clear(): void {
    this.#owners.fill(undefined);
    this.#usedAt.fill(0);
    this.#trialU = NaN;
  }

  /** The address of a component's signature, which is computed unless a slot still holds it. */
  place(component: Component): number {
    const usedAt = this.#usedAt;
    if (this.#owners[component.slot] !== component) {
      let slot = 1;
      for (let other = 2; other < usedAt.length && usedAt[slot] > 0; other++) {
        if (usedAt[other] < usedAt[slot]) slot = other;
      }
      const { u, dopplerRad, dopplerRate, uRate } = component;
      const address = this.#write(
        slot,
        u,
        dopplerRad,
        dopplerRate,
        uRate,
        columnCountOf(component),
      );
      this.#owners[slot] = component;
      component.slot = slot;
      component.gain = this.#workspace.kernels.signatureGain(this.projected(address));
    }
    usedAt[component.slot] = ++this.#clock;
    return this.#addressOf(component.slot);
  }

  /** Offers a component's slot to the next one, while its memory is still in the cache. */
  release(component: Component): void {
    if (this.#owners[component.slot] === component) this.#usedAt[component.slot] = 0;
  }

  /** The address of the signature at a point, in slot 0. */
  try(u: number, dopplerRad: number): number {
    if (u !== this.#trialU || dopplerRad !== this.#trialDopplerRad) {
      this.#write(0, u, dopplerRad, 0, 0, TRIAL_COLUMNS);
      this.#trialU = u;
      this.#trialDopplerRad = dopplerRad;
    }
    return this.#addressOf(0);
  }

  /** Where a signature stands once static echoes are projected off it, if they are to be. */
  projected(address: number): number {
    return address + this.#workspace.slotBytes - this.#workspace.signatureBytes;
  }

  /** D_leftᴴ D_right in one bin for the trial's columns, by rows. The next call overwrites it. */
  gram(left: number, right: number): Float64Array {
    return this.#gram(this.projected(left), this.projected(right));
  }

  profile(u: number): Profile {
    const address = this.try(u, 0);
    const gram = this.#gram(address, address);
    const { arrays, rowBytes } = this.#workspace;
    const slowTime = new Float64Array(arrays.bins.buffer, this.#rowsOf(address), rowBytes / 8);
    return { gain: gram[0], curvature: curvatureOf(gram), slowTime };
  }

  /** Projects rows of the workspace off the code's row space. */
  removeStatic(rows: number, rowCount: number): void {
    const { kernels, at } = this.#workspace;
    const rank = this.basis.length;
    // prettier-ignore
    const total = kernels.rowSpaceCoefficients(rows, rowCount, at.still, at.basis, rank,
      at.coefficients);
    kernels.subtractRowSpace(rows, rowCount, at.still, at.basis, rank, at.coefficients, total);
  }

  /** The amplitude b of radar/model.ts, for an echo whose amplitude refers to the centroids. */
  uncentre(echo: Scatterer): Complex {
    return multiply(echo.amplitude, phasor(this.#centrePhase(echo)));
  }

  /** The inverse of `uncentre`. */
  centre(echo: Scatterer): Complex {
    return multiply(echo.amplitude, phasor(-this.#centrePhase(echo)));
  }

  #centrePhase({ u, dopplerRad }: Point): number {
    const { tx, rx, time } = this.#tables.moments;
    return TWO_PI * (tx.mean + rx.mean) * u - time.mean * dopplerRad;
  }

  #write(
    slot: number,
    u: number,
    dopplerRad: number,
    dopplerRate: number,
    uRate: number,
    columnCount: number,
  ): number {
    const { kernels, arrays, at, signatureBytes } = this.#workspace;
    const address = this.#addressOf(slot);
    const copy = this.projected(address);
    kernels.signature(u, dopplerRad, dopplerRate, uRate, columnCount, address);
    if (copy === address) return address;
    const start = (address - at.signatures) / 8;
    arrays.signatures.copyWithin(start + signatureBytes / 8, start, start + signatureBytes / 8);
    this.removeStatic(this.#rowsOf(copy), columnCount > 4 ? 5 : 3);
    return address;
  }

  #gram(left: number, right: number): Float64Array {
    const { kernels, arrays, at } = this.#workspace;
    kernels.gramBlock(left, TRIAL_COLUMNS, right, TRIAL_COLUMNS, at.flat, at.vector);
    return arrays.vector;
  }

  #addressOf(slot: number): number {
    return this.#workspace.at.signatures + slot * this.#workspace.slotBytes;
  }

  #rowsOf(address: number): number {
    return address + HEADER_BYTES + this.#tables.rxCount * RECEIVER_BYTES;
  }
}
