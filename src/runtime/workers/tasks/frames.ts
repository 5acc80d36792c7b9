import { LRUCache } from "lru-cache";
import { FrameData, type FrameHeader } from "../../../contract/frames.js";
import type { Estimate } from "../../../contract/targets.js";
import { parse } from "../../../contract/validation.js";
import { assembleEstimate } from "../../../estimation/assemble.js";
import type { BinFit } from "../../../estimation/bin-fit.js";
import { Estimator } from "../../../estimation/estimator.js";
import type { DecodedFrame } from "../../../formats/frame.js";
import { checkSamples } from "../../../pipeline/checks.js";
import { decodeData } from "../../../pipeline/decode.js";
import { sliceBins, type Cube } from "../../../radar/cube.js";
import type { Radar } from "../../../radar/radar.js";
import { parseJson } from "../../json-text.js";
import { unpackRadar, type PackedRadar } from "../packed-radar.js";
import type { Checkpoint } from "./task.js";

/** After this long, a thread hands in its fits, so that another radar can have its turn. */
const SLICE_MS = 25;

const PLAN_BYTES = 48 * 2 ** 20;

interface Plan {
  radar: Radar;
  estimator?: Estimator;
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
    plan = { radar: unpackRadar(packed), byteLength: packed.bytes.length };
    plans.set(packed.key, plan);
  }
  return plan;
}

/** An estimator builds some tables when a frame first needs them, so it is measured after use. */
function withEstimator<Result>(packed: PackedRadar, use: (estimator: Estimator) => Result): Result {
  const plan = planFor(packed);
  const estimator = plan.estimator ?? new Estimator(plan.radar);
  try {
    return use(estimator);
  } finally {
    const byteLength = packed.bytes.length + estimator.byteLength;
    if (byteLength !== plan.byteLength) plans.set(packed.key, { ...plan, estimator, byteLength });
  }
}

export interface SharedFrame {
  radar: PackedRadar;
  cube: Cube;
  firstRangeBin: number;
  /** One shared counter: the first bin that no thread has claimed. */
  nextBin: Int32Array;
  binsPerClaim: number;
}

export function fitClaimedBins(frame: SharedFrame, checkpoint: Checkpoint): BinFit[] {
  const { cube, firstRangeBin, nextBin, binsPerClaim } = frame;
  return withEstimator(frame.radar, (estimator) => {
    const endMs = performance.now() + SLICE_MS;
    const fits: BinFit[] = [];
    do {
      const start = Atomics.add(nextBin, 0, binsPerClaim);
      if (start >= cube.binCount) break;
      const claim = sliceBins(cube, start, start + binsPerClaim);
      fits.push(...estimator.fitBins(claim, firstRangeBin + start, checkpoint));
    } while (performance.now() < endMs);
    return fits;
  });
}

export function assemble(frame: {
  radar: PackedRadar;
  fits: BinFit[];
  binCount: number;
}): Estimate {
  return assembleEstimate(planFor(frame.radar).radar, frame.fits, frame.binCount);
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
