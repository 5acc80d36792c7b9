import type { Estimate } from "../../contract/targets.js";
import { estimateWith, type StageRunner } from "../../pipeline/estimate.js";
import type { Frame } from "../../pipeline/frame.js";
import type { EchoChannels } from "../../radar/echo-channels.js";
import type { Radar } from "../../radar/radar.js";
import type { Executor, Job } from "./executor.js";
import { packRadar } from "./packed-radar.js";
import { SLICE_MS } from "./tasks/task.js";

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
    // Each trip to a worker costs the event loop, which then competes with busy workers.
    aloneMs: executor.fitsHere && executor.idleThreads <= 1 ? SLICE_MS : undefined,
    fit: (workload) => executor.fit(radar, workload, job),
    run: (stage, input) =>
      executor.run("runStage", { radar: packRadar(radar), stage, input }, job) as Promise<never>,
  };
}
