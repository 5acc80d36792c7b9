// The seam between the runtime and the estimator: a frame goes in, and its estimate comes out.
import { SlowtimeError } from "../../contract/errors.js";
import type { Estimate } from "../../contract/targets.js";
import { assembleEstimate } from "../../estimation/assemble.js";
import type { BinFit } from "../../estimation/bin-fit.js";
import type { Frame } from "../../pipeline/frame.js";
import { checkCubeShape } from "../../radar/cube.js";
import type { Executor, Job } from "./executor.js";
import { packRadar } from "./packed-radar.js";

/** Up to these sizes, merging takes less of the event loop than handing it to a worker would. */
const MAX_INLINE = { detections: 1024, detectionsTimesBins: 2 ** 18 };

/** Spreads the frame's range bins over the executor's workers. */
export async function estimateFrame(
  executor: Executor,
  { radar, runs, binCount }: Frame,
  job: Job = {},
  maxDetections = Infinity,
): Promise<Estimate> {
  const fits: BinFit[] = [];
  let detections = 0;
  for (const { cube, firstRangeBin } of runs) {
    checkCubeShape(cube, radar.rxCount, radar.chirpCount);
    for (const fit of await executor.fitBins(radar, cube, firstRangeBin, job)) {
      fits.push(fit);
      detections += fit.detections.length;
    }
  }
  if (detections > maxDetections) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `The frame holds ${detections} detections, past the limit of ${maxDetections}. Lower ` +
        `estimator.maxTargets, narrow estimator.rangeBins, or set channelErrorDb.`,
    );
  }
  const isSmall =
    detections <= MAX_INLINE.detections && detections * binCount <= MAX_INLINE.detectionsTimesBins;
  if (isSmall) return assembleEstimate(radar, fits, binCount);
  return executor.run("assemble", { radar: packRadar(radar), fits, binCount }, job);
}
