// The experiments of Shang and Cheng's paper, and the files of docs/ that report them.
import { format } from "prettier";
import { indices } from "../../src/math/scalar.js";
import type { Radar } from "../../src/radar/radar.js";
import type * as experiments from "./experiments.js";
import { errorFigure, phaseFigure, sceneFigure } from "./figures.js";
import { fillPage, type Results } from "./page.js";
import { optimize, PUBLISHED_DESIGN, radarUnder } from "./setup.js";

const SNRS_DB = [-25, -20, -15, -10, 0, 10, 20];
/** The scene of the figures: the first, not a chosen one. */
export const SEED = 0;
/** Of scenes, and of trials at one SNR. Their seeds lie this far apart. */
export const MAX_COUNT = 1e6;

type Experiments = typeof experiments;

export interface Run {
  /** For each code and SNR. */
  trials: number;
  scenes: number;
  /** The text of paper.md, whose tables are replaced. */
  page: string;
  /** Runs one experiment, on any thread. All are asked for at once. */
  perform: <Name extends keyof Experiments>(
    name: Name,
    input: Parameters<Experiments[Name]>[0],
  ) => Promise<ReturnType<Experiments[Name]>>;
}

/** The content of each file, by its path in docs/. */
export async function reproduce({ trials, scenes, page, perform }: Run) {
  const radars = {
    "Zadoff-Chu": radarUnder("zadoff-chu"),
    P4: radarUnder("p4"),
    Random: radarUnder("random"),
    Optimized: optimize(radarUnder("zadoff-chu"), SEED, PUBLISHED_DESIGN).radar,
  };

  /** Every code meets the same noise. */
  const curveOf = (radar: Radar) =>
    Promise.all(
      SNRS_DB.map((snrDb, i) => {
        const firstSeed = (i + 1) * MAX_COUNT;
        return perform("measureErrors", { radar, sceneSeed: SEED, snrDb, trials, firstSeed });
      }),
    );

  const [scene, gains, curves] = await Promise.all([
    perform("viewScene", SEED),
    Promise.all(indices(scenes).map((seed) => perform("measureGains", seed))),
    Promise.all(Object.entries(radars).map(async ([name, radar]) => [name, await curveOf(radar)])),
  ]);

  // The tables come from the stored digits, so that the file alone gives the same page.
  const json = JSON.stringify(
    { trials, counts: scene.counts, curves: Object.fromEntries(curves), scenes: gains },
    (_, value) => (typeof value === "number" ? Number(value.toPrecision(7)) : value),
  );
  const results = JSON.parse(json) as Results;
  return {
    "figures/paper.json": await format(json, { parser: "json", printWidth: 100 }),
    "figures/paper-images.png": sceneFigure(scene),
    "figures/paper-code.png": phaseFigure(radars.Optimized.code),
    "figures/paper-errors.png": errorFigure(results.curves),
    "paper.md": await fillPage(page, results),
  };
}
