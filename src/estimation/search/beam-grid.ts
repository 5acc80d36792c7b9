import { createSearchWorkspace, type SearchKernels } from "../../kernels/search.js";
import type { Layout, Workspace } from "../../kernels/workspace.js";
import { energy, modulate, type ComplexMatrix, type ComplexVector } from "../../math/complex.js";
import { indices } from "../../math/scalar.js";
import { spreadAngles, spreadElevations } from "../../radar/grid.js";
import { receiveFactor, steering } from "../../radar/model.js";
import { middleOf, type Area } from "../../radar/search-area.js";
import type { Tables } from "../tables.js";
import { beamWeights, lobesOf, rowPhases, type Lobe } from "./elevation.js";
import { ANGLE_OVERSAMPLING, countSearchAngles } from "./size.js";

type BeamArrays = Record<"channels" | "rowSizes", readonly ["i32", number]> &
  Record<
    | ("steering" | "phases" | "weights" | "rows" | "profile")
    | ("spectra" | "gains" | "image" | "maxima"),
    readonly ["f32", number]
  >;

/**
 * Beams over the search area, from the virtual channels' values in some spectra: one for each Doppler
 * shift that is tried. A channel's value is its samples, correlated with its transmitter's code and
 * times the conjugates of `middle`.
 */
export class BeamGrid<More extends Layout = Record<never, never>> {
  readonly u: Float64Array;
  readonly uStep: number;
  readonly v: Float64Array;
  readonly vStep: number;
  /** Each side's steering to the middle of the grid in u. The receivers' has their gains, and a norm of 1. */
  readonly middle: { tx: ComplexVector; rx: ComplexVector };
  readonly workspace: Workspace<SearchKernels, BeamArrays & More>;
  /** The f32 of one spectrum, which is [tx][four receivers] in quads. */
  readonly spectrumLength: number;
  readonly #own: Workspace<SearchKernels, BeamArrays>;
  readonly #tables: Tables;
  readonly #spectrumCount: number;

  /** @param more Arrays that the owner needs in the same memory. */
  constructor(tables: Tables, area: Area, spectrumCount: number, more: More) {
    const { model, radar } = tables;
    ({ u: this.u, uStep: this.uStep } = spreadAngles(area, countSearchAngles(area)));
    ({ v: this.v, vStep: this.vStep } = spreadElevations(area, ANGLE_OVERSAMPLING));
    const norm = { re: energy(model.rxGains) ** -0.5, im: 0 };
    this.middle = {
      tx: steering(model.txPositionsLambda, middleOf(area.u)),
      rx: modulate(receiveFactor(model, middleOf(area.u)), () => norm),
    };
    this.#tables = tables;
    this.#spectrumCount = spectrumCount;
    this.spectrumLength = 8 * radar.txCount * Math.ceil(radar.rxCount / 4);

    const rows = rowsOf(tables);
    const channels = [...rows.values()].flat();
    const [uCount, vCount] = [this.u.length, this.v.length];
    const layout: BeamArrays = {
      channels: ["i32", channels.length],
      rowSizes: ["i32", rows.size],
      steering: ["f32", uCount * channels.length],
      phases: ["f32", 2 * vCount * rows.size],
      weights: ["f32", uCount * (1 + vCount)],
      rows: ["f32", 16 * rows.size],
      profile: ["f32", 4 * vCount],
      // The last spectrum takes the FFT's bins outside the area.
      spectra: ["f32", (spectrumCount + 1) * this.spectrumLength],
      gains: ["f32", spectrumCount],
      image: ["f32", uCount * (spectrumCount + 1)],
      maxima: ["f32", uCount],
    };
    this.workspace = createSearchWorkspace({ ...layout, ...more });
    this.#own = this.workspace;
    const { kernels, arrays, at } = this.#own;
    arrays.channels.set(channels.map(({ m, r }) => 4 * this.indexOf(m, r)));
    arrays.rowSizes.set([...rows.values()].map((row) => row.length));
    arrays.gains.fill(1);
    const positions = channels.map(({ y }) => y);
    for (let i = 0; i < uCount / 2; i++) {
      const { re, im } = steering(positions, -(i + 0.5) * this.uStep);
      for (let c = 0, to = 8 * (i >> 2) * channels.length + (i & 3); c < re.length; c++, to += 8) {
        arrays.steering[to] = re[c];
        arrays.steering[to + 4] = im[c];
      }
    }
    arrays.phases.set(rowPhases([...rows.keys()], this.v));
    kernels.setBeamShape(channels.length, rows.size, uCount, vCount);
    kernels.setBeamTables(at.channels, at.rowSizes, at.steering, at.phases, at.weights, at.rows);
  }

  /** Where a channel's real part stands in a spectrum. The imaginary part is 4 further. */
  indexOf(m: number, r: number): number {
    return 8 * (m * Math.ceil(this.#tables.rxCount / 4) + (r >> 2)) + (r & 3);
  }

  /**
   * Normalizes the beams for a code, and skips its nulls.
   * @param code As [tx][basis vector], in an orthonormal basis of its row space.
   * @returns The highest ‖s‖² of any beam.
   */
  weigh(code: ComplexMatrix): number {
    const { weights, peakGain } = beamWeights(this.#tables.model, code, this);
    weights.forEach((column, i) => {
      const first = 4 * (i >> 2) * column.length + (i & 3);
      column.forEach((weight, j) => (this.#own.arrays.weights[first + 4 * j] = weight));
    });
    return peakGain;
  }

  /** Forms the workspace's `image` and `maxima` from its `spectra`. Values under `floor` are rough. */
  form(floor: number): void {
    const { kernels, at } = this.#own;
    // prettier-ignore
    kernels.beamImage(at.spectra, 4 * this.spectrumLength, this.#spectrumCount, at.gains, floor,
      at.image, at.maxima);
  }

  /** The image's value at one u and spectrum. */
  powerAt(angle: number, spectrum: number): number {
    const { image } = this.#own.arrays;
    return image[4 * ((angle >> 2) * (this.#spectrumCount + 1) + spectrum) + (angle & 3)];
  }

  /** The lobes along v that lie behind one point of the image, highest first. */
  lobesAt(angle: number, spectrum: number): Lobe[] {
    const gain = this.#own.arrays.gains[spectrum];
    return lobesOf(
      this.#profiles(angle >> 2, spectrum)[angle & 3].map((power) => gain * power),
      this,
    );
  }

  /** Every beam of one spectrum, as [u][v]. */
  powersOf(spectrum: number): number[][] {
    return indices(this.u.length / 4).flatMap((quad) => this.#profiles(quad, spectrum));
  }

  /** The beams over v at four u. */
  #profiles(quad: number, spectrum: number): number[][] {
    const { kernels, arrays, at } = this.#own;
    kernels.elevationProfile(at.spectra + 4 * spectrum * this.spectrumLength, quad, at.profile);
    return indices(4).map((lane) =>
      indices(this.v.length).map((i) => arrays.profile[4 * i + lane]),
    );
  }
}

/** The live virtual channels, by their height. */
function rowsOf({ model, live }: Tables): Map<number, { m: number; r: number; y: number }[]> {
  const rows = new Map<number, { m: number; r: number; y: number }[]>();
  for (const m of live.tx) {
    for (const r of live.rx) {
      const z = model.txHeightsLambda[m] + model.rxHeightsLambda[r];
      const y = model.txPositionsLambda[m] + model.rxPositionsLambda[r];
      if (!rows.has(z)) rows.set(z, []);
      rows.get(z)!.push({ m, r, y });
    }
  }
  return rows;
}
