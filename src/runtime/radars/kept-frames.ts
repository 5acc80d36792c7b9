import { SlowtimeError } from "../../contract/errors.js";
import { sliceBins, type Cube } from "../../radar/cube.js";
import type { Frame } from "./frame.js";
import { LruCache } from "../lru-cache.js";

const PIECE_OVERHEAD_BYTES = 512;

interface Piece {
  firstRangeBin: number;
  cube: Cube;
  /** Of the memory that the cube is a view of. */
  byteLength: number;
  free?: () => void;
}

interface Samples {
  pieces: Piece[];
  byteLength: number;
}

/** The samples of each radar's newest frame and of open frames, for images. Old ones give way. */
export class KeptFrames {
  readonly #cache: LruCache<Frame, Samples>;

  constructor(maxBytes: number) {
    this.#cache = new LruCache(maxBytes, ({ pieces }) => pieces.forEach(({ free }) => free?.()));
  }

  add(frame: Frame, piece: Piece): void {
    const samples = this.#cache.get(frame) ?? { pieces: [], byteLength: 0 };
    samples.pieces.push(piece);
    samples.byteLength += piece.byteLength + PIECE_OVERHEAD_BYTES;
    this.#cache.set(frame, samples, samples.byteLength);
  }

  /**
   * A copy of one bin, by default the first, since the next frame may take the memory at any moment.
   * Undefined if the frame has given way.
   */
  copyBin(frame: Frame, wanted?: number): { rangeBin: number; cube: Cube } | undefined {
    const pieces = this.#cache.get(frame)?.pieces;
    if (pieces === undefined) return undefined;
    const first = Math.min(...pieces.map(({ firstRangeBin }) => firstRangeBin));
    const rangeBin = wanted ?? first;
    for (const { firstRangeBin, cube } of pieces) {
      const bin = rangeBin - firstRangeBin;
      if (bin < 0 || bin >= cube.binCount) continue;
      const view = sliceBins(cube, bin, bin + 1);
      return { rangeBin, cube: { ...view, samples: view.samples.slice() } };
    }
    const end = Math.max(...pieces.map(({ firstRangeBin, cube }) => firstRangeBin + cube.binCount));
    throw new SlowtimeError(
      "NOT_FOUND",
      `rangeBin is ${rangeBin}, but the newest frame has no such bin. Give one of its bins, ` +
        `which lie in ${first} … ${end - 1}.`,
    );
  }

  discard(frame: Frame): void {
    this.#cache.delete(frame);
  }
}
