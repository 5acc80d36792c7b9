// What must be known of a whole run of bins before any of them is fitted.
import type { EstimatorSettings } from "../../contract/estimator.js";
import type { Float } from "../../kernels/fit.js";
import { fromDb, indices, sum } from "../../math/scalar.js";
import { binMatrix, type BinRun } from "../../radar/cube.js";
import type { EchoChannels } from "../../radar/echo-channels.js";
import type { Radar } from "../../radar/radar.js";
import { responseOf } from "../../radar/range-response.js";
import { migrationOf } from "../../radar/units.js";
import type { ChannelError, Channels } from "../bin-fit.js";
import { allowanceFor } from "../diagnostics/channel-error.js";
import { readEchoChannels } from "../diagnostics/echo-channels.js";
import { curvedWavefront, type Wavefront } from "../geometry.js";
import { PRECISION } from "../order/order-rule.js";
import { floatFor } from "../solver/float.js";
import type { Mask, Solvers } from "../solver/solvers.js";
import type { Tables } from "../tables.js";
import { measureChannelError } from "./frame-error.js";
import { findInterference, type Interference } from "./interference.js";
import { findCommonLoss, measureLevels, quietBins, withoutHoledBins } from "./levels.js";
import { showsNearField } from "./near-field.js";
import { Prober } from "./probes.js";
import { findRangeModel, type RangeModel } from "./range-model.js";
import { cutIntoSections, type BinSpan, type Section } from "./sections.js";

/** Fewer bins than this cannot hold a main lobe and the noise beside it. */
const MIN_BINS = 5;
const NOISE_BIN_COUNT = 16;

/** How to fit a run, and what it shows of the hardware. Plain data. */
export interface Survey {
  /** The run's own. A slice of it keeps them. */
  firstRangeBin: number;
  binCount: number;
  /** The bins that hold more than noise, at least 1. They share the run's work. */
  busyCount: number;
  mask: Mask;
  /** The ε² to allow for: the radar's, or else from the frame. */
  errorPower: number;
  /** Whether wavefronts are curved as their range has it. */
  isNearField?: boolean;
  /** Absent where each bin stands alone. */
  spread?: Spread;
  findings: SurveyFindings;
  /** What `selfCalibration` learns from. The fit does not need them. */
  echoes?: EchoChannels[];
}

export interface Spread extends RangeModel {
  sections: Section[];
  /** Counted from the run's first. */
  emptyBins: number[];
  /** The noise power of the quiet bins. */
  noiseFloor: number;
  /** The type in which its sections are fitted. */
  float: Float;
}

export interface SurveyFindings {
  channelError?: ChannelError;
  interference?: Omit<Interference, "chirpWeights">;
  isCodeNegated?: boolean;
  /** The bins whose echo shows each channel, with those that miss it. */
  witnesses?: { rangeBin: number; quiet: Channels }[];
  /** What the wanted bins hold above the noise. */
  echoEnergy?: number;
}

/** The bins to fit on their own: the user's, and enough beyond to tell a peak from a slope. */
export function fittedBins({ rangeBins, mergeRangeBins }: EstimatorSettings): [number, number] {
  const [first, last] = rangeBins ?? [0, Infinity];
  return mergeRangeBins ? [first - 1, last + 1] : [first, last];
}

/** The wavefront of a fit whose ranges are so many bins of the frame. Undefined for plane waves. */
export function wavefrontOf(
  { isNearField }: Survey,
  { geometry }: Tables,
  frameBinOf: (rangeBin: number) => number,
): Wavefront | undefined {
  return isNearField ? curvedWavefront(geometry, frameBinOf) : undefined;
}

/** Whether `surveyRun` would look at the samples. The published method takes every bin as it is. */
export function needsSurvey({ settings }: Radar, { cube }: BinRun): boolean {
  return cube.binCount >= MIN_BINS && settings.estimator.method === "relax";
}

/** The survey of a run whose samples have nothing to add. */
export function blindSurvey(radar: Radar, { firstRangeBin, cube }: BinRun): Survey {
  const errorPower = radar.leastErrorPower ?? fromDb(radar.settings.channelErrorDb ?? -Infinity);
  const { binCount } = cube;
  return { firstRangeBin, binCount, busyCount: binCount, mask: {}, errorPower, findings: {} };
}

