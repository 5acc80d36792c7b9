import { HEADER_BYTES, PACK_BYTES, packIndex, RECEIVER_BYTES } from "../../kernels/fit.js";
import {
  dot,
  matrixFrom,
  multiply,
  phasor,
  rowOf,
  type Complex,
  type ComplexMatrix,
  type ComplexVector,
} from "../../math/complex.js";
import { indices, TWO_PI } from "../../math/scalar.js";
import { rowBasis } from "../../math/subspace.js";
import { findCodePeriod } from "../../radar/code-period.js";
import type { Direction } from "../../radar/direction.js";
import { PARAMETER_COUNTS } from "../../radar/parameters.js";
import type { Point } from "../../radar/search-area.js";
import { PLANE_WAVE } from "../geometry.js";
import type { Tables } from "../tables.js";
import { columnCountOf, type Component, type Place } from "./component.js";
import { curvatureOf, type Curvature } from "./curvature.js";
import type { SolverWorkspace } from "./workspace.js";

/** Those that are whole packs, and long enough to keep the kernels busy. */
const PERIODS = indices(30).map((i) => 4 * (i + 3));

/** A transmit beam, with nothing projected off it. */
export interface Profile {
  /** ‖a ⊗ h‖² */
  gain: number;
  curvature: Curvature;
  /** A view of g as packs of f64. The next call overwrites it. */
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
  /** The bytes after which its rows repeat, or those of a whole row. */
  periodBytes = 0;
  wavefront = PLANE_WAVE;
  readonly #tables: Tables;
  readonly #workspace: SolverWorkspace;
  readonly #owners: (Component | undefined)[];
  readonly #usedAt: Float64Array;
  #mixing: ComplexMatrix | undefined;
  #clock = 0;
  /** What slot 0 holds: u, v, the curvature and ω. */
  readonly #tried = new Float64Array(4);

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
    const { arrays, lanes, rowLength } = this.#workspace;
    const { code, basis } = arrays;
    const weighted = (value: number, i: number): number =>
      value * (chirpWeights?.[i % chirpCount] ?? 1);
    const [re, im] = [transmitted.re.map(weighted), transmitted.im.map(weighted)];
    this.chirpWeights = chirpWeights;
    this.transmitted = { ...transmitted, re, im };
    this.basis = rowBasis(this.transmitted);
    const period = findCodePeriod(
      this.transmitted,
      PERIODS.filter((each) => chirpCount % each === 0),
      1e-13,
    );
    this.periodBytes = period ? (period / lanes) * PACK_BYTES : this.#workspace.rowBytes;
    this.#mixing = undefined;
    for (let n = 0; n < chirpCount; n++) {
      for (let m = 0; m < txCount; m++) {
        const at = packIndex(n, lanes, txCount) + 2 * lanes * m;
        code[at] = re[m * chirpCount + n];
        code[at + lanes] = im[m * chirpCount + n];
      }
      this.basis.forEach((unit, i) => {
        const at = i * rowLength + packIndex(n, lanes);
        basis[at] = unit.re[n];
        basis[at + lanes] = unit.im[n];
      });
    }
    this.clear();
  }

  /** L of C = L·Q for the basis Q, as [tx][basis vector]. */
  get mixing(): ComplexMatrix {
    const { transmitted, basis } = this;
    return (this.#mixing ??= matrixFrom(transmitted.rows, basis.length, (m, i) =>
      dot(basis[i], rowOf(transmitted, m)),
    ));
  }

  /** Frees every slot, for a fit under this wavefront. */
  clear(wavefront = PLANE_WAVE): void {
    this.wavefront = wavefront;
    this.#owners.fill(undefined);
    this.#usedAt.fill(0);
    this.#tried[0] = NaN;
  }

  /** The address of a component's signature, which is computed unless a slot still holds it. */
  place(component: Component): number {
    const usedAt = this.#usedAt;
    if (this.#owners[component.slot] !== component) {
      let slot = 1;
      for (let other = 2; other < usedAt.length && usedAt[slot] > 0; other++) {
        if (usedAt[other] < usedAt[slot]) slot = other;
      }
      const { u, v, rangeBin, dopplerRad, dopplerRate, uRate } = component;
      const address = this.#addressOf(slot);
      const columnCount = columnCountOf(component, this.#tables.layout);
      // prettier-ignore
      this.#workspace.kernels.signature(u, v, this.wavefront(rangeBin), dopplerRad, dopplerRate,
        uRate, columnCount, this.periodBytes, address);
      this.#project(address, component.size > PARAMETER_COUNTS.acrossBins);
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

  /** The address of the signature at a place, in slot 0. */
  try({ u, v, rangeBin, dopplerRad }: Place): number {
    return this.tryAt(u, v, this.wavefront(rangeBin), dopplerRad);
  }

  /** The same for a wavefront's curvature. */
  tryAt(u: number, v: number, curvature: number, dopplerRad: number): number {
    const tried = this.#tried;
    const address = this.#addressOf(0);
    if (u === tried[0] && v === tried[1] && curvature === tried[2] && dopplerRad === tried[3]) {
      return address;
    }
    const { trialColumns } = this.#tables;
    // prettier-ignore
    this.#workspace.kernels.signature(u, v, curvature, dopplerRad, 0, 0, trialColumns,
      this.periodBytes, address);
    this.#project(address, false);
    tried[0] = u;
    tried[1] = v;
    tried[2] = curvature;
    tried[3] = dopplerRad;
    return address;
  }

  /** Where a signature stands once static echoes are projected off it, if they are to be. */
  projected(address: number): number {
    return address + this.#workspace.slotBytes - this.#workspace.signatureBytes;
  }

  /** D_leftᴴ D_right in one bin for the trial's columns, by rows. The next call overwrites it. */
  gram(left: number, right: number): Float64Array {
    return this.#gram(this.projected(left), this.projected(right));
  }

  /** That of a plane wave, in a workspace of f64. */
  profile({ u, v }: Direction): Profile {
    const address = this.tryAt(u, v, 0, 0);
    const gram = this.#gram(address, address);
    const { arrays, rowBytes } = this.#workspace;
    const slowTime = new Float64Array(arrays.bins.buffer, this.#rowsOf(address), rowBytes / 8);
    return { gain: gram[0], curvature: curvatureOf(gram, this.#tables.trialColumns), slowTime };
  }

  /** Projects rows of the workspace off the code's row space. */
  removeStatic(rows: number, rowCount: number): void {
    const { kernels, at } = this.#workspace;
    const rank = this.basis.length;
    // prettier-ignore
    const total = kernels.rowSpaceCoefficients(rows, rowCount, at.still, at.basis, rank,
      this.periodBytes, at.coefficients);
    kernels.subtractRowSpace(
      rows,
      rowCount,
      at.still,
      at.basis,
      rank,
      this.periodBytes,
      at.coefficients,
      total,
    );
  }

  /** The amplitude b of radar/model.ts, for an echo whose amplitude refers to the centroids. */
  uncentre(echo: Point & { amplitude: Complex }): Complex {
    return multiply(echo.amplitude, phasor(this.#centrePhase(echo)));
  }

  /** The inverse of `uncentre`. */
  centre(echo: Point & { amplitude: Complex }): Complex {
    return multiply(echo.amplitude, phasor(-this.#centrePhase(echo)));
  }

  #centrePhase({ u, v, dopplerRad }: Point): number {
    const { apertures, time } = this.#tables;
    const [tx, rx] = [apertures.tx.centroid, apertures.rx.centroid];
    return TWO_PI * ((tx.y + rx.y) * u + (tx.z + rx.z) * v) - time.mean * dopplerRad;
  }

  /** Writes a signature's projected copy, if it has one. */
  #project(address: number, hasRates: boolean): void {
    const copy = this.projected(address);
    if (copy === address) return;
    const { arrays, at, signatureBytes } = this.#workspace;
    const start = (address - at.signatures) / 8;
    arrays.signatures.copyWithin(start + signatureBytes / 8, start, start + signatureBytes / 8);
    this.removeStatic(this.#rowsOf(copy), this.#tables.trialColumns + (hasRates ? 2 : 0));
  }

  #gram(left: number, right: number): Float64Array {
    const { kernels, arrays, at } = this.#workspace;
    const { trialColumns } = this.#tables;
    kernels.gramBlock(left, trialColumns, right, trialColumns, at.flat, at.vector);
    return arrays.vector;
  }

  #addressOf(slot: number): number {
    return this.#workspace.at.signatures + slot * this.#workspace.slotBytes;
  }

  #rowsOf(address: number): number {
    return address + HEADER_BYTES + this.#tables.rxCount * RECEIVER_BYTES;
  }
}
