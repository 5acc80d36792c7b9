// A converter adds a constant to each receiver's I and Q. In bin 0 that can outweigh every echo,
// and its sidelobes hide the near ones. TX leakage lies in the same bin, but it carries the code.
import {
  addScaled,
  dot,
  elementAt,
  energy,
  modulate,
  multiply,
  power,
  rowOf,
  scale,
  zeros,
  type Complex,
  type ComplexMatrix,
  type ComplexVector,
} from "../math/complex.js";
import { fromDb, indices, sum } from "../math/scalar.js";
import { projectOff, rowBasis } from "../math/subspace.js";
import { binMatrix, type Cube } from "../radar/cube.js";
import { placeInBin } from "./range-profile.js";
import { isSignificant } from "./significance.js";

/** The code tells a constant from static echoes if this share of it lies outside the code's rows. */
const MIN_SEPARATE_SHARE = 0.1;

/**
 * Otherwise, as under TDM, a constant must outweigh the other static echoes of bins 0 and 1 by this
 * much. Leakage alone does not: its mean over two transmitters holds about as much as the rest.
 */
const DOMINANCE = fromDb(10);

/** The noise is measured on the chirps that the fit leaves over, and fewer say too little of it. */
const MIN_FREEDOM = 4;
/** Without noise, a cube in single precision still errs by this share of its power. */
const ROUNDING_SHARE = 1e-13;

/**
 * Each receiver's offset in counts, or nothing if the frame shows none.
 * @param code Its rows span every static echo, along the chirps.
 * @param response The range FFT of a constant 1.
 */
export function measureOffsets(
  cube: Cube,
  code: ComplexMatrix,
  liveRows: readonly number[],
  response: Float64Array,
): Complex[] | undefined {
  const used = usedChirps(cube, code, liveRows);
  const basis = rowBasis(masked(code, used));
  const separate = projectOff(basis, used);
  const isSeparate = energy(separate) > MIN_SEPARATE_SHARE * energy(used);
  const freedom = energy(used) - basis.length - Number(isSeparate);
  if (freedom < MIN_FREEDOM) return undefined;

  // Least squares for the constant, beside the code's rows where that is possible.
  const probe = isSeparate ? separate : used;
  const probeEnergy = energy(probe);
  const staticEnergy = (row: ComplexVector): number =>
    sum(basis.map((unit) => power(dot(unit, row))));
  const bin = masked(binMatrix(cube, 0), used);
  const offsets = indices(cube.rxCount).map((rx) =>
    scale(dot(probe, rowOf(bin, rx)), 1 / probeEnergy),
  );
  const energies = offsets.map((offset) => power(offset) * probeEnergy);
  const overNoise = energies.map((offsetEnergy, rx) => {
    const row = rowOf(bin, rx);
    const noiseEnergy = energy(row) - staticEnergy(row) - (isSeparate ? offsetEnergy : 0);
    const ratio = offsetEnergy / Math.max(noiseEnergy, ROUNDING_SHARE * energy(row)) || 0;
    // Noise alone passes that ratio with probability (1 + ratio)^−freedom, so this is exponential.
    return freedom * Math.log1p(ratio);
  });
  if (!isSignificant(overNoise)) return undefined;
  if (isSeparate) return offsets;

  const rivals = [bin, binMatrix(cube, 1)].flatMap((values, k) =>
    offsets.map((offset, rx) => {
      const rest = rowOf(values, rx);
      addScaled(rest, multiply(offset, { re: -response[2 * k], im: -response[2 * k + 1] }), used);
      return staticEnergy(rest);
    }),
  );
  return sum(energies) > DOMINANCE * sum(rivals) ? offsets : undefined;
}

/** 1 for each chirp that was sent and received, and 0 for the others. */
function usedChirps(cube: Cube, code: ComplexMatrix, liveRows: readonly number[]): ComplexVector {
  const isSent = new Uint8Array(cube.chirpCount);
  for (let i = 0; i < code.re.length; i++) {
    if (code.re[i] !== 0 || code.im[i] !== 0) isSent[i % code.columns] = 1;
  }
  const used = zeros(cube.chirpCount);
  for (const row of liveRows) {
    const chirp = Math.floor(row / cube.rxCount);
    used.re[chirp] = isSent[chirp];
  }
  return used;
}

function masked(matrix: ComplexMatrix, used: ComplexVector): ComplexMatrix {
  if (!used.re.includes(0)) return matrix;
  return { ...matrix, ...modulate(matrix, (i) => elementAt(used, i % matrix.columns)) };
}

/** Takes the offsets out of every bin, in place. Lost chirps stay zero. */
export function removeOffsets(
  cube: Cube,
  offsets: readonly Complex[],
  liveRows: readonly number[],
  response: Float64Array,
): void {
  const { samples, binCount, rxCount, chirpCount } = cube;
  offsets.forEach((offset, rx) => {
    const places = liveRows
      .filter((row) => row % rxCount === rx)
      .map((row) => placeInBin(cube, row));
    for (let k = 0; k < binCount; k++) {
      const { re, im } = multiply(offset, { re: response[2 * k], im: response[2 * k + 1] });
      const start = 2 * rxCount * chirpCount * k;
      for (let i = 0; i < places.length; i++) {
        samples[start + places[i]] -= re;
        samples[start + places[i] + 1] -= im;
      }
    }
  });
}
