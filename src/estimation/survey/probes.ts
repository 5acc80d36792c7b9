// A probe is the strongest echo of one of a frame's strongest bins. A few of them show the hardware.
import type { Complex } from "../../math/complex.js";
import { indices } from "../../math/scalar.js";
import { samplesOfBin, type Cube } from "../../radar/cube.js";
import { cellsBetween } from "../../radar/search-area.js";
import type { ChannelError, Channels } from "../bin-fit.js";
import { readCell } from "../diagnostics/cell.js";
import { errorOf, leftoverOf } from "../diagnostics/channel-error.js";
import { CHANNEL_SNR, findQuietChannels } from "../diagnostics/channel-gains.js";
import { voteOnNegation } from "../diagnostics/negated-code.js";
import type { Wavefront } from "../geometry.js";
import { strongestIn } from "../solver/candidates.js";
import { componentIn, energyOf, type Component } from "../solver/component.js";
import { FINE, refine } from "../solver/refine.js";
import type { Solver } from "../solver/solver.js";
import type { FitState } from "../solver/state.js";
import { peakBins, rangeOfPeak } from "./levels.js";

const MAX_PROBES = 20;
/** A sidelobe is under −13 dB with any window, and motion can move its peak by a cell. */
const [SIDELOBE_SHARE, SIDELOBE_CELLS] = [0.05, 1.5];
/** Bins to each side in which a probe's echo is looked for. */
export const PROFILE_BINS = 2;

export interface Probe {
  /** Counted from the cube's first. */
  bin: number;
  /** As it is fitted in that bin alone, at an energy of 1. */
  echo: Component;
  /** On the same scale. */
  noisePower: number;
  error: ChannelError | undefined;
  quiet: Channels | undefined;
}

/** sᴴx/‖s‖ of a probe's signature s, over the noise's deviation, in the bins around it that have data. */
export type Profile = (Complex | undefined)[];

/** Takes a frame's probes when they are first asked for, strongest first. */
export class Prober {
  readonly #solver: Solver;
  readonly #cube: Cube;
  readonly #energies: readonly number[];
  readonly #checkpoint: () => void;
  readonly #wavefront: Wavefront | undefined;
  readonly #peaks: number[];
  readonly #probes: Probe[] = [];
  #triedCount = 0;

  /** @param wavefront Of a range in the cube's bins. Absent for plane waves. */
  constructor(
    solver: Solver,
    cube: Cube,
    energies: readonly number[],
    wavefront: Wavefront | undefined,
    checkpoint: () => void,
  ) {
    this.#peaks = peakBins(energies);
    this.#wavefront = wavefront;
    this.#solver = solver;
    this.#cube = cube;
    this.#energies = energies;
    this.#checkpoint = checkpoint;
  }

  /** The probes of so many peaks, and any more that were taken before. Noise and sidelobes yield none. */
  take(peakCount = MAX_PROBES): Probe[] {
    const [energies, { area }] = [this.#energies, this.#solver.tables];
    for (const bin of this.#peaks.slice(this.#triedCount, peakCount)) {
      const probe = this.#probe(bin);
      const isItsSource = (other: Probe): boolean =>
        energies[bin] < SIDELOBE_SHARE * energies[other.bin] &&
        cellsBetween(area, other.echo, probe!.echo) < SIDELOBE_CELLS;
      if (probe !== undefined && !this.#probes.some(isItsSource)) this.#probes.push(probe);
      this.#triedCount++;
    }
    return [...this.#probes];
  }

  /** Those of the probes that `take` gives. */
  profiles(peakCount = MAX_PROBES): Profile[] {
    return this.take(peakCount).map(({ bin, echo, noisePower }) => {
      const { residual, signatures } = this.#begin(bin);
      const signature = signatures.projected(signatures.place(echo));
      const binEnergy = residual.read(residual.spare, samplesOfBin(this.#cube, bin));
      const factor = { re: (binEnergy * noisePower * echo.gain) ** -0.5, im: 0 };
      return indices(2 * PROFILE_BINS + 1).map((i) => {
        const other = bin + i - PROFILE_BINS;
        if (!(this.#energies[other] > 0)) return undefined;
        residual.read(residual.spare, samplesOfBin(this.#cube, other), factor);
        const [re, im] = residual.correlateAt(residual.spare, signature, 1);
        return { re, im };
      });
    });
  }

  /** Starts a fit of a probe's bin alone, which holds the probe's echo. */
  resume({ bin, echo }: Probe): FitState {
    const state = this.#begin(bin);
    state.swap([], [echo]);
    return state;
  }

  isNoise(bin: number): boolean {
    const state = this.#begin(bin);
    return state.scan(0) < state.requiredDrop(0);
  }

  /** Whether some of the strongest bins speak for a negated code, and none against. */
  isCodeNegated(peakCount = 4): boolean {
    let isNegated = false;
    for (const bin of this.#peaks.slice(0, peakCount)) {
      const vote = voteOnNegation(this.#solver, samplesOfBin(this.#cube, bin), this.#checkpoint);
      if (vote < 0) return false;
      isNegated ||= vote > 0;
    }
    return isNegated;
  }

  #begin(bin: number): FitState {
    this.#solver.state.residual.read(0, samplesOfBin(this.#cube, bin));
    const curvature = this.#wavefront?.(rangeOfPeak(this.#energies, bin));
    const wavefront = curvature === undefined ? undefined : () => curvature;
    const options = { wavefront, errorPower: 0, budgetUs: Infinity, checkpoint: this.#checkpoint };
    return this.#solver.beginAlone(options);
  }

  #probe(bin: number): Probe | undefined {
    const state = this.#begin(bin);
    const { residual } = state;
    const found = strongestIn(state, 0);
    if (found === undefined || found.energy < state.requiredDrop(0)) return undefined;
    const start = componentIn(0, found, found.amplitude);
    state.swap([], [start]);
    const [echo] = refine(state, [start], FINE).group;
    const leftover = leftoverOf(state, 0, echo.dopplerRad, "beside");
    const noisePower = leftover?.noisePower ?? state.noisePower(0);

    residual.addAt(0, echo, echo.amplitude);
    const showsChannels = energyOf(echo) > CHANNEL_SNR * residual.channelCount * noisePower;
    const quiet = showsChannels
      ? findQuietChannels(state, readCell(state, 0, echo.dopplerRad))
      : undefined;
    return { bin, echo, noisePower, quiet, error: leftover && errorOf(leftover, energyOf(echo)) };
  }
}
