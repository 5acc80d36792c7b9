// Channel gains from one static reflector at a known azimuth. Its range bin holds X = H·C + noise,
// and with the reflector's own steering taken out, H[r, m] = b · G_r · g_m: a matrix of rank one.
import { SlowtimeError } from "../contract/errors.js";
import { isRawInput } from "../contract/input.js";
import type { ChannelGains } from "../contract/radar.js";
import type { Warning } from "../contract/warnings.js";
import {
  addScaled,
  conjugate,
  dot,
  elementAt,
  energy,
  matrixFrom,
  modulate,
  multiply,
  phasor,
  power,
  rowOf,
  scale,
  zeroMatrix,
  zeros,
  type ComplexMatrix,
  type ComplexVector,
} from "../math/complex.js";
import { clamp, fromDb, indices, sum, toDb, toRadians } from "../math/scalar.js";
import { projectOff, rowBasis } from "../math/subspace.js";
import { binMatrix, type Cube } from "../radar/cube.js";
import { combineRows, steering } from "../radar/model.js";
import type { Radar } from "../radar/radar.js";
import { reviewGains } from "./review.js";

/** Each TX-RX channel's SNR in one frame. Below this, its phase is off by 7° or more. */
const MIN_SNR_DB = 15;
/** A worse fit than this is no longer a channel error: the bin holds a second reflector. */
const MAX_ERROR_DB = -10;
/** Leakage from TX to RX fills this many bins at both ends of a spectrum that we compressed. */
const LEAKAGE_BINS = 4;
/** Each gains a factor of the misfit, which is a tenth at most. */
const POWER_ITERATIONS = 20;

/** What one frame says. */
export interface ChannelMeasurement {
  /** H as [rx][tx], without the reflector's steering. */
  channels: ComplexMatrix;
  /** The mean variance of H's elements. */
  variance: number;
}

export interface Calibration {
  calibration: { tx: ChannelGains; rx: ChannelGains };
  channelErrorDb: number;
  /** Of one TX-RX channel in one frame. */
  snrDb: number;
  warnings: Warning[];
}

function fail(detail: string): never {
  throw new SlowtimeError("CALIBRATION_FAILED", detail);
}

/** The range bin, within `estimator.rangeBins`, that holds the most static energy. */
export function findReflectorBin(radar: Radar, cube: Cube): number {
  const { estimator, input } = radar.settings;
  const isRaw = isRawInput(input);
  const margin = isRaw ? LEAKAGE_BINS : 0;
  const [first, last] = estimator.rangeBins ?? [margin, cube.binCount - 1 - margin];
  const basis = rowBasis(radar.code);
  const bins = indices(cube.binCount).slice(first, last + 1);
  if (bins.length === 0) fail(`The frame has only ${cube.binCount} range bins. Name one of them.`);
  const energies = bins.map((bin) => {
    const rows = rowsOf(binMatrix(cube, bin));
    return sum(rows.flatMap((row) => basis.map((unit) => power(dot(unit, row)))));
  });
  return bins[energies.indexOf(Math.max(...energies))];
}

/**
 * H by least squares, from a [rx][chirp] bin. Chirps that are lost or unsent do not count.
 * @returns undefined when the other chirps cannot tell the transmitters apart.
 */
export function measureChannels(
  radar: Radar,
  bin: ComplexMatrix,
  azimuthDeg: number,
): ChannelMeasurement | undefined {
  const { txCount, rxCount, chirpCount } = radar;
  const isUsed = indices(chirpCount).map((n) => hasPower(bin, n) && hasPower(radar.code, n));
  const [code, data] = [radar.code, bin].map((matrix) =>
    matrixFrom(matrix.rows, chirpCount, (row, n) =>
      scale(elementAt(matrix, row * chirpCount + n), Number(isUsed[n])),
    ),
  );
  const spareChirps = isUsed.filter(Boolean).length - txCount;
  if (spareChirps < 1 || rowBasis(code).length < txCount) return undefined;

  // The part of a transmitter's code that no other shares measures that transmitter alone.
  const probes = rowsOf(code).map((row, m) => projectOff(rowBasis(withoutRow(code, m)), row));
  const steered = matrixFrom(rxCount, txCount, (r, m) =>
    scale(dot(probes[m], rowOf(data, r)), 1 / energy(probes[m])),
  );
  const residuals = rowsOf(data).map((row, r) => {
    addScaled(row, { re: -1, im: 0 }, combineRows(code, rowOf(steered, r)));
    return energy(row);
  });
  const noisePower = sum(residuals) / (rxCount * spareChirps);

  const u = Math.sin(toRadians(azimuthDeg));
  const back = outer(steering(radar.rxPositionsLambda, -u), steering(radar.txPositionsLambda, -u));
  return {
    channels: { ...steered, ...modulate(steered, (i) => elementAt(back, i)) },
    variance: (noisePower * sum(probes.map((probe) => 1 / energy(probe)))) / txCount,
  };
}