export function surveyRun(solvers: Solvers, run: BinRun, checkpoint: () => void): Survey {
  const { radar } = solvers;
  const { cube, firstRangeBin } = run;
  const { estimator, channelErrorDb } = radar.settings;
  const survey = blindSurvey(radar, run);
  if (!needsSurvey(radar, run)) return survey;
  const { mask, findings } = survey;

  let levels = measureLevels(solvers, cube, mask, checkpoint);
  const [first, last] = fittedBins(estimator).map((bin) => bin - firstRangeBin);
  levels.energies.forEach((energy, bin) => {
    // This throws if a sample is not finite, and names it.
    if (energy === 0 && bin >= first && bin <= last) binMatrix(cube, bin, firstRangeBin + bin);
  });
  mask.lost = findCommonLoss(solvers, cube, levels);
  if (mask.lost) levels = measureLevels(solvers, cube, mask, checkpoint);
  const interference = findInterference(solvers.under(mask), cube, levels.wanted, checkpoint);
  if (interference) {
    mask.chirpWeights = interference.chirpWeights;
    findings.interference = { share: interference.share, excess: interference.excess };
    levels = measureLevels(solvers, cube, mask, checkpoint);
  }
  const { energies, wanted } = withoutHoledBins(solvers, cube, levels, mask);

  const solver = solvers.under(mask);
  survey.isNearField = showsNearField(solver, run, wanted, checkpoint);
  const wavefront = wavefrontOf(survey, solver.tables, (bin) => firstRangeBin + bin);
  const prober = new Prober(solver, cube, wanted, wavefront, checkpoint);
  const { sampleCount } = solver.state.residual;
  const quiet = quietBins(wanted, NOISE_BIN_COUNT);
  const floor = quiet.length > 0 ? wanted[quiet[quiet.length >> 1]] : 0;
  const noiseLimit =
    quiet.length > 0 && prober.isNoise(quiet[0]) ? floor * (1 + 8 / Math.sqrt(sampleCount)) : 0;
  survey.busyCount = Math.max(1, wanted.filter((energy) => energy > noiseLimit).length);
  findings.isCodeNegated = prober.isCodeNegated();
  if (radar.settings.selfCalibration && !findings.isCodeNegated) {
    survey.echoes = prober.take().flatMap((probe) => {
      const echo = readEchoChannels(prober.resume(probe), probe.echo);
      return echo ? [{ ...echo, rangeBin: firstRangeBin + probe.bin }] : [];
    });
  }
  const emptyBins = indices(cube.binCount).filter((bin) => energies[bin] === 0);
  if (emptyBins.length > cube.binCount / 2) return survey;
  const model = findRangeModel(solver, run, wanted, prober);
  if (model === undefined) return survey;

  findings.channelError = measureChannelError(prober);
  if (channelErrorDb === undefined) {
    survey.errorPower = Math.max(survey.errorPower, allowanceFor(findings.channelError));
  }
  if (!estimator.mergeRangeBins || typeof estimator.order === "number") return survey;

  const peakEnergy = energies.reduce((a, b) => Math.max(a, b));
  const noiseFloor = Math.max(floor, PRECISION * peakEnergy) / sampleCount;
  const float = floatFor(radar, peakEnergy, noiseFloor);
  const excesses = wanted.map((energy) => Math.max(0, energy - floor));
  const span: BinSpan = [Math.max(0, first + 1), Math.min(cube.binCount, last)];
  const { area, halfSpan } = solver.tables;
  const sections =
    span[0] >= span[1]
      ? []
      : cutIntoSections({
          energies,
          snrs: excesses.map((excess) => excess / noiseFloor),
          wanted: span,
          wraps: model.wraps,
          response: responseOf(model.fft),
          halfDrift:
            migrationOf(radar.settings) * halfSpan * Math.max(...area.dopplerRad.map(Math.abs)),
        });
  findings.echoEnergy = sum(excesses.slice(...span));
  findings.witnesses = prober
    .take(0)
    .flatMap(({ bin, quiet }) => (quiet ? [{ rangeBin: firstRangeBin + bin, quiet }] : []));
  return { ...survey, spread: { ...model, sections, emptyBins, noiseFloor, float } };
}
