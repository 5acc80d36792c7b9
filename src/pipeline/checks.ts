// What can be refused of a frame, or of a part of one, before anything is fitted.
import { SlowtimeError } from "../contract/errors.js";
import { LIMITS } from "../contract/limits.js";
import { leastWorkUs } from "../estimation/work.js";
import { wantedPart } from "../estimation/workload.js";
import { binMatrix, checkCubeShape, sliceBins } from "../radar/cube.js";
import type { Radar } from "../radar/radar.js";
import { endOf, type BinRun } from "./frame.js";

export function checkExtent(run: BinRun, rangeBinCount: number | undefined): void {
  const end = endOf(run);
  const reach = `firstRangeBin ${run.firstRangeBin} and ${run.cube.binCount} range bins reach bin ${end - 1}`;
  if (end > LIMITS.rangeBins) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `${reach}, past the limit of ${LIMITS.rangeBins} bins. Lower firstRangeBin, or send fewer bins.`,
    );
  }
  if (rangeBinCount !== undefined && end > rangeBinCount) {
    throw new SlowtimeError(
      "SHAPE_MISMATCH",
      `${reach}, but rangeBinCount is ${rangeBinCount}. Count the whole frame's bins from bin 0, ` +
        `or leave rangeBinCount out of a cropped frame.`,
    );
  }
}

export function checkWork(radar: Radar, run: BinRun, maxWorkS: number): void {
  checkCubeShape(run.cube, radar.rxCount, radar.chirpCount);
  const { binCount } = wantedPart(radar, run).cube;
  const workS = leastWorkUs(radar, binCount) / 1e6;
  if (workS <= maxWorkS) return;
  throw new SlowtimeError(
    "LIMIT_EXCEEDED",
    `Searching ${binCount} range bins of this radar takes some ${workS.toFixed(0)} s, past the ` +
      `limit of ${maxWorkS} s. Send fewer bins at a time, or narrow estimator.rangeBins.`,
  );
}

/** Refuses the samples that the estimator would. It reads them all, so keep it off the event loop. */
export function checkSamples(radar: Radar, run: BinRun): void {
  checkCubeShape(run.cube, radar.rxCount, radar.chirpCount);
  const { cube, firstRangeBin } = wantedPart(radar, run);
  for (let bin = 0; bin < cube.binCount; bin++) {
    const isValid = areValid(sliceBins(cube, bin, bin + 1).samples);
    if (!isValid) binMatrix(cube, bin, firstRangeBin + bin); // Throws, and names the sample.
  }
}

function areValid(samples: Float32Array | Float64Array): boolean {
  for (let i = 0; i < samples.length; i++) {
    if (!(Math.abs(samples[i]) <= LIMITS.sampleMagnitude)) return false;
  }
  return true;
}
