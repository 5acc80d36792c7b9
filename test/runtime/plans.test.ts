import { expect, onTestFinished, test, vi } from "vitest";
import { createRadar } from "../../src/radar/radar.js";
import { packRadar } from "../../src/runtime/workers/packed-radar.js";
import { PLAN_IDLE_MS, withStages } from "../../src/runtime/workers/tasks/plans.js";
import { PAPER_RADAR } from "../support/scenes.js";

test("an idle plan goes while another is used, and stays while none is", () => {
  let nowMs = performance.now();
  const clock = vi.spyOn(performance, "now").mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  const [a, b] = [1, 2].map((rangeBinM) => packRadar(createRadar({ ...PAPER_RADAR, rangeBinM })));
  /** The stages that a task gets, which starts after a pause. */
  const use = (radar: typeof a, pauseMs: number, taskMs = 0) => {
    nowMs += pauseMs;
    return withStages(radar, (stages) => ((nowMs += taskMs), stages));
  };

  const first = use(a, 0);
  expect(use(a, 10 * PLAN_IDLE_MS, 10 * PLAN_IDLE_MS)).toBe(first);
  const other = use(b, 0.9 * PLAN_IDLE_MS);
  expect(use(a, 0)).toBe(first);
  expect(use(b, 1.1 * PLAN_IDLE_MS)).toBe(other);
  expect(use(a, 0)).not.toBe(first);
});
