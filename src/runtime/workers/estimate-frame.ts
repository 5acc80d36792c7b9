import type { Estimate } from "../../contract/targets.js";
import { estimateWith, type StageRunner } from "../../pipeline/estimate.js";
import type { Frame } from "../../pipeline/frame.js";
import type { Radar } from "../../radar/radar.js";
import type { Executor, Job } from "./executor.js";
import { packRadar } from "./packed-radar.js";

export function estimateFrame(
  executor: Executor,
  frame: Frame,
  job: Job = {},
  maxDetections = Infinity,
): Promise<Estimate> {
  return estimateWith(stageRunner(executor, frame.radar, job), frame, maxDetections);
}

export function stageRunner(executor: Executor, radar: Radar, job: Job = {}): StageRunner {
  return {
    fit: (workload) => executor.fit(radar, workload, job),
    run: (stage, input) =>
      executor.run("runStage", { radar: packRadar(radar), stage, input }, job) as Promise<never>,
  };
}
