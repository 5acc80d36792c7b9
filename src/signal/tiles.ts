// The kernels cannot reach a cube where it lies, so it passes through their memory in tiles. A tile
// is a run of the cube's columns, in all bins. Column rx · chirpCount + chirp is one row's spectrum.
import { LRUCache } from "lru-cache";
import { RowFft } from "../kernels/range.js";
import { indices } from "../math/scalar.js";
import type { Cube } from "../radar/cube.js";

/** Wide tiles copy faster, and narrow ones stay in the cache. */
const TILE_COLUMNS = 256;
/** The numbers from one bin of a tile to the next. At a power of two, all would share cache sets. */
export const TILE_STRIDE = 2 * TILE_COLUMNS + 16;

/** The columns from `start` up to, but not including, `end`. */
export interface Tile {
  readonly start: number;
  readonly end: number;
}

/** This thread's FFTs. Nothing in them outlasts one call, and a radar needs one or two. */
const ffts = new LRUCache<number, RowFft>({ max: 8 });

/** Its `rows` hold a tile, and after that one row for each lane. */
export function tileFft(size: number, samples: Cube["samples"]): RowFft {
  const isDouble = samples instanceof Float64Array;
  const key = 2 * size + Number(isDouble);
  if (!ffts.has(key)) ffts.set(key, new RowFft(size, isDouble, size * (TILE_STRIDE + 8)));
  return ffts.get(key)!;
}

export function tilesOf({ rxCount, chirpCount }: Cube): Tile[] {
  const columnCount = rxCount * chirpCount;
  return indices(Math.ceil(columnCount / TILE_COLUMNS)).map((i) => ({
    start: i * TILE_COLUMNS,
    end: Math.min(columnCount, (i + 1) * TILE_COLUMNS),
  }));
}

export function readTile({ rows }: RowFft, cube: Cube, { start, end }: Tile): void {
  for (let bin = 0; bin < cube.binCount; bin++) {
    const at = 2 * bin * cube.rxCount * cube.chirpCount;
    rows.set(cube.samples.subarray(at + 2 * start, at + 2 * end), bin * TILE_STRIDE);
  }
}

export function writeTile({ rows }: RowFft, cube: Cube, { start, end }: Tile): void {
  for (let bin = 0; bin < cube.binCount; bin++) {
    const values = rows.subarray(bin * TILE_STRIDE, bin * TILE_STRIDE + 2 * (end - start));
    cube.samples.set(values, 2 * (bin * cube.rxCount * cube.chirpCount + start));
  }
}
