// What a frame costs, and may cost. Work is counted in rough microseconds and never timed, so a
// result does not depend on the machine.
import type { Radar } from "../radar/radar.js";
import { planSearch } from "./search/size.js";
import type { Section } from "./survey/sections.js";
import type { Survey } from "./survey/survey.js";
import type { Tables } from "./tables.js";

/** A run's steps share this much, unless their searches alone call for more. */
const FRAME_US = 800_000;
/** A bin may always take so many searches' worth. Fitted together, quiet bins leave theirs to others. */
const LEAST_SEARCHES = { alone: 48, together: 16 };

export function binBudgetUs({ searchUs }: Tables, { busyCount }: Survey): number {
  return Math.max(FRAME_US / busyCount, LEAST_SEARCHES.alone * searchUs);
}

export function sectionBudgetUs({ searchUs }: Tables, { share, searched }: Section): number {
  return Math.max(FRAME_US * share, LEAST_SEARCHES.together * searched.length * searchUs);
}

const searchCosts = new WeakMap<Radar, number>();

/** Roughly the least microseconds that so many bins cost: their searches, and a fixed order's refits. */
export function leastWorkUs(radar: Radar, binCount: number): number {
  const { chirpCount, rxCount, settings } = radar;
  const { method, order } = settings.estimator;
  const searchUs = searchCosts.get(radar) ?? planSearch(radar).searchUs;
  searchCosts.set(radar, searchUs);
  const count = typeof order === "number" ? order : 0;
  if (method === "relax-cyclic") return binCount * 30 * searchUs * (1 + count ** 2 / 2);
  const refitUs = (count * chirpCount * (rxCount + count)) / 300 + count ** 3 / 300;
  return binCount * (searchUs * (1 + count / 8) + 20 * refitUs);
}
