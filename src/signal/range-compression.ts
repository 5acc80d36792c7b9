import type { RangeWindow } from "../contract/input.js";
import type { RowFft } from "../kernels/range.js";
import { FftPlan } from "../math/fft.js";
import { createFloats, precisionOf, type Allocate } from "../math/floats.js";
import type { Cube } from "../radar/cube.js";
import { windowWeights } from "../radar/range-window.js";
import type { RawFrame } from "../radar/raw-frame.js";
import { rowSamples } from "./rows.js";
import { createExtremes, scanSamples, type SampleScan } from "./scan.js";
import { TILE_STRIDE, tileFft, tilesOf, writeTile, type Tile } from "./tiles.js";

/** Real data mirrors its spectrum, so it keeps only the bins below half the sample rate. */
export const binCountOf = (sampleCount: number, isReal: boolean): number =>
  isReal ? Math.ceil(sampleCount / 2) : sampleCount;

/** Of the frame's cube, without padding. */
export const cubeBytesOf = ({
  rxCount,
  chirpCount,
  sampleCount,
  isReal,
  samples,
}: RawFrame): number =>
  2 * binCountOf(sampleCount, isReal) * rxCount * chirpCount * samples.BYTES_PER_ELEMENT;

/**
 * The range FFT, in the precision of the samples:
 *
 *     X[k] = Σ w[n] x[n] exp(−j2π kn/N) / Σ w[n],  n = 0 … N−1
 *
 * A complex tone in the middle of a bin thus keeps its amplitude, and its phase at sample 0.
 */
export class RangePlan {
  static readonly #latest: Partial<Record<RangeWindow, RangePlan>> = {};
  readonly #fftLength: number;
  readonly #weights: Float64Array;
  #constantResponse?: Float64Array;

  /** The plan that the last frame used, if it fits. */
  static of(sampleCount: number, window: RangeWindow): RangePlan {
    const latest = this.#latest[window];
    if (latest !== undefined && latest.#fftLength === sampleCount) return latest;
    return (this.#latest[window] = new RangePlan(sampleCount, window));
  }

  /** @param fftLength N, unless the samples are to be padded with zeros. */
  constructor(sampleCount: number, window: RangeWindow, fftLength = sampleCount) {
    this.#fftLength = fftLength;
    this.#weights = windowWeights(window, sampleCount);
  }

  /** The spectrum of samples that are all 1. */
  get constantResponse(): Float64Array {
    if (this.#constantResponse === undefined) {
      const windowed = new Float64Array(2 * this.#weights.length);
      this.#weights.forEach((weight, n) => (windowed[2 * n] = weight));
      this.#constantResponse = new FftPlan(this.#fftLength).forward(windowed);
    }
    return this.#constantResponse;
  }

  /** A cube for the frame, with samples yet to be set. */
  cubeFor({ rxCount, chirpCount, isReal, samples }: RawFrame, allocate?: Allocate): Cube {
    const binCount = binCountOf(this.#fftLength, isReal);
    const length = 2 * binCount * rxCount * chirpCount;
    return {
      binCount,
      rxCount,
      chirpCount,
      samples: createFloats(precisionOf(samples), length, allocate),
    };
  }

  compress(raw: RawFrame, cube = this.cubeFor(raw), extremes?: Float64Array): Cube {
    for (const tile of tilesOf(cube)) this.compressTile(raw, cube, tile, extremes);
    return cube;
  }

  /** For samples from outside, which it checks on the way. */
  compressAndScan(raw: RawFrame): { cube: Cube; scan: SampleScan } {
    const extremes = createExtremes(raw);
    return { cube: this.compress(raw, undefined, extremes), scan: scanSamples(raw, extremes) };
  }

  /** @param extremes Receives those of the tile's rows, for `scanSamples`. */
  compressTile(raw: RawFrame, cube: Cube, tile: Tile, extremes?: Float64Array): void {
    const fft = tileFft(this.#fftLength, raw.samples);
    fft.weights.set(this.#weights);
    for (let column = tile.start; column < tile.end; column += fft.laneCount) {
      compressRows(fft, raw, tile, column, cube.binCount, extremes);
    }
    writeTile(fft, cube, tile);
  }
}

/** One row for each lane, into the tile from `firstColumn` on. */
function compressRows(
  fft: RowFft,
  raw: RawFrame,
  tile: Tile,
  firstColumn: number,
  binCount: number,
  extremes: Float64Array | undefined,
): void {
  const rowCount = Math.min(fft.laneCount, tile.end - firstColumn);
  const starts: number[] = [];
  const columns: number[] = [];
  for (let lane = 0; lane < rowCount; lane++) {
    starts.push(fft.size * (TILE_STRIDE + 2 * lane));
    columns.push(2 * (firstColumn + lane - tile.start));
    fft.rows.set(rowSamples(raw, rowOfColumn(raw, firstColumn + lane)), starts[lane]);
  }
  fft.load(starts, 2, raw.sampleCount, raw.isReal);
  fft.forward();
  fft.store(columns, TILE_STRIDE, binCount);
  for (let lane = 0; extremes !== undefined && lane < rowCount; lane++) {
    const row = rowOfColumn(raw, firstColumn + lane);
    extremes[2 * row] = fft.extremes[lane];
    extremes[2 * row + 1] = fft.extremes[fft.laneCount + lane];
  }
}

const rowOfColumn = ({ rxCount, chirpCount }: RawFrame, column: number): number =>
  (column % chirpCount) * rxCount + Math.floor(column / chirpCount);
