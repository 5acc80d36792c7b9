import { SlowtimeError } from "../../contract/errors.js";
import { isRawInput } from "../../contract/input.js";
import { LIMITS } from "../../contract/limits.js";
import type { Radar } from "../radar.js";
import { SPEED_OF_LIGHT_MPS } from "../units.js";

/** A radar's ramps and their sampling, in physical units. */
export interface Waveform {
  /** At the middle of a chirp's samples. */
  readonly carrierHz: number;
  readonly wavelengthM: number;
  readonly slopeHzPerS: number;
  readonly chirpPeriodS: number;
  readonly samplePeriodS: number;
  readonly sampleCount: number;
  readonly isReal: boolean;
}

const UNITS = ["carrierHz", "chirpPeriodS", "rangeBinM", "chirpSlopeHzPerS"] as const;

/**
 * The samples span a sweep of B = c / (2 · range resolution), which takes B / slope.
 * @param samples The scene's samples a chirp, if it gives them.
 */
export function waveformOf(radar: Radar, samples: number | undefined): Waveform {
  const { carrierHz, chirpPeriodS, rangeBinM, chirpSlopeHzPerS, input } = radar.settings;
  if (!carrierHz || !chirpPeriodS || !rangeBinM || !chirpSlopeHzPerS) {
    const missing = UNITS.filter((field) => radar.settings[field] === undefined);
    throw new SlowtimeError(
      "INVALID_RADAR",
      `A physical scene needs the radar's units. Give it ${missing.join(", ")}.`,
    );
  }
  const sweepHz = SPEED_OF_LIGHT_MPS / (2 * rangeBinM * (input.rangeOversampling ?? 1));
  const samplingS = sweepHz / chirpSlopeHzPerS;
  // A front end may sample without a pause, and its units may be rounded.
  if (samplingS > 1.01 * chirpPeriodS) {
    throw new SlowtimeError(
      "INVALID_RADAR",
      `rangeBinM needs a sweep of ${sweepHz.toPrecision(3)} Hz. At chirpSlopeHzPerS that takes ` +
        `${samplingS.toPrecision(3)} s, longer than chirpPeriodS. Check the slope: 1 MHz/µs is 1e12.`,
    );
  }
  const sampleCount = countSamples(radar, samples);
  return {
    carrierHz,
    wavelengthM: SPEED_OF_LIGHT_MPS / carrierHz,
    slopeHzPerS: chirpSlopeHzPerS,
    chirpPeriodS,
    samplePeriodS: samplingS / sampleCount,
    sampleCount,
    isReal: input.real,
  };
}

function countSamples(radar: Radar, given: number | undefined): number {
  const { input } = radar.settings;
  const oversampling = input.rangeOversampling ?? 1;
  const implied = input.samples && Math.round(input.samples / oversampling);
  const count = given ?? implied;
  if (count === undefined || count < 2) {
    const detail = "The samples a chirp are not known. Give the scene's samples, 2 or more.";
    throw new SlowtimeError("INVALID_FIELD", detail);
  }
  if (implied !== undefined && count !== implied) {
    const detail = `The scene has ${count} samples a chirp, but input.samples means ${implied}.`;
    throw new SlowtimeError("INVALID_FIELD", `${detail} Leave the scene's out.`);
  }
  const fftLength = count * oversampling;
  if (!isRawInput(input) && Math.abs(fftLength - Math.round(fftLength)) > 1e-4 * fftLength) {
    throw new SlowtimeError(
      "INVALID_FIELD",
      `${count} samples at an input.rangeOversampling of ${oversampling} make ${fftLength} bins. ` +
        `Choose them so that the number is whole.`,
    );
  }
  const binCount = Math.round(input.real ? count / 2 : fftLength);
  const bytes = 8 * binCount * radar.rxCount * radar.chirpCount;
  if (binCount > LIMITS.rangeBins || bytes > LIMITS.frameBytes) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `${count} samples a chirp make a frame of ${binCount} range bins and ${bytes} bytes, past ` +
        `the limit of ${LIMITS.rangeBins} bins and ${LIMITS.frameBytes} bytes. Take fewer.`,
    );
  }
  return count;
}

/** Whether the receiver's filter passes an echo: 0 … f_s for complex samples, and half for real. */
export function isInBand(waveform: Waveform, rangeM: number): boolean {
  const beatHz = (2 * rangeM * waveform.slopeHzPerS) / SPEED_OF_LIGHT_MPS;
  return beatHz * waveform.samplePeriodS < (waveform.isReal ? 0.5 : 1);
}
