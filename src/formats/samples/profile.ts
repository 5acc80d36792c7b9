// The range profile of a few chirps, which shows whether their samples are in order.
import type { Floats } from "../../math/floats.js";
import { fromDb, sum } from "../../math/scalar.js";
import { RangePlan } from "../../signal/range-compression.js";

/** A shorter chirp has too few bins to tell ghosts from echoes. */
export const MIN_PROFILE_SAMPLES = 32;

/**
 * The power in each bin, summed over rows.
 * @param samples Complex rows of `sampleCount` samples, one after the other.
 */
export function rangeProfile(samples: Floats, sampleCount: number): Float64Array {
  const chirpCount = samples.length / (2 * sampleCount);
  const rows = { chirpCount, rxCount: 1, sampleCount, isReal: false, samples };
  const spectra = RangePlan.of(sampleCount, "hann").compress(rows).samples;
  const profile = new Float64Array(sampleCount);
  for (let k = 0, at = 0; k < sampleCount; k++) {
    let power = 0;
    for (const end = at + 2 * chirpCount; at < end; at++) power += spectra[at] * spectra[at];
    profile[k] = power;
  }
  // The floor keeps rounding errors in noise-free data from counting as evidence.
  const floor = (fromDb(-60) * sum(profile)) / sampleCount;
  return profile.map((power) => power + floor);
}

/**
 * Σ ln(power): for Gaussian bins, the negative log-likelihood of one spectrum. A wrong order copies
 * each echo to ghost ranges, so the right one has the least.
 */
export function spreadOf(profile: Float64Array): number {
  let spread = 0;
  for (let k = 0; k < profile.length; k++) spread += Math.log(profile[k]);
  return spread;
}

/** On a static scene without structure, two orders differ by about √(2N / RX). This is thrice that. */
export const chanceOfSparsity = (sampleCount: number, rxCount: number): number =>
  3 * Math.sqrt((2 * sampleCount) / rxCount);
