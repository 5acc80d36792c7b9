import type { Estimate } from "../../contract/targets.js";
import { assembleEstimate } from "../../estimation/assemble.js";
import type { BinFit } from "../../estimation/bin-fit.js";
import { checkCubeShape, type Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import type { Executor, Job } from "./executor.js";
import { packRadar } from "./packed-radar.js";

/** Up to these sizes, merging takes less of the event loop than handing it to a worker would. */
const MAX_INLINE = { detections: 1024, detectionsTimesBins: 2 ** 18 };

/** One frame's targets, with its range bins spread over the executor's workers. */
export async function estimateFrame(
  executor: Executor,
  radar: Radar,
  cube: Cube,
  { firstRangeBin = 0, ...job }: Job & { firstRangeBin?: number } = {},
): Promise<Estimate> {
  checkCubeShape(cube, radar.rxCount, radar.chirpCount);
  const fits = await executor.fitBins(radar, cube, firstRangeBin, job);
  return assembleFits(executor, radar, fits, firstRangeBin + cube.binCount, job);
}

/** @param binCount One past the frame's last bin. */
export async function assembleFits(
  executor: Executor,
  radar: Radar,
  fits: BinFit[],
  binCount: number,
  job: Job,
): Promise<Estimate> {
  const detections = countDetections(fits);
  const isSmall =
    detections <= MAX_INLINE.detections && detections * binCount <= MAX_INLINE.detectionsTimesBins;
  if (isSmall) return assembleEstimate(radar, fits, binCount);
  return executor.run("assemble", { radar: packRadar(radar), fits, binCount }, job);
}

export function countDetections(fits: BinFit[]): number {
  return fits.reduce((sum, { detections }) => sum + detections.length, 0);
}
