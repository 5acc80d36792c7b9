import { SlowtimeError } from "../contract/errors.js";
import { LIMITS } from "../contract/limits.js";
import { zeroMatrix } from "../math/complex.js";
import type { Floats } from "../math/floats.js";
import { Random } from "../math/random.js";
import type { Cube } from "./cube.js";
import { hasDelays } from "./delays.js";
import { addEcho } from "./model.js";
import type { Radar } from "./radar.js";
import { scatterersByBin, type Scene } from "./scene.js";

export interface Simulation extends Scene {
  /** By default, just enough for the farthest target. */
  rangeBinCount?: number;
  /** The same seed gives the same noise. 0 by default. */
  seed?: number;
}

/** One range-compressed frame in double precision. Each target's echo lies in its own bin alone. */
export function simulate(radar: Radar, simulation: Simulation): Cube {
  return simulateInto(radar, simulation, (length) => new Float64Array(length));
}

/** The same frame, rounded to the precision of the array that `createSamples` returns. */
export function simulateInto(
  radar: Radar,
  simulation: Simulation,
  createSamples: (length: number) => Floats,
): Cube {
  checkNoDelays(radar);
  const { rxCount, chirpCount } = radar;
  const bins = scatterersByBin(radar, simulation);
  const lastBin = Math.max(0, ...bins.keys());
  const { noisePower, rangeBinCount: binCount = lastBin + 1, seed = 0 } = simulation;
  checkBinCount(radar, binCount, lastBin);

  const random = new Random(seed);
  const samples = createSamples(2 * binCount * rxCount * chirpCount);
  const echo = zeroMatrix(rxCount, chirpCount);
  for (let bin = 0, at = 0; bin < binCount; bin++) {
    echo.re.fill(0);
    echo.im.fill(0);
    for (const target of bins.get(bin) ?? []) addEcho(echo, radar, target);
    for (let i = 0; i < echo.re.length; i++) {
      const noise = random.gaussian(noisePower);
      samples[at++] = echo.re[i] + noise.re;
      samples[at++] = echo.im[i] + noise.im;
    }
  }
  return { binCount, rxCount, chirpCount, samples };
}

/** Decoding removes delays and `estimate` does not, so no one frame would be right for both. */
function checkNoDelays(radar: Radar): void {
  if (!hasDelays(radar)) return;
  throw new SlowtimeError(
    "INVALID_RADAR",
    "This simulator keeps each echo in one range bin, so it cannot show the calibration's delays. " +
      "Leave txDelayBins and rxDelayBins out, here and where the frame is read, or simulate a " +
      "physical scene.",
  );
}

function checkBinCount(radar: Radar, binCount: number, lastBin: number): void {
  if (!Number.isInteger(binCount) || binCount <= lastBin) {
    throw new SlowtimeError(
      "INVALID_FIELD",
      `rangeBinCount is ${binCount}, but the scene needs bins 0 … ${lastBin}. ` +
        `Give a whole number from ${lastBin + 1}, or leave it out.`,
    );
  }
  const complex64Bytes = 8 * radar.rxCount * radar.chirpCount;
  const most = Math.min(LIMITS.rangeBins, Math.floor(LIMITS.frameBytes / complex64Bytes));
  if (binCount > most) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `${binCount} range bins are past the limit of ${LIMITS.rangeBins} bins and ` +
        `${LIMITS.frameBytes} bytes a frame. Keep rangeBinCount to ${most} for this radar.`,
    );
  }
}
