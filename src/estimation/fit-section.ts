// Fits the echoes of one section of a frame, each once across its range bins.
import { phasor, scale, type Complex } from "../math/complex.js";
import { indices } from "../math/scalar.js";
import { samplesOfBin, type BinRun } from "../radar/cube.js";
import { responseOf } from "../radar/range-response.js";
import { migrationOf } from "../radar/units.js";
import type { BinFit, Detection } from "./bin-fit.js";
import { findAliases, isWheel } from "./diagnostics/alias-check.js";
import { unexplainedEnergy } from "./diagnostics/residual-check.js";
import { errorOnto } from "./order/error-floor.js";
import { isColoured, thresholdAcrossBins } from "./order/order-rule.js";
import { describeEcho, NO_LOSS } from "./report/detections.js";
import { strongestFirst, type Component } from "./solver/component.js";
import { groupByDoppler, partition } from "./solver/groups.js";
import { RangeSpread } from "./solver/range-spread.js";
import { relax } from "./solver/relax.js";
import type { Solvers } from "./solver/solvers.js";
import type { FitState } from "./solver/state.js";
import { whiten, type Whitened } from "./solver/whiten.js";
import type { Section } from "./survey/sections.js";
import { wavefrontOf, type Survey } from "./survey/survey.js";
import { sectionBudgetUs } from "./work.js";

/** An echo that shows as coherence between the receivers is a sixth of its bin, so it adds more. */
const QUIET_LEVEL = 1.15;

