import { LRUCache } from "lru-cache";
import { EstimatorStages } from "../../../pipeline/estimate.js";
import type { Radar } from "../../../radar/radar.js";
import { unpackRadar, type PackedRadar } from "../packed-radar.js";

const PLAN_BYTES = 48 * 2 ** 20;
/**
 * No thread is told when a radar or a code is replaced. So a plan goes once it has been idle this long
 * while others are used. A live sensor comes back far sooner, and a lone radar keeps its plan.
 */
export const PLAN_IDLE_MS = 5000;

interface Plan {
  radar: Radar;
  stages: EstimatorStages;
  byteLength: number;
  usedMs: number;
}

/** This thread's plans, by radar and code. Nothing of a frame is kept. */
const plans = new LRUCache<string, Plan>({
  maxSize: PLAN_BYTES,
  // A plan that is larger than the budget has it to itself.
  sizeCalculation: ({ byteLength }) => Math.min(PLAN_BYTES, byteLength),
});

function planFor(packed: PackedRadar): Plan {
  let plan = plans.get(packed.key);
  if (plan === undefined) {
    const radar = unpackRadar(packed);
    plan = {
      radar,
      stages: new EstimatorStages(radar),
      byteLength: packed.bytes.length,
      usedMs: 0,
    };
    plans.set(packed.key, plan);
  }
  plan.usedMs = performance.now();
  dropUnusedSince(plan.usedMs - PLAN_IDLE_MS);
  return plan;
}

function dropUnusedSince(sinceMs: number): void {
  for (;;) {
    const [oldest] = plans.rvalues();
    if (oldest === undefined || oldest.usedMs >= sinceMs) return;
    plans.pop();
  }
}

export const radarOf = (packed: PackedRadar): Radar => planFor(packed).radar;

/** Stages grow with use, so they are measured after it. */
export function withStages<Result>(
  packed: PackedRadar,
  use: (stages: EstimatorStages) => Result,
): Result {
  const plan = planFor(packed);
  try {
    return use(plan.stages);
  } finally {
    plan.usedMs = performance.now();
    const byteLength = packed.bytes.length + plan.stages.byteLength;
    if (byteLength !== plan.byteLength) plans.set(packed.key, { ...plan, byteLength });
  }
}
