// The seam between the pipeline and the estimator. Only this file knows the estimator's stages, what
// passes between them, and how a frame's work is split.
import { SlowtimeError } from "../contract/errors.js";
import type { Estimate } from "../contract/targets.js";
import { assembleEstimate } from "../estimation/assemble.js";
import type { BinFit } from "../estimation/bin-fit.js";
import { estimationWork, Estimator, fittedBins } from "../estimation/estimator.js";
import { sum } from "../math/scalar.js";
import { checkCubeShape, sliceBins } from "../radar/cube.js";
import type { Radar } from "../radar/radar.js";
import { endOf, type BinRun, type Frame } from "./frame.js";

/** Up to these sizes, merging takes less of the event loop than handing it to a worker would. */
const MAX_INLINE = { detections: 1024, detectionsTimesBins: 2 ** 18 };

/**
 * Steps that do not depend on each other, with the samples that they read. It is plain data. An
 * executor may move its `cube` to other memory, and treats the rest as opaque.
 */
export type Workload = BinRun;

/** What steps yield, in any order. It is plain data, and opaque to executors. */
export type Fit = BinFit;

export const countSteps = ({ cube }: Workload): number => cube.binCount;

/** Roughly the least microseconds that the steps take. A crowded scene takes far longer. */
export const workUsOf = (radar: Radar, workload: Workload): number =>
  estimationWork(radar, countSteps(workload));

/** The steps from `start` up to, but not including, `end`. It copies no samples. */
export function sliceWorkload(workload: Workload, start: number, end: number): Workload {
  const { firstRangeBin, cube } = workload;
  return { firstRangeBin: firstRangeBin + start, cube: sliceBins(cube, start, end) };
}

/** The work on those of the run's bins that the radar's settings ask for. It may have no steps. */
export function workloadOf(radar: Radar, run: BinRun): Workload {
  checkCubeShape(run.cube, radar.rxCount, radar.chirpCount);
  const [first, last] = fittedBins(radar.settings.estimator);
  const start = Math.max(run.firstRangeBin, first);
  const end = Math.max(start, Math.min(endOf(run), last + 1));
  return sliceWorkload(run, start - run.firstRangeBin, end - run.firstRangeBin);
}

/**
 * The stages for one radar and code, on one thread. Each takes plain data and a `checkpoint`, which
 * may block or throw, and gives the same output when it is run again.
 */
export class EstimatorStages {
  readonly #radar: Radar;
  #estimator: Estimator | undefined;

  constructor(radar: Radar) {
    this.#radar = radar;
  }

  /** It grows with use, since some tables are built when a frame first needs them. */
  get byteLength(): number {
    return this.#estimator?.byteLength ?? 0;
  }

  fit({ cube, firstRangeBin }: Workload, checkpoint?: () => void): Fit[] {
    this.#estimator ??= new Estimator(this.#radar);
    return this.#estimator.fitBins(cube, firstRangeBin, checkpoint);
  }

  assemble({ fits, binCount }: { fits: Fit[]; binCount: number }): Estimate {
    return assembleEstimate(this.#radar, fits, binCount);
  }
}

/** A stage that is one task for the whole frame. */
export type SerialStage = Exclude<keyof EstimatorStages, "fit" | "byteLength">;

/** Runs the stages of one frame's radar on other threads. */
export interface StageRunner {
  /** Spreads the steps over the workers. */
  fit(workload: Workload): Promise<Fit[]>;
  run<Stage extends SerialStage>(
    stage: Stage,
    input: Parameters<EstimatorStages[Stage]>[0],
  ): Promise<ReturnType<EstimatorStages[Stage]>>;
}

/** The frame's estimate, from the caller's thread. */
export function estimateHere(stages: EstimatorStages, frame: Frame): Estimate {
  const fits = workloadsOf(frame).flatMap((workload) => stages.fit(workload));
  return stages.assemble({ fits, binCount: frame.binCount });
}

/** The same estimate, from workers. */
export async function estimateWith(
  runner: StageRunner,
  frame: Frame,
  maxDetections = Infinity,
): Promise<Estimate> {
  const fits: Fit[] = [];
  for (const workload of workloadsOf(frame)) fits.push(...(await runner.fit(workload)));
  const detections = sum(fits.map((fit) => fit.detections.length));
  if (detections > maxDetections) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `The frame holds ${detections} detections, past the limit of ${maxDetections}. Lower ` +
        `estimator.maxTargets, narrow estimator.rangeBins, or set channelErrorDb.`,
    );
  }
  const { radar, binCount } = frame;
  const isSmall =
    detections <= MAX_INLINE.detections && detections * binCount <= MAX_INLINE.detectionsTimesBins;
  if (isSmall) return assembleEstimate(radar, fits, binCount);
  return runner.run("assemble", { fits, binCount });
}

function workloadsOf({ radar, runs }: Frame): Workload[] {
  return runs.map((run) => workloadOf(radar, run)).filter((workload) => countSteps(workload) > 0);
}
