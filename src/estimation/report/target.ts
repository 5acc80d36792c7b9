import type { Target } from "../../contract/targets.js";
import { toDb, TWO_PI } from "../../math/scalar.js";
import { describeBounds } from "../../radar/crb.js";
import type { Radar } from "../../radar/radar.js";
import { azimuthDegOf } from "../../radar/search-area.js";
import { mpsPerRad } from "../../radar/units.js";
import type { Located } from "./merge.js";

/** The usual share of a chirp's period that is sampled, for a radar that does not give its slope. */
const SAMPLED_SHARE = 0.8;

/** A detection in the user's units. */
export function describeTarget(radar: Radar, { detection, fit, rangeBinOffset }: Located): Target {
  const { u, dopplerRad, amplitude } = detection;
  const { rangeBin, noisePower } = fit;
  const { rangeBinM, carrierHz, chirpSlopeHzPerS } = radar.settings;
  const rateScale = mpsPerRad(radar.settings);
  const [bounds, errors] = [detection.bounds, detection.errors].map((variances) =>
    describeBounds(u, { u: variances.u ?? Infinity, dopplerRad: variances.dopplerRad ?? Infinity }),
  );
  const times = (value: number | null, factor: number): number | null =>
    value === null ? null : value * factor;
  const target: Target = {
    rangeBin,
    rangeBinOffset,
    azimuthDeg: radar.area.apertureLambda > 0 ? azimuthDegOf(u) : null,
    dopplerRad,
    amplitude,
    ...bounds,
    azimuthErrorDeg: errors.azimuthStdDeg,
    noisePower,
    snrDb: toDb(Math.max(detection.snr, 1e-30)),
  };
  if (rangeBinM !== undefined) {
    // The Doppler shift adds to the beat frequency: ω/2π bins, times the share that is sampled.
    const knowsShift = rateScale !== undefined && chirpSlopeHzPerS !== undefined;
    const shiftM = knowsShift ? (dopplerRad * rateScale * carrierHz!) / chirpSlopeHzPerS : 0;
    const oversampling = radar.settings.input.rangeOversampling ?? 1;
    const unknownBins = knowsShift ? 0 : (SAMPLED_SHARE * oversampling * dopplerRad) / TWO_PI;
    const inMetres = (variance: number | null, biasBins = 0): number | null =>
      variance === null ? null : Math.sqrt(variance + biasBins ** 2) * rangeBinM;
    target.rangeM = (rangeBin + rangeBinOffset) * rangeBinM - shiftM;
    target.rangeStdM = inMetres(detection.bounds.rangeBin);
    target.rangeErrorM = inMetres(detection.errors.rangeBin, unknownBins);
  }
  if (rateScale !== undefined) {
    target.rangeRateMps = dopplerRad * rateScale;
    target.rangeRateStdMps = times(bounds.dopplerStdRad, rateScale);
    target.rangeRateErrorMps = times(errors.dopplerStdRad, rateScale);
  }
  return target;
}
