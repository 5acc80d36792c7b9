import { FrameData } from "../../../contract/frames.js";
import type { Estimate } from "../../../contract/targets.js";
import { parse } from "../../../contract/validation.js";
import { assembleEstimate } from "../../../estimation/assemble.js";
import type { BinFit } from "../../../estimation/bin-fit.js";
import { Estimator } from "../../../estimation/estimator.js";
import { decodeFrame, decodeJsonFrame, type DecodedFrame } from "../../../formats/frame.js";
import { sliceBins, type Cube } from "../../../radar/cube.js";
import type { Radar } from "../../../radar/radar.js";
import { parseJson } from "../../json-text.js";
import { LruCache } from "../../lru-cache.js";
import { unpackRadar, type PackedRadar } from "../packed-radar.js";
import type { Checkpoint } from "./index.js";

/** After this long, a thread hands in its fits, so that another radar can have its turn. */
const SLICE_MS = 25;

/** This thread's plans, by radar and code. Nothing of a frame is kept. */
const plans = new LruCache<string, { radar: Radar; estimator?: Estimator }>(48 * 2 ** 20);

function planFor(packed: PackedRadar): { radar: Radar; estimator?: Estimator } {
  let plan = plans.get(packed.key);
  if (plan === undefined) {
    plan = { radar: unpackRadar(packed) };
    plans.set(packed.key, plan, packed.bytes.length);
  }
  return plan;
}

function estimatorFor(packed: PackedRadar): Estimator {
  const plan = planFor(packed);
  if (plan.estimator === undefined) {
    plan.estimator = new Estimator(plan.radar);
    plans.set(packed.key, plan, packed.bytes.length + plan.estimator.byteLength);
  }
  return plan.estimator;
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
  const estimator = estimatorFor(frame.radar);
  const endMs = performance.now() + SLICE_MS;
  const fits: BinFit[] = [];
  do {
    const start = Atomics.add(nextBin, 0, binsPerClaim);
    if (start >= cube.binCount) break;
    const claim = sliceBins(cube, start, start + binsPerClaim);
    fits.push(...estimator.fitBins(claim, firstRangeBin + start, checkpoint));
  } while (performance.now() < endMs);
  return fits;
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
  bytes: Uint8Array;
  /** Or else the bytes of a file. */
  isJson: boolean;
}

export async function decodeUpload(frame: EncodedFrame): Promise<DecodedFrame> {
  const { radar } = planFor(frame.radar);
  if (!frame.isJson) return decodeFrame(frame.bytes, radar);
  return decodeJsonFrame(parse(FrameData, parseJson(frame.bytes, "The data"), "data"), radar);
}
