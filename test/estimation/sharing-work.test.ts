// Where the estimator saves or shares work, which no result shows.
import { expect, test } from "vitest";
import { Estimator } from "../../src/estimation/estimator.js";
import { pairReceivers } from "../../src/estimation/search/receiver-pairs.js";
import { costliestFirst, workloadOf } from "../../src/estimation/workload.js";
import { EstimatorStages } from "../../src/pipeline/estimate.js";
import { sectionedFrame } from "../support/sectioned.js";

test.each([
  { positions: [3, 3.5, 4, 4.5], pairs: "0+3 1+2" },
  { positions: [0.1, 0.3, 0.2], pairs: "0+1 2" },
  { positions: [0, 0.5, 2, 3], pairs: "0+3 1 2" },
  { positions: [0, 0, 1], pairs: "0+2 1" },
])("receivers at $positions pair up as $pairs", ({ positions, pairs }) => {
  const names = pairReceivers(positions).map(({ receiver, partner }) =>
    partner === undefined ? `${receiver}` : `${receiver}+${partner}`,
  );
  expect(names.join(" ")).toBe(pairs);
});

test("a task that is stopped while it builds its tables gives the same when it runs again", async () => {
  const { radar, decoded } = await sectionedFrame("raw");
  const run = { cube: decoded.cube, firstRangeBin: 0 };
  const stages = new EstimatorStages(radar);
  let calls = 0;
  const stop = () => {
    if (++calls === 10) throw new Error("stopped");
  };
  expect(() => stages.survey(run, stop)).toThrow("stopped");
  expect(stages.byteLength).toBe(0);
  expect(stages.survey(run)).toEqual(new Estimator(radar).survey(run));
});

test("workers take the costliest sections first, and leave none out", async () => {
  const { radar, decoded, sections } = await sectionedFrame("raw");
  const run = { cube: decoded.cube, firstRangeBin: 0 };
  const workload = workloadOf(radar, run, new Estimator(radar).survey(run));
  const ordered = costliestFirst(workload).survey.spread!.sections;
  const costs = ordered.map(({ cost }) => cost);
  expect(costs).toEqual(costs.toSorted((a, b) => b - a));
  expect(ordered).not.toEqual(sections);
  expect(ordered.toSorted((a, b) => a.core[0] - b.core[0])).toEqual(sections);
});
