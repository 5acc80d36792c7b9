// From one search of a bin to single targets, strongest first.
import { scale } from "../../math/complex.js";
import { sum } from "../../math/scalar.js";
import { confineDoppler, type Area, type Point } from "../../radar/search-area.js";
import { PRECISION } from "../order/order-rule.js";
import { MAX_PEAKS, type Peak } from "../search/search.js";
import { inFullestBand } from "./bands.js";
import type { Candidate, Component } from "./component.js";
import { mayBeCoupled } from "./groups.js";
import { polish } from "./polish.js";
import type { FitState } from "./state.js";

/** One search yields targets down to this share of its highest. Weaker ones wait for a refit. */
const BATCH_SHARE = 0.25;
/** A peak just outside the area ranks by this share of its energy, so it loses to an exact alias. */
const OUTSIDE_HANDICAP = 0.97;
/** A neighbour can have taken in this share of a target, which only a joint refit gives back. */
export const COUPLED_SHARE = 0.5;
/** A run of up to so many candidates that explains this share of the residual is no noise. */
const [MAX_CROWD, CROWDED_SHARE] = [6, 0.7];

/** A peak that waits its turn, with the most energy that it can have. */
interface Entry extends Peak {
  /** Set if it was polished on the residual as that is now. */
  polished: Candidate | undefined;
}

const entryOf = ({ u, v, dopplerRad }: Point, energy: number, polished?: Candidate): Entry => ({
  u,
  v,
  dopplerRad,
  energy,
  polished,
});

/**
 * The peaks of one search of a bin. The caller subtracts each that it takes, so sidelobes have
 * collapsed by the time their turn comes. A peak is polished only when its grid value, raised by the worst scalloping, could make it the
 * strongest one left.
 */
export class Candidates {
  /** The bin that holds the samples: the searched one, or the spare one after a subtraction. */
  samples: number;
  readonly #state: FitState;
  readonly #bin: number;
  readonly #floor: number;
  /** Highest first. */
  readonly #queue: Entry[] = [];
  /**
   * Only where an alias can pass for a target does the exact order matter: under high sidelobes, or
   * when a peak on the area's edge may be the slope of something outside.
   */
  readonly #mayHoldAlias: boolean;

  constructor(state: FitState, bin: number) {
    const { search, tables } = state;
    const { peaks, floor } = findPeaks(state, bin);
    let mayHoldAlias = search.hasHighSidelobes;
    for (const peak of peaks) {
      this.#queue.push(entryOf(peak, peak.energy / search.scalloping));
      mayHoldAlias ||=
        isOutside(tables.area, peak.dopplerRad - search.stepRad) ||
        isOutside(tables.area, peak.dopplerRad + search.stepRad);
    }
    this.samples = bin;
    this.#state = state;
    this.#bin = bin;
    this.#floor = floor;
    this.#mayHoldAlias = mayHoldAlias;
  }

  get isEmpty(): boolean {
    return this.#queue.length === 0 || this.#queue[0].energy <= this.#floor * OUTSIDE_HANDICAP;
  }

