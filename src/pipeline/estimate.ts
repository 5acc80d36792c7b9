// The seam between the pipeline and the estimator. Only this file knows the estimator's stages, what
// passes between them, and how a frame's work is split.
import { SlowtimeError } from "../contract/errors.js";
import type { Estimate } from "../contract/targets.js";
import type { BinFit } from "../estimation/bin-fit.js";
import { Estimator } from "../estimation/estimator.js";
import { assembleEstimate } from "../estimation/report/assemble.js";
import { blindSurvey, needsSurvey, type Survey } from "../estimation/survey/survey.js";
import {
  countSteps,
  sliceWorkload,
  workloadOf,
  workUsOf,
  type Workload,
} from "../estimation/workload.js";
import { sum } from "../math/scalar.js";
import { checkCubeShape } from "../radar/cube.js";
import type { EchoChannels } from "../radar/echo-channels.js";
import type { Radar } from "../radar/radar.js";
import type { BinRun, Frame } from "./frame.js";

// An executor may slice a workload and move its `cube` to other memory. The rest is opaque to it.
export {
  costliestFirst,
  countSteps,
  sliceWorkload,
  workUsOf,
  type Workload,
} from "../estimation/workload.js";

/** Up to these sizes, merging takes less of the event loop than handing it to a worker would. */
const MAX_INLINE = { detections: 1024, detectionsTimesBins: 2 ** 18 };

/** Short runs of steps balance cluttered bins between threads; tiny ones cost more than they balance. */
const WORK_PER_BATCH_US = 100;

/** How many steps to run between two looks at the clock, or at what other threads have taken. */
export const stepsPerBatch = (radar: Radar, workload: Workload): number =>
  Math.ceil((WORK_PER_BATCH_US * countSteps(workload)) / Math.max(1, workUsOf(radar, workload)));

/** What steps yield, in any order. It is plain data, and opaque to executors. */
export type Fit = BinFit;

/** A run's survey, and the fits of its first steps. */
interface Begun {
  survey: Survey;
  fits: Fit[];
  doneSteps: number;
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

  survey(run: BinRun, checkpoint?: () => void): Survey {
    return this.#built(checkpoint).survey(run, checkpoint);
  }

  fit(workload: Workload, checkpoint?: () => void): Fit[] {
    return this.#built(checkpoint).fit(workload, checkpoint);
  }

  assemble({
    surveys,
    fits,
    binCount,
  }: {
    surveys: Survey[];
    fits: Fit[];
    binCount: number;
  }): Estimate {
    return assembleEstimate(this.#radar, surveys, fits, binCount);
  }

  /** All stages of a frame of one run, as far as they get in `limitMs`. */
  attempt(
    {
      run,
      binCount,
      maxDetections,
      limitMs,
    }: { run: BinRun; binCount: number; maxDetections: number; limitMs: number },
    checkpoint?: () => void,
  ): Begun | { estimate: Estimate; echoes: EchoChannels[] } {
    const endMs = performance.now() + limitMs;
    const echoes: EchoChannels[] = [];
    const survey = takeEchoes(this.survey(run, checkpoint), echoes);
    const workload = workloadOf(this.#radar, run, survey);
    const batch = stepsPerBatch(this.#radar, workload);
    const fits: Fit[] = [];
    for (let step = 0; step < countSteps(workload); step += batch) {
      if (performance.now() > endMs)
        return { survey: { ...survey, echoes }, fits, doneSteps: step };
      fits.push(...this.fit(sliceWorkload(workload, step, step + batch), checkpoint));
    }
    checkDetections(fits, maxDetections);
    return { estimate: this.assemble({ surveys: [survey], fits, binCount }), echoes };
  }

  #built(checkpoint?: () => void): Estimator {
    return (this.#estimator ??= new Estimator(this.#radar, checkpoint));
  }
}

/** A stage that is one task for the whole frame. */
export type SerialStage = Exclude<keyof EstimatorStages, "fit" | "byteLength">;

/** Runs the stages of one frame's radar on other threads. */
export interface StageRunner {
  /** For so long a frame should stay on one worker, as when no other is free to share it. */
  readonly aloneMs?: number;
  /** Spreads the steps over the workers. */
  fit(workload: Workload): Promise<Fit[]>;
  run<Stage extends SerialStage>(
    stage: Stage,
    input: Parameters<EstimatorStages[Stage]>[0],
  ): Promise<ReturnType<EstimatorStages[Stage]>>;
}

/** Moves a survey's echoes to the list, so that they travel with no workload. */
function takeEchoes({ echoes = [], ...survey }: Survey, list: EchoChannels[]): Survey {
  list.push(...echoes);
  return survey;
}

/**
 * The frame's estimate, from the caller's thread.
 * @param echoes Receives what `selfCalibration` learns from.
 */
export function estimateHere(
  stages: EstimatorStages,
  frame: Frame,
  echoes: EchoChannels[] = [],
): Estimate {
  const { radar, runs, binCount } = frame;
  const surveys = runs.map((run) => takeEchoes(stages.survey(run), echoes));
  const fits = runs.flatMap((run, i) => stages.fit(workloadOf(radar, run, surveys[i])));
  return stages.assemble({ surveys, fits, binCount });
}

/** The same estimate, from workers. */
export async function estimateWith(
  runner: StageRunner,
  frame: Frame,
  maxDetections = Infinity,
  echoes: EchoChannels[] = [],
): Promise<Estimate> {
  const { radar, runs, binCount } = frame;
  const surveys: Survey[] = [];
  const fits: Fit[] = [];
  for (const run of runs) {
    checkCubeShape(run.cube, radar.rxCount, radar.chirpCount);
    let begun: Begun;
    if (runner.aloneMs !== undefined && runs.length === 1) {
      const reached = await runner.run("attempt", {
        run,
        binCount,
        maxDetections,
        limitMs: runner.aloneMs,
      });
      if ("estimate" in reached) {
        echoes.push(...reached.echoes);
        return reached.estimate;
      }
      begun = reached;
    } else {
      const survey = needsSurvey(radar, run)
        ? await runner.run("survey", run)
        : blindSurvey(radar, run);
      begun = { survey, fits: [], doneSteps: 0 };
    }
    const survey = takeEchoes(begun.survey, echoes);
    const whole = workloadOf(radar, run, survey);
    const rest = begun.doneSteps > 0 ? sliceWorkload(whole, begun.doneSteps, Infinity) : whole;
    surveys.push(survey);
    fits.push(...begun.fits, ...(countSteps(rest) > 0 ? await runner.fit(rest) : []));
  }
  const detections = checkDetections(fits, maxDetections);
  const isSmall =
    detections <= MAX_INLINE.detections && detections * binCount <= MAX_INLINE.detectionsTimesBins;
  if (isSmall) return assembleEstimate(radar, surveys, fits, binCount);
  return runner.run("assemble", { surveys, fits, binCount });
}

/** Returns their count. */
function checkDetections(fits: Fit[], maxDetections: number): number {
  const detections = sum(fits.map((fit) => fit.detections.length));
  if (detections <= maxDetections) return detections;
  throw new SlowtimeError(
    "LIMIT_EXCEEDED",
    `The frame holds ${detections} detections, past the limit of ${maxDetections}. Lower ` +
      `estimator.maxTargets, or narrow estimator.rangeBins.`,
  );
}