/** @param run The survey's bins, or a slice of them that holds the section's. */
export function fitSection(
  solvers: Solvers,
  run: BinRun,
  survey: Survey,
  section: Section,
  checkpoint: () => void,
): BinFit[] {
  const { loaded, core, peakEnergy } = section;
  const { fft, turnRad, wraps, isNoiseWindowed, emptyBins, noiseFloor, float } = survey.spread!;
  const binCount = loaded[1] - loaded[0];
  const state = solvers.under(survey.mask).stateFor(binCount, float);
  const { residual, tables } = state;

  const [origin, runCount] = [loaded[0], survey.binCount];
  const inRun = (bin: number): number => (origin + bin + runCount) % runCount;
  const unit = Math.sqrt(peakEnergy) || 1;
  /** With θ taken out, every echo's range response is real. */
  const turnOf = (bin: number): Complex => phasor(turnRad * (loaded[0] + bin));
  const read = (bin: number, into: number): void => {
    const samples = samplesOfBin(run.cube, inRun(bin) + survey.firstRangeBin - run.firstRangeBin);
    residual.read(into, samples, scale(turnOf(bin), 1 / unit));
  };
  const spread = new RangeSpread({
    response: responseOf(fft),
    binCount,
    firstRangeBin: survey.firstRangeBin + loaded[0],
    period: wraps ? survey.binCount : Infinity,
    isCircle: wraps && binCount === survey.binCount,
    emptyBins: indices(binCount).filter((bin) => emptyBins.includes(inRun(bin))),
    migration: migrationOf(tables.radar.settings),
    halfSpan: tables.halfSpan,
    noiseFloor: noiseFloor / unit ** 2,
  });
  for (let bin = 0; bin < binCount; bin++) {
    if (spread.isEmpty(bin)) residual.clear(bin);
    else read(bin, bin);
  }

  const coherence = isNoiseWindowed ? spread.response.noiseCoherence(1) : 0;
  state.begin({
    binCount,
    spread,
    wavefront: wavefrontOf(survey, tables, (rangeBin) => spread.frameBinOf(rangeBin)),
    errorPower: survey.errorPower,
    threshold: thresholdAcrossBins(tables.threshold, coherence),
    budgetUs: sectionBudgetUs(tables, section),
    checkpoint,
  });
  const searched = section.searched.map((bin) => bin - loaded[0]);
  const stopReason = relax(state, searched);

  const fits = new Map<number, BinFit>();
  for (const bin of indices(core[1] - core[0]).map((offset) => core[0] - loaded[0] + offset)) {
    const fit: BinFit = {
      rangeBin: survey.firstRangeBin + inRun(bin),
      detections: [],
      noisePower: state.noisePower(bin) * unit ** 2,
      diagnostics: [],
    };
    fits.set(bin, fit);
    if (survey.mask.lost) fit.lost = survey.mask.lost;
    if (spread.isEmpty(bin)) {
      fit.content = "zeros";
      continue;
    }
    const isQuiet = fit.noisePower < QUIET_LEVEL * noiseFloor;
    const unexplained = isQuiet ? 0 : unexplainedEnergy(state, bin) * unit ** 2;
    if (unexplained > 0) fit.unexplained = unexplained;
    if (stopReason === "out-of-work" && state.needsSearch(bin)) fit.diagnostics.push("out-of-work");
    const held = state.components.filter((echo) => state.binOf(echo) === bin).sort(strongestFirst);
    const reread = (): void => read(bin, residual.spare);
    for (const group of groupByDoppler(state, held)) {
      const aliases = findAliases(state, bin, reread, group);
      if (!aliases.every((alias) => isWheel(state, bin, alias))) fit.diagnostics.push("alias");
      else if (aliases.length > 0) for (const ghost of group) state.hide(ghost);
    }
  }

  for (const start of partition(state, state.components)) {
    if (!start.some((echo) => fits.has(state.binOf(echo)))) continue;
    const beamLosses = start.map((echo) => beamLossOf(state, echo));
    const neighbourErrors = start.map(
      (echo) => errorOnto(state, echo) / state.noisePower(state.binOf(echo)),
    );
    // Bursts at a chirp's ends hide under the window, and would come out without it.
    const mayMove =
      !survey.mask.chirpWeights &&
      start.every((echo, k) => beamLosses[k] + neighbourErrors[k] < 2 && !state.isLocked(echo));
    const { group, variances, isEfficient } = isNoiseWindowed
      ? whiten(state, start, mayMove)
      : asFitted(state, start);
    const { value, slope } = isEfficient ? NO_LOSS : spread.response.loss;
    group.forEach((echo, k) => {
      const bin = state.binOf(echo);
      const rangeBinOffset = spread.offset(echo.rangeBin, bin);
      // Past the end of a cropped frame only a slope is seen, which does not fix a range.
      if (!fits.has(bin) || Math.abs(rangeBinOffset) > 0.5) return;
      const noise = beamLosses[k] + neighbourErrors[k];
      const loss = { value: value * noise, slope: slope * noise };
      const { re, im } = scale(turnOf(bin), unit * spread.valueIn(echo.rangeBin, bin));
      const detection = describeEcho(
        state,
        echo,
        { variances: variances[k], loss },
        { re, im: -im },
      );
      fits.get(bin)!.detections.push({ ...detection, rangeBinOffset });
    });
  }
  return [...fits.values()].map((fit) => limit(fit, state.order.maxTargets)).filter(hasNews);
}

/** By how much the noise in an echo's own beam exceeds that of its bin. */
function beamLossOf(state: FitState, echo: Component): number {
  const bin = state.binOf(echo);
  const beam = state.residual.beamNoise(bin, state.signatures.place(echo));
  const noisePower = state.noisePower(bin);
  return isColoured(beam, noisePower) ? beam.power / noisePower : 1;
}

/** In noise that is white from bin to bin, least squares is at the bound already. */
function asFitted({ equations }: FitState, group: Component[]): Whitened {
  equations.buildMatrix(group);
  return { group, variances: equations.variances(), isEfficient: true };
}

function limit(fit: BinFit, maxTargets: number): BinFit {
  if (fit.detections.length <= maxTargets) return fit;
  const bySnr = (a: Detection, b: Detection): number => b.snr - a.snr;
  const detections = fit.detections.sort(bySnr).slice(0, maxTargets);
  return { ...fit, detections, diagnostics: [...fit.diagnostics, "full"] };
}

function hasNews({ detections, diagnostics, content, lost, unexplained }: BinFit): boolean {
  return (
    detections.length + diagnostics.length > 0 || (content ?? lost ?? unexplained) !== undefined
  );
}