  /** The strongest one left. */
  next(): Candidate | undefined {
    const state = this.#state;
    const queue = this.#queue;
    const { area } = state.tables;
    while (!this.isEmpty) {
      const entry = queue.shift()!;
      const candidate =
        entry.polished ?? polish(state, this.#bin, entry, this.#floor, this.samples);
      if (candidate.energy <= this.#floor) continue;
      const handicap = isOutside(area, candidate.dopplerRad) ? OUTSIDE_HANDICAP : 1;
      const energy = candidate.energy * handicap;
      const isExact = this.#mayHoldAlias || candidate.u === area.u[0] || candidate.u === area.u[1];
      const leadNeeded = isExact ? 1 : state.search.scalloping ** 2;
      if (queue.length === 0 || energy >= leadNeeded * queue[0].energy) {
        return state.spread ? inFullestBand(state, candidate, this.samples) : candidate;
      }
      let rank = 1;
      while (rank < queue.length && queue[rank].energy > energy) rank++;
      queue.splice(rank, 0, entryOf(candidate, energy, candidate));
    }
    return undefined;
  }

  /** Takes a candidate out of the samples on which the next ones are polished. */
  subtract(candidate: Component): void {
    const { residual } = this.#state;
    if (this.samples !== residual.spare) residual.copyToSpare(this.samples);
    this.samples = residual.spare;
    residual.addAt(this.samples, candidate, scale(candidate.amplitude, -1));
    for (const entry of this.#queue) entry.polished = undefined;
  }
}

const isOutside = (area: Area, dopplerRad: number): boolean =>
  confineDoppler(area, dopplerRad) !== dopplerRad;

/** The lengths of the runs of first peaks that explain most of a bin with few. Noise does not. */
export function crowdedRuns(state: FitState, bin: number, energies: number[]): number[] {
  const counts = energies
    .slice(0, Math.min(MAX_CROWD, state.order.sampleCount / 4))
    .map((_, i) => i + 1);
  const least = CROWDED_SHARE * state.residual.energies[bin];
  return counts.filter((count) => count > 1 && sum(energies.slice(0, count)) > least);
}

/** The grid's peaks that could be targets, and the least energy that such a target has. */
function findPeaks(state: FitState, bin: number): { peaks: Peak[]; floor: number } {
  const { search } = state;
  const required = state.requiredDrop(bin) * (state.bins[bin].held > 0 ? COUPLED_SHARE : 1);
  const crowdedPeak = (state.residual.energies[bin] * search.scalloping) / MAX_PEAKS;
  // Unless a crowd can mask its own highest peak, nothing under a lone target's worth matters.
  const highest = state.scan(bin, required < crowdedPeak ? required * search.scalloping : 0);
  const batchFloor = BATCH_SHARE * highest;
  const mayBeCrowded = highest > crowdedPeak;
  if (required > batchFloor && mayBeCrowded) {
    const peaks = search.peaksAbove(batchFloor * search.scalloping);
    const energies = peaks.map(({ energy }) => energy);
    if (payTogether(state, bin, energies) || crowdedRuns(state, bin, energies).length > 0) {
      return { peaks, floor: batchFloor };
    }
  }
  const floor = Math.max(batchFloor, required);
  if (highest <= floor * search.scalloping) return { peaks: [], floor };
  const peaks = search.peaksAbove(floor * search.scalloping);
  const lone = state.requiredDrop(bin) * search.scalloping;
  if (mayBeCrowded || floor * search.scalloping >= lone) return { peaks, floor };
  const known = state.around(bin);
  const mayPay = (peak: Peak): boolean =>
    peak.energy > lone || known.some((echo) => mayBeCoupled(state, echo, peak));
  return { peaks: peaks.filter(mayPay), floor };
}

/** Whether the first few peaks would be significant as a run, at a typical scalloping loss. */
function payTogether(state: FitState, bin: number, energies: number[]): boolean {
  let [rss, count, margin] = [state.residual.energies[bin], state.countIn(bin), 0];
  return energies.some((energy) => {
    const rssBefore = rss;
    rss -= energy / Math.sqrt(state.search.scalloping);
    margin += state.order.likelihoodMargin(rssBefore, rss, ++count);
    return margin > 0;
  });
}

/** The one target that explains most of a bin, whether or not it is significant. */
export function strongestIn(state: FitState, bin: number): Candidate | undefined {
  if (!(state.residual.energies[bin] > PRECISION)) return undefined;
  const floor = state.scan(bin);
  return state.search
    .peaksAbove(floor * state.search.scalloping)
    .slice(0, MAX_CROWD)
    .map((peak) => polish(state, bin, peak, floor))
    .sort((a, b) => b.energy - a.energy)
    .find(({ energy }) => energy > 0);
}
