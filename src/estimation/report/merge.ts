// Where bins were fitted on their own, a target that spreads over several was found in each. This
// makes them one target again.
import { isRawInput, type RangeWindow } from "../../contract/input.js";
import { power } from "../../math/complex.js";
import { clamp, TWO_PI } from "../../math/scalar.js";
import type { Radar } from "../../radar/radar.js";
import { angleCells, cellsInDoppler } from "../../radar/search-area.js";
import type { BinFit, Detection } from "../bin-fit.js";

/** A detection with its place in range. */
export interface Located {
  detection: Detection;
  fit: BinFit;
  magnitude: number;
  rangeBinOffset: number;
}

/** Detections agree within this many standard errors plus a floor, but never beyond half a cell. */
const [AGREEMENT_SIGMAS, FLOOR_CELLS, MAX_AGREEMENT_CELLS] = [4.5, 0.1, 0.5];
/**
 * A frame that came range-compressed may be a whole FFT, around whose ends sidelobes wrap, or a part
 * of one. So only what is this much weaker than a target at the other end counts as its sidelobe.
 */
const DOUBTFUL_WRAP = 0.03;

interface WindowShape {
  /** The magnitude one bin from a centred peak, over the peak's. */
  neighbour: number;
  /** A bound on the magnitude x ≥ 1.5 bins from a target, over that in its strongest bin. */
  envelope: (x: number) => number;
}

const hannEnvelope = (x: number): number => 0.38 / (x * (x * x - 1));
const WINDOWS: Record<RangeWindow, WindowShape> = {
  hann: { neighbour: 0.5, envelope: hannEnvelope },
  hamming: { neighbour: 0.426, envelope: (x) => Math.max(hannEnvelope(x), 0.06 / x) },
  blackman: { neighbour: 0.595, envelope: (x) => (x < 3 ? 1.6 : 1) * hannEnvelope(x) },
  rectangular: { neighbour: 0, envelope: (x) => 0.5 / x },
};

export function locate(fits: readonly BinFit[]): Located[] {
  return fits.flatMap((fit) =>
    fit.detections.map((detection) => {
      const magnitude = Math.sqrt(power(detection.amplitude));
      return { detection, fit, magnitude, rangeBinOffset: detection.rangeBinOffset ?? 0 };
    }),
  );
}

/**
 * Keeps the detections that are peaks along range, and interpolates their range. One that agrees in
 * angle and Doppler with a stronger one is dropped if it is that one's neighbour, or no higher than
 * its sidelobes. So two peaks with a dip between them stay two targets.
 *
 * An echo that was fitted across bins can only be a sidelobe from beyond its run's ends.
 * @param binCount One past the frame's last bin.
 */
export function mergeRangeBins(
  radar: Radar,
  located: Located[],
  binCount: number,
  errorPower: number,
): Located[] {
  const profile = new RangeProfile(radar, located, binCount, errorPower);
  return located.flatMap((each) => {
    if (each.detection.rangeBinOffset !== undefined) return profile.isSidelobe(each) ? [] : [each];
    const before = profile.neighbour(each, -1) / each.magnitude;
    const after = profile.neighbour(each, +1) / each.magnitude;
    if (before >= 1 || after > 1 || profile.isSidelobe(each)) return [];
    return [{ ...each, rangeBinOffset: interpolate(before, after, profile.window) }];
  });
}

/** A frame's detections by range bin. */
class RangeProfile {
  readonly window: WindowShape;
  readonly #radar: Radar;
  readonly #errorPower: number;
  readonly #bins: Located[][];
  readonly #highest: number;
  /** Whether the frame is known to be a whole FFT, whose last bin neighbours its first. */
  readonly #wraps: boolean;

  constructor(radar: Radar, located: Located[], binCount: number, errorPower: number) {
    this.#errorPower = errorPower;
    const { input } = radar.settings;
    this.window = WINDOWS[input.window];
    this.#wraps = isRawInput(input) && !input.real;
    this.#radar = radar;
    this.#bins = Array.from({ length: binCount }, () => []);
    for (const each of located) this.#bins[each.fit.rangeBin].push(each);
    this.#highest = located.reduce((highest, each) => Math.max(highest, each.magnitude), 0);
  }

