import { LRUCache } from "lru-cache";
import { FrameData, type FrameHeader } from "../../../contract/frames.js";
import { parse } from "../../../contract/validation.js";
import type { DecodedFrame } from "../../../formats/frame.js";
import { checkSamples } from "../../../pipeline/checks.js";
import { decodeData } from "../../../pipeline/decode.js";
import { EstimatorStages, sliceWorkload } from "../../../pipeline/estimate.js";
import type { Fit, SerialStage, Workload } from "../../../pipeline/estimate.js";
import type { Radar } from "../../../radar/radar.js";
import { parseJson } from "../../json-text.js";
import { unpackRadar, type PackedRadar } from "../packed-radar.js";
import { SLICE_MS, type Checkpoint } from "./task.js";

const PLAN_BYTES = 48 * 2 ** 20;

interface Plan {
  radar: Radar;
  stages: EstimatorStages;
  byteLength: number;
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
    plan = { radar, stages: new EstimatorStages(radar), byteLength: packed.bytes.length };
    plans.set(packed.key, plan);
  }
  return plan;
}

/** Stages grow with use, so they are measured after it. */
function withStages<Result>(packed: PackedRadar, use: (stages: EstimatorStages) => Result): Result {
  const plan = planFor(packed);
  try {
    return use(plan.stages);
  } finally {
    const byteLength = packed.bytes.length + plan.stages.byteLength;
    if (byteLength !== plan.byteLength) plans.set(packed.key, { ...plan, byteLength });
  }
}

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

export interface EncodedFrame {
  radar: PackedRadar;
  header: FrameHeader;
  bytes: Uint8Array;
  /** Or else the bytes of a file. */
  isJson: boolean;
  /** A part is answered before it is estimated, so its samples are checked here. */
  isPart: boolean;
}

export async function decodeUpload(upload: EncodedFrame): Promise<DecodedFrame> {
  const { header, bytes, isJson, isPart } = upload;
  const { radar } = planFor(upload.radar);
  const data = isJson ? parse(FrameData, parseJson(bytes, "The data"), "data") : bytes;
  const decoded = await decodeData(radar, header, data);
  if (isPart) checkSamples(radar, { firstRangeBin: header.firstRangeBin ?? 0, cube: decoded.cube });
  return decoded;
}
