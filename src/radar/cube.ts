import { SlowtimeError } from "../contract/errors.js";
import { LIMITS } from "../contract/limits.js";
import { zeroMatrix, type ComplexMatrix } from "../math/complex.js";

/** One frame of range-compressed data, or a run of its range bins. */
export interface Cube {
  readonly binCount: number;
  readonly rxCount: number;
  readonly chirpCount: number;
  /** [bin][rx][chirp], interleaved as [re0, im0, re1, im1, …]. */
  readonly samples: Float32Array | Float64Array;
}

/** Consecutive range bins of a frame. */
export interface BinRun {
  readonly firstRangeBin: number;
  readonly cube: Cube;
}

/** A view of one bin's samples. */
export function samplesOfBin(cube: Cube, bin: number): Float32Array | Float64Array {
  const stride = 2 * cube.rxCount * cube.chirpCount;
  return cube.samples.subarray(bin * stride, (bin + 1) * stride);
}

/** A view of the bins from `start` up to, but not including, `end`. */
export function sliceBins(cube: Cube, start: number, end: number): Cube {
  const stride = 2 * cube.rxCount * cube.chirpCount;
  const samples = cube.samples.subarray(start * stride, end * stride);
  return { ...cube, binCount: samples.length / stride, samples };
}

/** A copy of one bin as [rx][chirp]. `rangeBin` is the name that an error gives it. */
export function binMatrix(cube: Cube, bin: number, rangeBin = bin): ComplexMatrix {
  const { samples } = sliceBins(cube, bin, bin + 1);
  const matrix = zeroMatrix(cube.rxCount, cube.chirpCount);
  for (let i = 0; i < samples.length; i++) {
    if (!(Math.abs(samples[i]) <= LIMITS.sampleMagnitude)) {
      const [rx, chirp] = [Math.floor(i / 2 / cube.chirpCount), (i >> 1) % cube.chirpCount];
      throw new SlowtimeError(
        "INVALID_SAMPLE",
        `The sample at range bin ${rangeBin}, rx ${rx}, chirp ${chirp} is ${samples[i]}. ` +
          `Send finite numbers up to ${LIMITS.sampleMagnitude}, and zeros for a lost chirp.`,
      );
    }
    (i % 2 === 0 ? matrix.re : matrix.im)[i >> 1] = samples[i];
  }
  return matrix;
}

/** Refuses a cube that the radar cannot have recorded. */
export function checkCubeShape(cube: Cube, rxCount: number, chirpCount: number): void {
  if (!(cube.samples instanceof Float32Array || cube.samples instanceof Float64Array)) {
    throw new SlowtimeError(
      "INVALID_FIELD",
      "cube.samples must be a Float32Array or Float64Array.",
    );
  }
  const length = 2 * cube.binCount * cube.rxCount * cube.chirpCount;
  if (cube.rxCount !== rxCount || cube.chirpCount !== chirpCount) {
    throw new SlowtimeError(
      "SHAPE_MISMATCH",
      `The data has ${cube.rxCount} RX and ${cube.chirpCount} chirps, but the radar has ` +
        `${rxCount} and ${chirpCount}. Send [bin][rx][chirp], or correct the radar.`,
    );
  }
  if (cube.samples.length !== length) {
    throw new SlowtimeError(
      "SHAPE_MISMATCH",
      `The cube's shape needs ${length} numbers, but it has ${cube.samples.length}. ` +
        `Give two for each sample: its real part, then its imaginary part.`,
    );
  }
}
