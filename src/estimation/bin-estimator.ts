import { pairIndex } from "../kernels/fit.js";
import { matrixFrom, multiply, scale, type ComplexMatrix } from "../math/complex.js";
import { indices, wrap } from "../math/scalar.js";
import type { Scatterer, SignalModel } from "../radar/model.js";
import type { Radar } from "../radar/radar.js";
import { azimuthDegOf, middleOf, widthOf } from "../radar/search-area.js";
import type { BinFit, Detection } from "./bin-fit.js";
import { Diagnoser } from "./diagnose.js";
import type { Loaded } from "./fit.js";
import { PRECISION } from "./order.js";
import { NULL_GAIN } from "./peak-search.js";
import { Plan } from "./plan.js";
import { CyclicRelax } from "./relax-cyclic.js";
import { relax } from "./relax.js";

/** From this signal-to-noise ratio per virtual channel, an echo shows which channels are dead. */
const CHANNEL_CHECK_SNR = 100;

/** Fits one range bin at a time under one signal model, by either method, and reports on the fit. */
export class BinEstimator {
  readonly #plan: Plan;
  readonly #diagnoser: Diagnoser;
  readonly #cyclic?: CyclicRelax;
  #binEnergy = 0;

  constructor(radar: Radar, model: SignalModel) {
    const { method, removeStatic } = radar.settings.estimator;
    this.#plan = new Plan(radar, model);
    this.#diagnoser = new Diagnoser(this.#plan);
    if (method === "relax-cyclic") this.#cyclic = new CyclicRelax(this.#plan, removeStatic);
  }

  get byteLength(): number {
    // The reference's tables are about as large as the kernels', in twice the precision.
    return (
      this.#plan.byteLength * (this.#cyclic === undefined ? 1 : 3) + this.#diagnoser.byteLength
    );
  }

  load(samples: Float32Array | Float64Array): Loaded {
    this.#plan.equations.reset();
    const loaded = this.#plan.fit.load(samples);
    this.#binEnergy = loaded.energy;
    return loaded;
  }

  /** Fits the loaded bin. Undefined if it holds noise and nothing else. */
  fit(rangeBin: number, checkpoint: () => void): BinFit | undefined {
    const { fit, order, radar } = this.#plan;
    const isCutShort =
      this.#cyclic === undefined
        ? relax(this.#plan, checkpoint)
        : this.#fitCyclic(this.#cyclic, checkpoint);
    const energies = fit.targets.map((_, k) => fit.energyOf(k));
    const noisePower = order.noisePower(fit.rss, fit.componentCount);
    const strongest = indices(energies.length).sort((a, b) => energies[b] - energies[a]);
    const detections = this.#detections(energies, noisePower);

    const doubts = this.#diagnoser.doubts(energies);
    if (isCutShort || energies.length > order.maxTargets) doubts.push("full");
    if (detections.length === 0 && doubts.length === 0) return undefined;
    const result: BinFit = {
      rangeBin,
      detections: strongest.slice(0, order.maxTargets).map((k) => detections[k]),
      noisePower: noisePower * this.#binEnergy,
      doubts,
    };
    if (fit.rss < PRECISION) result.content = "noise-free";
    if (result.detections[0]?.snr > CHANNEL_CHECK_SNR * radar.txCount * radar.rxCount) {
      result.quiet = this.#diagnoser.quietChannels(fit.targets[strongest[0]]);
    }
    return result;
  }

  /** Runs the reference, and puts its result into the fit for the bounds and the diagnosis. */
  #fitCyclic(cyclic: CyclicRelax, checkpoint: () => void): boolean {
    const { fit } = this.#plan;
    const { targets, hidden, isCutShort } = cyclic.fit(this.#residualMatrix(), checkpoint);
    const centred = (target: Scatterer): Scatterer => ({
      ...target,
      amplitude: fit.signatures.centre(target),
    });
    for (const echo of hidden) fit.hide(centred(echo));
    fit.setTargets(targets.map(centred));
    return isCutShort;
  }

  #residualMatrix(): ComplexMatrix {
    const { fit, radar } = this.#plan;
    return matrixFrom(radar.rxCount, radar.chirpCount, (r, n) => {
      const at = 4 * fit.signatures.pairCount * r + pairIndex(n);
      return { re: fit.residual[at], im: fit.residual[at + 2] };
    });
  }

  /** The fit's targets in the bin's own scale and the model's phase reference, with their bounds. */
  #detections(energies: number[], noisePower: number): Detection[] {
    const { fit, equations } = this.#plan;
    if (fit.targets.length === 0) return [];
    const variances = equations.variances();
    return fit.targets.map((_, k) => {
      // Targets that cannot be told apart have no position of their own.
      const isDistinct = variances[4 * k + 2] + variances[4 * k + 3] < Infinity;
      const bound = (variance: number): number | null =>
        isDistinct && variance < Infinity ? (variance * noisePower) / 2 : null;
      const uVariance = bound(variances[4 * k]);
      const target = this.#moveTo(k, this.#reportedU(fit.targets[k].u, uVariance ?? 0));
      return {
        u: target.u,
        dopplerRad: wrap(target.dopplerRad),
        amplitude: scale(fit.signatures.uncentre(target), Math.sqrt(this.#binEnergy)),
        snr: energies[k] / noisePower,
        uVariance,
        dopplerVariance: bound(variances[4 * k + 1]),
      };
    });
  }

  /** Where to report a target on an array that cannot tell u from u plus its period. */
  #reportedU(fitted: number, variance: number): number {
    const { area, radar } = this.#plan;
    if (area.uPeriod === null) return fitted;
    const offset = fitted - middleOf(area.u);
    const u =
      Math.abs(offset) > widthOf(area.u) / 2
        ? middleOf(area.u) + wrap(offset, area.uPeriod)
        : fitted;
    // Noise can carry a target over endfire, and out of the field of view on its other side.
    const [left, right] = radar.settings.estimator.azimuthDeg ?? [-90, 90];
    const isInView = (each: number): boolean =>
      azimuthDegOf(each) >= left && azimuthDegOf(each) <= right;
    const otherEnd = -Math.sign(u);
    const isAtOtherEnd = Math.abs(wrap(u - otherEnd, area.uPeriod)) < 4 * Math.sqrt(variance);
    return isAtOtherEnd && isInView(otherEnd) && !isInView(u) ? otherEnd : u;
  }

  /** Target k at another u, with the amplitude that gives the same echo there. */
  #moveTo(k: number, u: number): Scatterer {
    const { fit, search } = this.#plan;
    const target = fit.targets[k];
    if (u === target.u) return target;
    fit.signatures.place(fit.capacity, u, target.dopplerRad);
    const gain = fit.signatures.gram(fit.capacity, fit.capacity)[0];
    if (gain < NULL_GAIN * search.peakGain) return target;
    const [re, im] = fit.signatures.gram(fit.capacity, k);
    return { ...target, u, amplitude: scale(multiply(target.amplitude, { re, im }), 1 / gain) };
  }
}
