// Signs that the model does not describe a bin, so that a doubtful result is never silent.
import { PAIR_BYTES } from "../kernels/fit.js";
import { dot, power, rowOf, type Complex } from "../math/complex.js";
import { indices } from "../math/scalar.js";
import type { Scatterer } from "../radar/model.js";
import { channelPowers, shareDoppler } from "../radar/search-area.js";
import { AliasCheck } from "./alias-check.js";
import type { Channels, Doubt } from "./bin-fit.js";
import { PRECISION } from "./order.js";
import type { Plan } from "./plan.js";

/** Receivers of real boards share some noise, so a mean squared coherence below this is normal. */
const NORMAL_COHERENCE = 0.03;
/** So many targets, each this much weaker than another at their Doppler, look like its leakage. */
const [LEAKAGE_COUNT, LEAKAGE_SHARE] = [3, 0.03];
/** A residual this small is rounding error, which can have any structure. */
const ROUNDING_SHARE = 32 * PRECISION;
/** A channel is quiet below this share of the median channel's power. */
const QUIET_SHARE = 0.02;
/** The other channels of a lone echo lie within this factor of the median. */
const LEVEL_FACTOR = 2.5;

export class Diagnoser {
  readonly #plan: Plan;
  readonly #powers: { tx: number[]; rx: number[] };
  readonly #live: Channels;
  /** Absent where the area holds every Doppler shift. */
  readonly #aliases?: AliasCheck;
  /** L of C = L·Q for the live transmitters and the basis Q, if their codes are independent. */
  readonly #mixing?: Complex[][];

  constructor(plan: Plan) {
    const { basis } = plan.fit.signatures;
    const liveOf = (powers: number[]): number[] =>
      indices(powers.length).filter((i) => powers[i] > 0);
    this.#plan = plan;
    if (plan.area.dopplerFolds > 1) this.#aliases = new AliasCheck(plan);
    this.#powers = channelPowers(plan.model);
    this.#live = { tx: liveOf(this.#powers.tx), rx: liveOf(this.#powers.rx) };
    if (basis.length < this.#live.tx.length) return;
    const rows = this.#live.tx.map((m) => rowOf(plan.model.transmitted, m));
    this.#mixing = rows.map((row) => basis.map((unit) => dot(unit, row)));
  }

  get byteLength(): number {
    return this.#aliases?.byteLength ?? 0;
  }

  /** @param energies Each target's. */
  doubts(energies: number[]): Doubt[] {
    const doubts: Doubt[] = [];
    if (this.#isResidualColoured()) doubts.push("coloured-residual");
    if (energies.length < 2) return doubts;
    const groups = this.#groupByDoppler(energies);
    if (groups.some((group) => this.#aliases?.explain(group))) return [...doubts, "alias"];
    const isLeakage = ([strongest, ...rest]: number[]): boolean =>
      rest.filter((k) => energies[k] < LEAKAGE_SHARE * energies[strongest]).length >= LEAKAGE_COUNT;
    if (!this.#plan.order.isFixed && groups.some(isLeakage)) doubts.push("shared-doppler");
    return doubts;
  }

  /**
   * Echoes that the model misses, as under the wrong code, still reach all receivers alike, while
   * noise does not. In noise, N times the sum of P squared coherences is Gamma(P) distributed.
   */
  #isResidualColoured(): boolean {
    const { fit, leakage } = this.#plan;
    const { workspace, rxCount, pairCount } = fit.signatures;
    const receivers = this.#live.rx.length;
    const couples = (receivers * (receivers - 1)) / 2;
    if (couples === 0 || fit.rss < ROUNDING_SHARE) return false;
    const { kernels, at } = workspace;
    const coherence = kernels.rowCoherence(at.residual, rxCount, pairCount, at.vector) / couples;
    // The Gamma distribution's 1e-9 quantile, to a few percent.
    const chance =
      ((couples + 6 * Math.sqrt(couples) + 14) / couples) * (receivers / fit.sampleCount);
    const allowed = (leakage?.errorPower ?? 0) * (1 - fit.rss);
    return coherence > chance + NORMAL_COHERENCE && Math.sqrt(coherence) * fit.rss > allowed;
  }

  /** The targets by index, in groups of two or more that share a Doppler cell, strongest first. */
  #groupByDoppler(energies: number[]): number[][] {
    const { fit, area } = this.#plan;
    const groups: number[][] = [];
    for (const k of indices(energies.length).sort((a, b) => energies[b] - energies[a])) {
      const isNear = ([first]: number[]): boolean =>
        shareDoppler(area, fit.targets[first], fit.targets[k]);
      const group = groups.find(isNear);
      if (group === undefined) groups.push([k]);
      else group.push(k);
    }
    return groups.filter((group) => group.length > 1);
  }

  /**
   * The channels that hold next to nothing at a target's Doppler shift. Separating the transmitters
   * there gives each of the Mt·Mr virtual channels its own amplitude.
   * @returns Undefined if the echo is not alone there, since echoes that interfere also leave gaps.
   */
  quietChannels(target: Scatterer): Channels | undefined {
    const { area, fit } = this.#plan;
    const { signatures } = fit;
    // A dead channel makes more ghosts than one, so two targets are two echoes.
    if (fit.targets.filter((other) => shareDoppler(area, target, other)).length === 2)
      return undefined;
    const [live, mixing] = [this.#live, this.#mixing];
    const txPowers = live.tx.map(() => 0);
    const rxPowers = live.rx.map((r) => {
      const row = signatures.workspace.at.data + r * signatures.pairCount * PAIR_BYTES;
      const c = signatures.coefficients(row, PAIR_BYTES, target.dopplerRad);
      let total = 0;
      for (let m = signatures.basis.length - 1; m >= 0; m--) {
        const coefficient = { re: c[2 * m], im: c[2 * m + 1] };
        if (mixing === undefined) {
          total += power(coefficient);
          continue;
        }
        // Back substitution in c = zᵀL. Gram-Schmidt leaves L's diagonal real.
        const [re, im] = [coefficient.re / mixing[m][m].re, coefficient.im / mixing[m][m].re];
        for (let i = 0; i < m; i++) {
          c[2 * i] -= re * mixing[m][i].re - im * mixing[m][i].im;
          c[2 * i + 1] -= re * mixing[m][i].im + im * mixing[m][i].re;
        }
        txPowers[m] += re * re + im * im;
        total += re * re + im * im;
      }
      return total / this.#powers.rx[r];
    });
    const [tx, rx] = [txPowers, rxPowers].map((powers) => {
      const typical = powers.toSorted((a, b) => a - b)[powers.length >> 1];
      return powers.map((each) => (typical > 0 ? each / typical : 1));
    });
    const isOfLoneEcho = (level: number): boolean =>
      level < QUIET_SHARE || Math.max(level, 1 / level) < LEVEL_FACTOR;
    if (![...tx, ...rx].every(isOfLoneEcho)) return undefined;
    return {
      tx: live.tx.filter((_, i) => tx[i] < QUIET_SHARE),
      rx: live.rx.filter((_, i) => rx[i] < QUIET_SHARE),
    };
  }
}
