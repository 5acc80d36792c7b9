import type { DesignSettings } from "../../contract/design.js";
import type { Block } from "../../kernels/design.js";
import { power } from "../../math/complex.js";
import { clamp, indices, spanOf, sum, toRadians } from "../../math/scalar.js";
import type { Radar } from "../../radar/radar.js";
import { PARAMETERS } from "./bin-bound.js";
import { Bounds, transmittedBlock, type Context } from "./bounds.js";
import type { DesignTarget } from "./targets.js";

/** Targets that couple, with the weight of each one's variances. */
export interface Term {
  readonly targets: readonly DesignTarget[];
  readonly weights: Float64Array;
}

/** Azimuths of a spread to each cycle of the transmit pattern. Fewer let a code cheat between them. */
const SPREAD_SAMPLES_PER_CYCLE = 2;

/** How many azimuths stand for each target's spread. Odd, so that one lies in the middle. */
export function countSpreadSamples(radar: Radar, spreadDeg: number): number {
  const halfWidthCycles = Math.sin(toRadians(spreadDeg)) * spanOf(radar.txPositionsLambda);
  return spreadDeg > 0 ? 2 * Math.ceil(SPREAD_SAMPLES_PER_CYCLE * halfWidthCycles) + 1 : 1;
}

/** Copies of a bin's targets, moved together through equal shares of their spreads in u. */
function spread(
  targets: readonly DesignTarget[],
  spreadDeg: number,
  count: number,
): Term["targets"][] {
  const edge = (u: number, degrees: number): number =>
    Math.sin(clamp(Math.asin(u) + toRadians(degrees), -Math.PI / 2, Math.PI / 2));
  return indices(count).map((sample) =>
    targets.map((target) => {
      const [first, last] = [edge(target.u, -spreadDeg), edge(target.u, spreadDeg)];
      return { ...target, u: first + ((sample + 0.5) / count) * (last - first) };
    }),
  );
}

/** The objective's terms, weighted so that they sum to 1 under the radar's configured code. */
export function buildTerms(
  context: Context,
  bins: readonly (readonly DesignTarget[])[],
  { objective, azimuthSpreadDeg }: DesignSettings,
): Term[] {
  const count = countSpreadSamples(context.radar, azimuthSpreadDeg);
  const groups = bins
    .filter((targets) => targets.some(({ weight }) => weight > 0))
    .flatMap((targets) => spread(targets, azimuthSpreadDeg, count));
  const baseline = context.arena.scope(() =>
    new Bounds(context, groups)
      .update(transmittedBlock(context, context.radar.code))
      .bins.map((bin) => bin.variances),
  );
  const heaviest = Math.max(...bins.flat().map(({ weight }) => weight));
  const weights = groups.map((targets, g) =>
    baseline[g].map((variance, p) => {
      const target = targets[Math.floor(p / PARAMETERS)];
      const relative = p % PARAMETERS < 2 ? 1 / variance : 0;
      const unit = objective === "trace" ? traceUnit(target, p % PARAMETERS) : relative;
      return (target.weight / heaviest) * unit;
    }),
  );
  const total = sum(weights.map((row, g) => weightedSum(row, baseline[g])));
  return groups.map((targets, g) => ({ targets, weights: weights[g].map((w) => w / total) }));
}

/** What turns a variance at unit amplitude into that of azimuth, Doppler or amplitude. */
function traceUnit({ u, amplitude, noisePower }: DesignTarget, parameter: number): number {
  const dopplerUnit = noisePower / power(amplitude);
  return [dopplerUnit / (1 - u * u), dopplerUnit, noisePower, noisePower][parameter];
}

function weightedSum(weights: Float64Array, variances: Float64Array): number {
  let total = 0;
  for (let p = 0; p < weights.length; p++) if (weights[p] > 0) total += weights[p] * variances[p];
  return total;
}

/** f(X) = Σ weights · diag(CRB), which is 1 for the radar's configured code. */
export class Objective {
  readonly #terms: readonly Term[];
  readonly #bounds: Bounds;
  readonly #checkpoint: () => void;

  constructor(context: Context, terms: readonly Term[], rank = 1) {
    const groups = terms.map(({ targets }) => targets);
    this.#terms = terms;
    this.#bounds = new Bounds(context, groups, rank);
    this.#checkpoint = context.checkpoint;
  }

  /** @param code As it leaves the antennas. */
  valueAt(code: Block): number {
    const { bins } = this.#bounds.update(code);
    return sum(this.#terms.map(({ weights }, g) => weightedSum(weights, bins[g].variances)));
  }

  /** Adds the gradient at the code that `valueAt` saw last. Once for each call of that. */
  addGradient(gradient: Block): void {
    this.#bounds.bins.forEach((bin, g) => {
      this.#checkpoint();
      bin.addGradient(this.#terms[g].weights, gradient);
    });
  }

  /** See `BinBound.addSlopeTimes`. */
  addSlopeTimes(matrix: Block, product: Block): void {
    for (const bin of this.#bounds.bins) {
      this.#checkpoint();
      bin.addSlopeTimes(matrix, product);
    }
  }
}
