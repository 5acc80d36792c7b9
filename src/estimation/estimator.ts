import { FrameHeader } from "../contract/frames.js";
import type { Estimate } from "../contract/targets.js";
import { parse } from "../contract/validation.js";
import { checkCubeShape, sliceBins, type BinRun, type Cube } from "../radar/cube.js";
import type { Radar } from "../radar/radar.js";
import type { BinFit } from "./bin-fit.js";
import { fitBin } from "./fit-bin.js";
import { fitSection } from "./fit-section.js";
import { assembleEstimate } from "./report/assemble.js";
import { Solvers } from "./solver/solvers.js";
import { surveyRun, type Survey } from "./survey/survey.js";
import { workloadOf, type Workload } from "./workload.js";

const carryOn = (): void => undefined;

/**
 * Finds the targets in frames of one radar under one code. It owns its tables and workspace, so
 * build it once and keep it. A frame's result never depends on the frames before it.
 */
export class Estimator {
  readonly #solvers: Solvers;

  /** @param checkpoint Called often while the tables are built. Throw from it to cancel. */
  constructor(radar: Radar, checkpoint?: () => void) {
    this.#solvers = new Solvers(radar, checkpoint);
  }

  /** @internal The memory that it holds. */
  get byteLength(): number {
    // The reference's tables are about as large as the kernels', in twice the precision.
    const isCyclic = this.#solvers.radar.settings.estimator.method === "relax-cyclic";
    return this.#solvers.byteLength * (isCyclic ? 3 : 1);
  }

  /** The targets of one frame, whose first bin is `firstRangeBin`. */
  estimate(cube: Cube, firstRangeBin = 0): Estimate {
    parse(FrameHeader.properties.firstRangeBin, firstRangeBin, "firstRangeBin");
    const { radar } = this.#solvers;
    const run = { cube, firstRangeBin };
    const survey = this.survey(run);
    const fits = this.fit(workloadOf(radar, run, survey));
    return assembleEstimate(radar, [survey], fits, firstRangeBin + cube.binCount);
  }

  /**
   * @internal The first stage, on a whole run of bins.
   * @param checkpoint Called often. Throw from it to cancel.
   */
  survey(run: BinRun, checkpoint = carryOn): Survey {
    const { rxCount, chirpCount } = this.#solvers.radar;
    checkCubeShape(run.cube, rxCount, chirpCount);
    return surveyRun(this.#solvers, run, checkpoint);
  }

  /** @internal The second stage, on any slice of the workload. Bins of noise are left out. */
  fit(workload: Workload, checkpoint = carryOn): BinFit[] {
    const { cube, firstRangeBin, survey } = workload;
    if (survey.spread) {
      return survey.spread.sections.flatMap((section) =>
        fitSection(this.#solvers, workload, survey, section, checkpoint),
      );
    }
    const fits: BinFit[] = [];
    for (let i = 0; i < cube.binCount; i++) {
      const bin = sliceBins(cube, i, i + 1);
      const fit = fitBin(this.#solvers, bin, firstRangeBin + i, survey, checkpoint);
      if (fit !== undefined) fits.push(fit);
    }
    return fits;
  }
}
