import type { Float } from "../../kernels/fit.js";
import { fromDb, toDb } from "../../math/scalar.js";
import type { SignalModel } from "../../radar/model.js";
import { channelPowers } from "../../radar/search-area.js";

/**
 * An echo of N chirps is subtracted in f32 to about 2⁻²⁵ · N/4 of its amplitude. That is −120 dB at
 * 128 chirps and −90 dB at 4,096. The recorded street and laboratory span 60 dB.
 */
const MAX_RANGE = fromDb(90);
/** f32 ends at ±380 dB, and the kernels multiply up to four powers of channels. */
const [MAX_NOISE_DB, MAX_CHANNEL_DB] = [300, 60];

/** The type in which a frame's echoes are fitted across bins: f32, wherever its rounding cannot show. */
export function floatFor(model: SignalModel, peakEnergy: number, noisePower: number): Float {
  const { tx, rx } = channelPowers(model);
  const fits =
    Math.abs(toDb(noisePower)) < MAX_NOISE_DB &&
    [tx, rx].every((powers) => Math.abs(toDb(Math.max(...powers))) < MAX_CHANNEL_DB);
  return fits && peakEnergy < MAX_RANGE * noisePower ? "f32" : "f64";
}
