// Takes the channels' delays out of a cube. A path that shows an echo d bins farther has multiplied
// the samples of a chirp by
//
//     exp(j2π d (n − middle) / L) · exp(−j2π f_b δ)
//
// for an FFT of length L, the delay δ in seconds and the echo's beat frequency f_b. The ramp commutes
// with the window, so an inverse FFT gives samples from which it divides out exactly. Working on the
// cube lets cleaning see the samples as the ADC gave them, and serves frames that come compressed.
import { SlowtimeError } from "../contract/errors.js";
import type { RowFft } from "../kernels/range.js";
import type { Floats } from "../math/floats.js";
import { indices, TWO_PI } from "../math/scalar.js";
import { binMatrix, type Cube } from "../radar/cube.js";
import { chirpDelays, hasDelays } from "../radar/delays.js";
import type { Radar, RadarSettings } from "../radar/radar.js";
import { SPEED_OF_LIGHT_MPS } from "../radar/units.js";
import { readTile, TILE_STRIDE, tileFft, tilesOf, writeTile } from "./tiles.js";

/** The main lobe of a Hann window. */
const ECHO_BINS = 4;
/** Rows whose delays agree to this share their tables. */
const STEPS_PER_BIN = 1e6;

/** The same radar for data whose channels are aligned. */
export function withoutDelays(radar: Radar): Radar {
  if (!hasDelays(radar)) return radar;
  const { tx, rx } = radar.settings.calibration!;
  return { ...radar, settings: { ...radar.settings, calibration: { tx, rx } } };
}

/** f_b δ in radians, for an echo in bin 1 and a delay of one bin. 0 for a radar without units. */
export function turnPerBinRad({ chirpSlopeHzPerS = 0, rangeBinM = 0 }: RadarSettings): number {
  return TWO_PI * chirpSlopeHzPerS * ((2 * rangeBinM) / SPEED_OF_LIGHT_MPS) ** 2;
}

/**
 * Aligns the cube in place. What leaves one end of the spectrum enters at the other, as in the FFT.
 * @param fftLength More than the cube's bins only for real samples, whose spectrum is mirrored.
 */
export function removeDelays(radar: Radar, cube: Cube, fftLength = cube.binCount): void {
  if (!hasDelays(radar)) return;
  const { rxDelayBins } = radar.settings.calibration!;
  const ofChirps = chirpDelays(radar);
  const delayOf = (column: number): number => {
    const ofRx = rxDelayBins?.[Math.floor(column / cube.chirpCount)] ?? 0;
    return Math.round((ofRx + ofChirps[column % cube.chirpCount]) * STEPS_PER_BIN) / STEPS_PER_BIN;
  };
  const tiles = tilesOf(cube).map((tile) => {
    const columnsByDelay = new Map<number, number[]>();
    for (let column = tile.start; column < tile.end; column++) {
      const delayBins = delayOf(column);
      if (!columnsByDelay.has(delayBins)) columnsByDelay.set(delayBins, []);
      columnsByDelay.get(delayBins)!.push(2 * (column - tile.start));
    }
    return { tile, columnsByDelay };
  });
  checkRoom(
    cube,
    tiles.flatMap(({ columnsByDelay }) => [...columnsByDelay.keys()]),
  );

  const fft = tileFft(fftLength, cube.samples);
  fft.weights.fill(1 / fftLength);
  for (const { tile, columnsByDelay } of tiles) {
    readTile(fft, cube, tile);
    for (const [delayBins, columns] of columnsByDelay) {
      if (delayBins !== 0) shiftRows(fft, radar.settings, cube, columns, delayBins);
    }
    writeTile(fft, cube, tile);
  }
}

function checkRoom({ binCount }: Cube, delaysBins: number[]): void {
  const longest = delaysBins.reduce((most, delay) => Math.max(most, Math.abs(delay)), 0);
  const needed = 2 * Math.ceil(longest) + ECHO_BINS;
  if (binCount >= needed) return;
  throw new SlowtimeError(
    "SHAPE_MISMATCH",
    `Removing the calibration's delays takes at least ${needed} range bins, but the data has ` +
      `${binCount}. Send the whole frame. If its channels are aligned already, leave ` +
      `calibration.txDelayBins and rxDelayBins out.`,
  );
}

/** @param columns Where the rows of one delay begin in the tile that `fft` holds. */
function shiftRows(
  fft: RowFft,
  settings: RadarSettings,
  cube: Cube,
  columns: readonly number[],
  delayBins: number,
): void {
  const { size, laneCount, factors } = fft;
  const middle = (size / (settings.input.rangeOversampling ?? 1) - 1) / 2;
  const stepRad = (-TWO_PI * delayBins) / size;
  // The padding's second half lies before the samples.
  const wrapsAt = Math.min(size, Math.ceil(middle + size / 2));
  const [ramp, turns] = factors;
  fillRamp(ramp.subarray(0, 2 * wrapsAt), -middle * stepRad, stepRad);
  fillRamp(ramp.subarray(2 * wrapsAt), (wrapsAt - size - middle) * stepRad, stepRad);
  fillRamp(turns, 0, turnPerBinRad(settings) * delayBins);
  for (let first = 0; first < columns.length; first += laneCount) {
    const starts = columns.slice(first, first + laneCount);
    fft.load(starts, TILE_STRIDE, cube.binCount);
    // The FFT would hide which sample is not finite. This throws, and names it.
    if (!fft.extremes.every(Number.isFinite)) {
      for (const bin of indices(cube.binCount)) binMatrix(cube, bin);
    }
    fft.mirror();
    fft.inverse();
    fft.multiply(ramp, size);
    fft.forward();
    fft.multiply(turns, cube.binCount);
    fft.store(starts, TILE_STRIDE, cube.binCount);
  }
}

/** exp(j (startRad + n · stepRad)), interleaved. */
function fillRamp(values: Floats, startRad: number, stepRad: number): void {
  const [stepRe, stepIm] = [Math.cos(stepRad), Math.sin(stepRad)];
  let re = Math.cos(startRad);
  let im = Math.sin(startRad);
  for (let i = 0; i < values.length; i += 2) {
    values[i] = re;
    values[i + 1] = im;
    const nextRe = re * stepRe - im * stepIm;
    im = re * stepIm + im * stepRe;
    re = nextRe;
  }
}
