import type { Estimate } from "../../contract/targets.js";
import { estimateWith, type StageRunner } from "../../pipeline/estimate.js";
import type { Frame } from "../../pipeline/frame.js";
import type { EchoChannels } from "../../radar/echo-channels.js";
import type { Radar } from "../../radar/radar.js";
import type { Executor, Job } from "./executor.js";
import { packRadar } from "./packed-radar.js";

export function estimateFrame(
  executor: Executor,
  frame: Frame,
  job: Job = {},
  maxDetections = Infinity,
  echoes?: EchoChannels[],
): Promise<Estimate> {
  return estimateWith(stageRunner(executor, frame.radar, job), frame, maxDetections, echoes);
}

export function stageRunner(executor: Executor, radar: Radar, job: Job = {}): StageRunner {
  return {
    fit: (workload) => executor.fit(radar, workload, job),
    run: (stage, input) =>
      executor.run("runStage", { radar: packRadar(radar), stage, input }, job) as Promise<never>,
  };
}