  /** The magnitude of the same target in the bin to one side, or 0. */
  neighbour(of: Located, side: -1 | 1): number {
    const isAcrossEnds = this.#bins[of.fit.rangeBin + side] === undefined;
    return isAcrossEnds && !this.#wraps ? 0 : (this.#find(of, side)?.magnitude ?? 0);
  }

  isSidelobe(of: Located): boolean {
    const period = this.#bins.length;
    const isFitted = of.detection.rangeBinOffset !== undefined;
    // What is left of the magnitude if the noise added four standard errors to it.
    const magnitude = of.magnitude * Math.max(0.3, 1 - 4 / Math.sqrt(2 * of.detection.snr));
    for (let distance = 2; distance < period; distance++) {
      // A DFT's sidelobes fall with the chord between two bins on its circle, not with the arc.
      const arc = Math.min(distance - 0.5, period / 2);
      // A fit that knew nothing of the circle has subtracted a sidelobe that may be out of step.
      const level = this.window.envelope(Math.max(1.5, chordOf(arc, period))) * (isFitted ? 2 : 1);
      if (level * this.#highest < magnitude) return false;
      for (const offset of [-distance, distance]) {
        const isDoubtful = !this.#wraps && this.#bins[of.fit.rangeBin + offset] === undefined;
        if (isFitted && !isDoubtful) continue;
        const least = magnitude / (isDoubtful ? Math.min(level, DOUBTFUL_WRAP) : level);
        const source = this.#find(of, offset, least);
        // Where sidelobes are detected, so is the main lobe beside its peak.
        if (source && (isFitted || this.neighbour(source, -1) + this.neighbour(source, +1) > 0))
          return true;
      }
    }
    return false;
  }

  /** The strongest detection above `least` that agrees with one, some bins around the circle. */
  #find(of: Located, offset: number, least = 0): Located | undefined {
    let strongest: Located | undefined;
    for (const other of this.#bins.at((of.fit.rangeBin + offset) % this.#bins.length) ?? []) {
      if (other === of || other.magnitude <= (strongest?.magnitude ?? least)) continue;
      if (agree(this.#radar, this.#errorPower, of.detection, other.detection)) strongest = other;
    }
    return strongest;
  }
}

function chordOf(arc: number, period: number): number {
  return (period / Math.PI) * Math.sin((Math.PI * arc) / period);
}

function agree(radar: Radar, errorPower: number, a: Detection, b: Detection): boolean {
  const { area } = radar;
  const [inAngle, inDoppler] = [
    angleCells(area, a, b),
    cellsInDoppler(area, a.dopplerRad - b.dopplerRad),
  ];
  if (Math.max(inAngle, inDoppler) > MAX_AGREEMENT_CELLS) return false;
  // Channel errors of ε move a target's neighbours in a crowded bin by about 2ε cells.
  const floor = FLOOR_CELLS + 2 * Math.sqrt(errorPower);
  const within = (cells: number, variance: number, cellsPerUnit: number): boolean =>
    cells <= floor + AGREEMENT_SIGMAS * Math.sqrt(variance) * cellsPerUnit;
  const squaredCells = ({ bounds: { uu, uv, vv } }: Detection): number =>
    (uu ?? 1) * area.apertureLambda ** 2 + 2 * uv * area.skew + (vv ?? 1) * area.heightLambda ** 2;
  return (
    within(
      inDoppler,
      (a.bounds.dopplerRad ?? 1) + (b.bounds.dopplerRad ?? 1),
      area.dwellChirps / TWO_PI,
    ) && within(inAngle, squaredCells(a) + squaredCells(b), 1)
  );
}

/**
 * A peak's offset in bins, from its neighbours' magnitudes over its own (0 where none was detected).
 * A tapered window's main lobe is nearly Gaussian: three points fix it, or two and its known width.
 */
function interpolate(before: number, after: number, window: WindowShape): number {
  const [larger, sign] = after > before ? [after, +1] : [before, -1];
  if (larger === 0) return 0;
  if (window.neighbour === 0) return (sign * larger) / (1 + larger);
  if (before > 0 && after > 0) return Math.log(before / after) / (2 * Math.log(before * after));
  return sign * clamp(0.5 - (0.5 * Math.log(larger)) / Math.log(window.neighbour), 0, 0.5) || 0;
}
