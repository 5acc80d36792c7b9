import { sliceWorkload } from "../../../pipeline/estimate.js";
import type { Fit, SerialStage, Workload } from "../../../pipeline/estimate.js";
import type { PackedRadar } from "../packed-radar.js";
import { withStages } from "./plans.js";
import { SLICE_MS, type Checkpoint } from "./task.js";

export interface SharedWorkload {
  radar: PackedRadar;
  workload: Workload;
  stepsPerClaim: number;
  /** Shared, one for each run of `stepsPerClaim` steps: the ticket that claimed it, or else 0. */
  claims: Int32Array;
  /** Above 0, and this task's alone. A task that is run again finds its earlier claims by it. */
  ticket: number;
}

/** Claims steps in ascending order and runs them, for one slice of time or until none is left. */
export function fitClaimedSteps(shared: SharedWorkload, checkpoint: Checkpoint): Fit[] {
  const { workload, stepsPerClaim, claims, ticket } = shared;
  return withStages(shared.radar, (stages) => {
    const endMs = performance.now() + SLICE_MS;
    const fits: Fit[] = [];
    for (let i = 0; i < claims.length; i++) {
      if (Atomics.load(claims, i) === 0) {
        if (performance.now() > endMs) break;
        Atomics.compareExchange(claims, i, 0, ticket);
      }
      if (Atomics.load(claims, i) !== ticket) continue;
      const steps = sliceWorkload(workload, i * stepsPerClaim, (i + 1) * stepsPerClaim);
      fits.push(...stages.fit(steps, checkpoint));
    }
    return fits;
  });
}

export function runStage(
  { radar, stage, input }: { radar: PackedRadar; stage: SerialStage; input: unknown },
  checkpoint: Checkpoint,
): unknown {
  type Stage = (input: unknown, checkpoint: Checkpoint) => unknown;
  return withStages(radar, (stages) => (stages[stage] as Stage)(input, checkpoint));
}
