// From ADC samples to a clean cube. Each step leaves the frame as it is unless it finds its fault.
import type { Warning } from "../contract/warnings.js";
import { conjugate, elementAt, matrixFrom, type ComplexMatrix } from "../math/complex.js";
import type { Cube } from "../radar/cube.js";
import type { RawFrame } from "../radar/raw-frame.js";
import { measureOffsets, removeOffsets } from "./adc-offset.js";
import { findBursts, hasBursts } from "./bursts.js";
import { findClipping, restoreClipping } from "./clipping.js";
import { countSamples, fillGaps } from "./gaps.js";
import { correctImbalance, measureImbalance } from "./iq-imbalance.js";
import type { RangePlan } from "./range-compression.js";
import { roughProfile } from "./range-profile.js";
import { copyOfFrame, rowSamples } from "./rows.js";
import type { SampleScan } from "./scan.js";

/** Shares of the samples that were received, from 0 to 1. */
export interface SampleQuality {
  interferedShare: number;
  clippedShare: number;
}

export interface CleanFrame {
  /** The samples, with those that were clipped or hit by bursts replaced. */
  mended: RawFrame;
  warnings: Warning[];
  /** Absent where the samples cannot be judged. */
  quality?: SampleQuality;
}

/** A shorter chirp has too few samples to tell a burst from the rest. */
const MIN_SAMPLES = 32;

/**
 * Undoes a front end's faults, the last one first: clipping, bursts, the ADC's offset and the I/Q
 * image. It works on `cube` in place, and leaves `recorded` as it is.
 * @param cube The range FFT of `recorded`.
 * @param code [tx][chirp]
 */
export function cleanFrame(
  recorded: RawFrame,
  scan: SampleScan,
  cube: Cube,
  plan: RangePlan,
  code: ComplexMatrix,
): CleanFrame {
  const { rows, chirps } = scan;
  let raw = recorded;
  const isStuck = scan.low.value === scan.high.value;
  if (raw.sampleCount < MIN_SAMPLES || isStuck || isPadded(raw, rows)) {
    return { mended: raw, warnings: [] };
  }

  const clipping = findClipping(raw, scan);
  if (clipping.gaps.length > 0) {
    raw = copyOfFrame(raw);
    restoreClipping(raw, rows, clipping);
    plan.compress(raw, cube);
  }

  let profile = roughProfile(cube, rows);
  const bursts = hasBursts(raw, chirps, cube, profile) ? findBursts(raw, chirps) : [];
  if (bursts.length > 0) {
    if (raw === recorded) raw = copyOfFrame(raw);
    fillGaps(raw, rows, bursts, (_, estimate = 0) => estimate);
    plan.compress(raw, cube);
    profile = roughProfile(cube, rows);
  }

  const response = plan.constantResponse;
  const offsets = measureOffsets(cube, raw.isReal ? withConjugate(code) : code, rows, response);
  if (offsets !== undefined) removeOffsets(cube, offsets, rows, response);

  const imageRatios = raw.isReal ? undefined : measureImbalance(cube, profile);
  if (imageRatios !== undefined) correctImbalance(cube, imageRatios);

  const sampleCount = rows.length * raw.sampleCount;
  const quality = {
    interferedShare: countSamples(bursts) / sampleCount,
    clippedShare: countSamples(clipping.gaps) / sampleCount,
  };
  return { mended: raw, quality, warnings: describe(quality, bursts.length, raw.chirpCount) };
}

/** Zeros after the last sample are no converter's output, and the step to them is no burst. */
function isPadded(raw: RawFrame, liveRows: readonly number[]): boolean {
  const isZero = (value: number): boolean => value === 0;
  return liveRows.every((row) => rowSamples(raw, row).subarray(-4).every(isZero));
}

/** In real samples an echo near bin 0 meets its own mirror, which carries the conjugate code. */
function withConjugate(code: ComplexMatrix): ComplexMatrix {
  return matrixFrom(2 * code.rows, code.columns, (m, n) => {
    const weight = elementAt(code, (m >> 1) * code.columns + n);
    return m % 2 === 0 ? weight : conjugate(weight);
  });
}

function describe(quality: SampleQuality, hitCount: number, chirpCount: number): Warning[] {
  const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
  const warnings: Warning[] = [];
  if (quality.interferedShare > 0) {
    const message =
      `Bursts, as from another radar, hit ${percent(quality.interferedShare)} of the samples, in ` +
      `${hitCount} of ${chirpCount} chirps. They were replaced by estimates from the other ` +
      `samples. If weak targets go missing, move the ramp's band or its timing.`;
    warnings.push({ code: "INTERFERENCE", message });
  }
  if (quality.clippedShare > 0) {
    const message =
      `${percent(quality.clippedShare)} of the samples lie at the limits of the ADC. They were ` +
      `restored as far as the others allow, but ghosts may remain at multiples of a strong ` +
      `echo's range. Lower the receiver's gain or the transmit power.`;
    warnings.push({ code: "CLIPPING", message });
  }
  return warnings;
}
