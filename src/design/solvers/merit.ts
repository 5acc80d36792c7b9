import type { Block } from "../../kernels/design.js";
import type { Context } from "../objective/bounds.js";
import type { Guards } from "../guards/guards.js";
import type { Objective } from "../objective/objective.js";
import type { PhaseCode } from "./phase-code.js";

export interface Move {
  index: number;
  stepRad: number;
  change: number;
}

/** What a search over phases lowers: ln f, plus the guards' penalty. */
export class Merit {
  readonly #context: Context;
  readonly #code: PhaseCode;
  readonly #guards: Guards;
  readonly #objective: Objective;
  readonly #gradient: Block;

  constructor(context: Context, code: PhaseCode, guards: Guards, objective: Objective) {
    this.#context = context;
    this.#code = code;
    this.#guards = guards;
    this.#objective = objective;
    this.#gradient = context.arena.block(context.radar.txCount, context.radar.chirpCount);
  }

  /** @param slopes Receives the derivative in each phase. */
  at(phasesRad: Float64Array, slopes?: Float64Array): number {
    this.#context.checkpoint();
    const code = this.#code.transmit(phasesRad);
    const value = this.#objective.valueAt(code);
    if (slopes === undefined) return Math.log(value) + this.#guards.penalty(code);

    const gradient = this.#gradient.clear().values;
    this.#objective.addGradient(this.#gradient);
    for (let i = 0; i < gradient.length; i++) gradient[i] /= value;
    const penalty = this.#guards.penalty(code, this.#gradient);
    // dX = jX·dφ
    this.#gradient.modulate(code, -1);
    for (let i = 0; i < slopes.length; i++) slopes[i] = gradient[2 * i + 1];
    return Math.log(value) + penalty;
  }

  /** Each phase's better move by ±`stepRad`, and the change in merit that the gradient predicts. */
  movesOf(phasesRad: Float64Array, stepRad: number): Move[] {
    const slopes = new Float64Array(phasesRad.length);
    this.at(phasesRad, slopes);
    const radial = this.#gradient.values;
    return Array.from(slopes, (slope, index) => ({
      index,
      stepRad: slope > 0 ? -stepRad : stepRad,
      change: radial[2 * index] * (Math.cos(stepRad) - 1) - Math.abs(slope) * Math.sin(stepRad),
    }));
  }

  /** See `Guards.enforce`. The merit may be higher afterwards. */
  enforce(phasesRad: Float64Array): boolean {
    return this.#guards.enforce(this.#code.transmit(phasesRad));
  }
}