/** The gains that fit all frames best, and the power of what they leave unexplained. */
export function calibrate(radar: Radar, frames: ChannelMeasurement[]): Calibration {
  if (frames.length === 0) {
    fail(
      "No frame tells the transmitters apart. Record more chirps than transmitters, under a code " +
        "that gives each its own sequence, such as TDM.",
    );
  }
  const { rx, tx } = factorize(frames.map(({ channels }) => channels));
  const pattern = outer(rx, tx);
  const size = pattern.re.length;
  const explained = sum(frames.map(({ channels }) => power(dot(pattern, channels)))) / size;
  const misfit = sum(frames.map(({ channels }) => energy(channels))) - explained;
  const variance = sum(frames.map((frame) => frame.variance)) / frames.length;

  const snrDb = toDb(explained / (frames.length * size * variance));
  if (!(snrDb >= MIN_SNR_DB)) {
    fail(
      `The static echo is less than ${MIN_SNR_DB} dB above noise and moving echoes in each ` +
        `channel. Keep the reflector still, bring it closer, and check the range bin and the code.`,
    );
  }
  // Noise adds one variance to the misfit for each degree of freedom left, and one to the gains'
  // own error for each that they take.
  const gainCount = radar.txCount + radar.rxCount - 2;
  const excess = Math.max(0, misfit - variance * (frames.length * (size - 1) - gainCount));
  const error = Math.max((excess + variance * gainCount) / explained, fromDb(-100));
  if (toDb(error) > MAX_ERROR_DB) {
    fail(
      `Channel gains explain the echo only to ${toDb(error).toFixed(1)} dB, so its range bin holds ` +
        `more than one reflector, or the code is wrong. Move the reflector to a range of its own.`,
    );
  }
  const toLists = ({ re, im }: ComplexVector): ChannelGains => ({ re: [...re], im: [...im] });
  return {
    calibration: { tx: toLists(tx), rx: toLists(rx) },
    channelErrorDb: toDb(error),
    snrDb: clamp(snrDb, MIN_SNR_DB, 300),
    warnings: reviewGains(radar, tx, rx),
  };
}

/** G and g of H ≈ b · G gᵀ, where each frame has its own b, by alternating least squares. */
function factorize(frames: ComplexMatrix[]): { rx: ComplexVector; tx: ComplexVector } {
  const strongest = <V extends ComplexVector>(vectors: V[]): V =>
    vectors.reduce((best, vector) => (energy(vector) > energy(best) ? vector : best));
  const reference = strongest(frames);
  const mean = zeroMatrix(reference.rows, reference.columns);
  for (const frame of frames) {
    addScaled(mean, scale(dot(frame, reference), 1 / energy(reference)), frame);
  }
  let tx = normalize(strongest(rowsOf(mean)));
  const rx = zeros(mean.rows);
  for (let i = 0; i < POWER_ITERATIONS; i++) {
    rowsOf(mean).forEach((row, r) => ({ re: rx.re[r], im: rx.im[r] } = dot(tx, row)));
    tx = normalize(combineRows(mean, { re: rx.re, im: rx.im.map((part) => -part) }));
  }
  return { rx: normalize(rx), tx };
}

/** Scaled to a mean power of 1, and turned so that the first sound channel has no phase. */
function normalize(gains: ComplexVector): ComplexVector {
  const meanPower = energy(gains) / gains.re.length;
  const sound = indices(gains.re.length).find((i) => power(elementAt(gains, i)) > meanPower / 10);
  const { re, im } = elementAt(gains, sound ?? 0);
  return modulate(gains, () => scale(conjugate(phasor(Math.atan2(im, re))), meanPower ** -0.5));
}

const rowsOf = (matrix: ComplexMatrix): ComplexVector[] =>
  indices(matrix.rows).map((row) => rowOf(matrix, row));

const outer = (a: ComplexVector, b: ComplexVector): ComplexMatrix =>
  matrixFrom(a.re.length, b.re.length, (i, j) => multiply(elementAt(a, i), elementAt(b, j)));

const hasPower = (matrix: ComplexMatrix, column: number): boolean =>
  rowsOf(matrix).some((row) => power(elementAt(row, column)) > 0);

const withoutRow = (matrix: ComplexMatrix, row: number): ComplexMatrix =>
  matrixFrom(matrix.rows - 1, matrix.columns, (i, j) =>
    elementAt(matrix, (i < row ? i : i + 1) * matrix.columns + j),
  );
