// A probe is the strongest echo of one of a frame's strongest bins. A few of them show the hardware.
import { energy, type Complex, type ComplexMatrix } from "../../math/complex.js";
import { indices } from "../../math/scalar.js";
import { samplesOfBin, type Cube } from "../../radar/cube.js";
import type { ChannelError, Channels } from "../bin-fit.js";
import { cellSearchOf } from "../diagnostics/cell-search.js";
import { readCell } from "../diagnostics/cell.js";
import {
  errorOf,
  isSignificant,
  judgeStrongestCell,
  leftoverOf,
  typicalOf,
  type Leftover,
} from "../diagnostics/channel-error.js";
import { CHANNEL_SNR, findQuietChannels } from "../diagnostics/channel-gains.js";
import { voteOnNegation } from "../diagnostics/negated-code.js";
import { strongestIn } from "../solver/candidates.js";
import { componentIn } from "../solver/component.js";
import { FINE, refine } from "../solver/refine.js";
import { relax } from "../solver/relax.js";
import type { Solver } from "../solver/solver.js";
import type { FitState } from "../solver/state.js";

const MAX_PROBES = 12;
/** So many probes that show no error settle that there is none to see. */
const CLEAN_PROBES = 3;
/** Bins to each side in which a probe's echo is looked for. */
export const PROFILE_BINS = 2;
/** Targets that take more than this share of a cell's dimensions could be anything. */
const MAX_FILLED_SHARE = 0.5;
/** The work of fitting one probe's bin for an ideal array. */
const [TRIAL_SEARCHES, TRIAL_US] = [12, 2000];

export interface Probe {
  /** Counted from the cube's first. */
  bin: number;
  /** sᴴx/‖s‖ of its signature s, over the noise's deviation, in the bins around it that have data. */
  profile: (Complex | undefined)[];
  error: ChannelError | undefined;
  quiet: Channels | undefined;
}

/** The bins that hold more than those beside them, strongest first. */
export function peakBins(energies: readonly number[]): number[] {
  const isPeak = (bin: number): boolean =>
    energies[bin] > (energies[bin - 1] ?? 0) && energies[bin] >= (energies[bin + 1] ?? 0);
  const peaks = indices(energies.length).filter(isPeak);
  return peaks.sort((a, b) => energies[b] - energies[a]).slice(0, MAX_PROBES);
}

export function takeProbes(
  solver: Solver,
  cube: Cube,
  energies: readonly number[],
  checkpoint: () => void,
): Probe[] {
  const probes: Probe[] = [];
  let cleanCount = 0;
  for (const bin of peakBins(energies)) {
    const probe = takeProbe(solver, cube, energies, bin, checkpoint);
    if (probe !== undefined) probes.push(probe);
    if (probe?.error === undefined || !isSignificant(probe.error)) cleanCount++;
    if (cleanCount === CLEAN_PROBES && probes.length <= CLEAN_PROBES) break;
  }
  return probes;
}

function takeProbe(
  solver: Solver,
  cube: Cube,
  energies: readonly number[],
  bin: number,
  checkpoint: () => void,
): Probe | undefined {
  const binEnergy = solver.state.residual.read(0, samplesOfBin(cube, bin));
  const state = solver.beginAlone({ errorPower: 0, budgetUs: Infinity, checkpoint });
  const { residual, signatures, tables } = state;
  const found = strongestIn(state, 0);
  if (found === undefined || found.energy < state.requiredDrop(0)) return undefined;
  const start = componentIn(0, found, found.amplitude);
  state.swap([], [start]);
  const [echo] = refine(state, [start], FINE).group;
  const echoEnergy = state.energyIn(echo, 0);
  const leftover = leftoverOf(state, 0, echo.dopplerRad, "beside");
  const noisePower = leftover?.noisePower ?? state.noisePower(0);

  const factor = { re: (binEnergy * noisePower * echo.gain) ** -0.5, im: 0 };
  const profile = indices(2 * PROFILE_BINS + 1).map((i) => {
    const other = bin + i - PROFILE_BINS;
    if (!(energies[other] > 0)) return undefined;
    residual.read(residual.spare, samplesOfBin(cube, other), factor);
    const signature = signatures.projected(signatures.place(echo));
    const [re, im] = residual.correlateAt(residual.spare, signature, 1);
    return { re, im };
  });

  residual.addAt(0, echo, echo.amplitude);
  const cell = readCell(state, 0, echo.dopplerRad);
  const showsChannels = echoEnergy > CHANNEL_SNR * residual.channelCount * noisePower;
  const quiet = showsChannels ? findQuietChannels(state, cell) : undefined;
  const error = leftover && errorOf(leftover, echoEnergy);
  const mayBeAlias = error && isSignificant(error) && tables.area.dopplerFolds > 1;
  return { bin, profile, quiet, error: (mayBeAlias && asAlias(state, cell, leftover)) || error };
}

/** The error of a cell whose echo lies outside the search area, if that halves it. */
function asAlias(
  state: FitState,
  cell: ComplexMatrix,
  leftover: Leftover,
): ChannelError | undefined {
  const { standIns, left } = cellSearchOf(state).fit(cell, 1, leftover.energy / 2);
  if (standIns.length === 0) return undefined;
  return errorOf({ ...leftover, energy: left }, energy(cell) - left);
}

/**
 * The frame's ε². Errors are the same at every range and a second target is not, so the typical
 * probe shows them. In a sparse scene that may still be a close pair, so it is put to the test.
 */
export function measureChannelError(
  solver: Solver,
  cube: Cube,
  probes: readonly Probe[],
  checkpoint: () => void,
): ChannelError | undefined {
  const errors = probes.flatMap(({ bin, error }) =>
    error ? [{ ...error, bin, isTried: false }] : [],
  );
  for (;;) {
    const typical = typicalOf(errors);
    if (typical === undefined) return undefined;
    const { power, standardError, bin, isTried } = typical;
    if (isTried || !isSignificant(typical)) return { power, standardError };

    const samples = samplesOfBin(cube, bin);
    const { residual } = solver.state;
    const factor = { re: residual.read(0, samples) ** -0.5, im: 0 };
    const budgetUs = TRIAL_SEARCHES * solver.tables.searchUs + TRIAL_US;
    const state = solver.beginAlone({ errorPower: 0, budgetUs, checkpoint });
    relax(state);
    const verdict = judgeStrongestCell(state, () => residual.read(residual.spare, samples, factor));
    typical.isTried = true;
    if (verdict && !verdict.asErrors && verdict.filledShare <= MAX_FILLED_SHARE) {
      typical.power = Math.min(power, verdict.asTargets.power);
    }
  }
}

/** Whether some probes speak for a negated code, and none against. */
export function isCodeNegated(
  solver: Solver,
  cube: Cube,
  probeBins: readonly number[],
  checkpoint: () => void,
): boolean {
  let isNegated = false;
  for (const bin of probeBins) {
    const vote = voteOnNegation(solver, samplesOfBin(cube, bin), checkpoint);
    if (vote < 0) return false;
    isNegated ||= vote > 0;
  }
  return isNegated;
}
