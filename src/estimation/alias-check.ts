// Under TDM, BPM or DDM, a target beyond the search area comes out as several ghosts inside it, all
// at one Doppler shift.
import { scale } from "../math/complex.js";
import { TWO_PI } from "../math/scalar.js";
import {
  confineDoppler,
  shareDoppler,
  widthOf,
  type Area,
  type Point,
} from "../radar/search-area.js";
import { PeakSearch } from "./peak-search.js";
import type { Plan } from "./plan.js";
import { POLISH_TOLERANCE, type Candidate } from "./polish.js";

/** The most targets that are tried in place of a group, and the cycles of RELAX that fit them. */
const [MAX_STAND_INS, CYCLES] = [3, 3];
/** A stand-in that is weaker than this beside another fits its channel errors, and proves nothing. */
const LEAST_SHARE = 0.1;

export class AliasCheck {
  readonly #plan: Plan;
  /** The plan's area over every Doppler shift. */
  readonly #wholeBand: Area;
  #search?: PeakSearch;

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#wholeBand = { ...plan.area, dopplerRad: [-Math.PI, Math.PI] };
  }

  get byteLength(): number {
    return this.#search?.byteLength ?? 0;
  }

  /**
   * Whether half as many targets or fewer, some outside the area, explain a group as well as it does.
   * @param group The targets of one Doppler shift by index, strongest first.
   */
  explain(group: number[]): boolean {
    const { fit, area, order } = this.#plan;
    if (widthOf(area.dopplerRad) >= TWO_PI) return false;
    const { targets, rss } = fit;
    const strongest = targets[group[0]];
    const noisePower = order.noisePower(rss, fit.componentCount);

    fit.setTargets(targets.filter((_, k) => !group.includes(k)));
    const rssWithout = fit.rss;
    for (const echo of fit.hidden) if (shareDoppler(area, echo, strongest)) fit.addToResidual(echo);
    // Subtracting a hidden echo can have raised the energy that the group then explained.
    const explained = Math.min(rssWithout, fit.rss) - rss;
    const share = 1 - POLISH_TOLERANCE - this.#errorShare(strongest, group.length);
    // Each extra target fits twice the noise power on average. Allow twice that.
    const needed = explained * share - 4 * (group.length - 1) * noisePower;
    const standIns = this.#fitFreely(Math.min(MAX_STAND_INS, group.length >> 1), fit.rss - needed);
    fit.setTargets(targets);

    const isInside = ({ dopplerRad }: Point): boolean =>
      [-TWO_PI, 0, TWO_PI].some(
        (turn) => confineDoppler(area, dopplerRad + turn) === dopplerRad + turn,
      );
    const least = LEAST_SHARE * Math.max(...standIns.map(({ energy }) => energy));
    return standIns.some((standIn) => standIn.energy > least && !isInside(standIn));
  }

  /** Up to `count` targets of any Doppler shift that bring the residual down to `rss`, or none. */
  #fitFreely(count: number, rss: number): Candidate[] {
    const plan = this.#plan;
    const { fit, model, radar } = plan;
    this.#search ??= new PeakSearch(model, this.#wholeBand, radar.settings.estimator.removeStatic);
    const search = this.#search;
    const subtract = (echo: Candidate): Candidate => {
      fit.addToResidual({ ...echo, amplitude: scale(echo.amplitude, -1) });
      return echo;
    };
    let found: Candidate[] = [];
    while (found.length < count) {
      // The strongest of the targets to come must explain its share of what is left.
      const least = (fit.rss - rss) / (count - found.length);
      const floor = Math.max(least, search.scan(fit.residual, fit.rss));
      const [best] = search
        .peaksAbove(floor * search.scalloping)
        .map((peak) => plan.polish(peak, floor, this.#wholeBand))
        .sort((a, b) => b.energy - a.energy);
      if (best === undefined) break;
      found.push(subtract(best));
      for (let cycle = 0; cycle < CYCLES && found.length > 1 && fit.rss > rss; cycle++) {
        found = found.map((echo) => {
          fit.addToResidual(echo);
          return subtract(plan.polish(echo, 0, this.#wholeBand));
        });
      }
      if (fit.rss <= rss) return found;
    }
    return [];
  }

  /** The share of an echo's energy that several targets can win over one by fitting channel errors. */
  #errorShare(target: Point, targetCount: number): number {
    const { area, leakage } = this.#plan;
    // Static clutter is too common to be given this benefit of the doubt.
    if (leakage === undefined || shareDoppler(area, target, { u: 0, dopplerRad: 0 })) return 0;
    return leakage.errorPower * Math.min(4, targetCount - 1);
  }
}
