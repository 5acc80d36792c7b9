import type { Point } from "../../radar/search-area.js";
import type { Signatures } from "../solver/signatures.js";

/** Below this share of the highest transmit gain an angle is a null, and is skipped. */
export const NULL_GAIN = 1e-6;
/** Below this share of a signature left by `removeStatic`, f32 cannot normalize it. */
export const NOTCH_GAIN = 1e-3;
/** Five equal targets in a beam of 64 chirps mask each other down to this share of the threshold. */
export const MASKED_SHARE = 0.6;
/** How many peaks one search can return. */
export const MAX_PEAKS = 24;

/** A local maximum of the matched filter. */
export interface Peak extends Point {
  /** |sᴴx|²/‖s‖²: by how much one target there lowers the bin's energy. */
  energy: number;
}

/** Finds where in an area one more echo would explain most of a bin. The solver refines that. */
export interface Search {
  /** The least share of a peak's energy that the search sees of it. */
  readonly scalloping: number;
  /** The highest ‖s‖² of any angle. */
  readonly peakGain: number;
  /** How far in Doppler a peak can be from where it is found. */
  readonly stepRad: number;
  /** Whether an alias can pass for a target. */
  readonly hasHighSidelobes: boolean;
  readonly byteLength: number;
  /** Takes on the chirp weights that the signatures have now. It costs a few searches. */
  follow(signatures: Signatures): void;
  /**
   * Searches a bin of the given energy, and returns the energy of its highest peak.
   * @param bin Rows of packs, as `Residual.narrowed` gives them.
   * @param byBeam Whether to leave out peaks that are far from standing above their own beam's noise.
   * @param floor An energy under which the caller has no use for peaks, so that they may be rough.
   */
  scan(bin: Float32Array, binEnergy: number, byBeam?: boolean, floor?: number): number;
  /** The last scan's highest peaks above an energy, highest first. */
  peaksAbove(floor: number): Peak[];
}
