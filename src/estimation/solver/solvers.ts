import { isDeepStrictEqual } from "node:util";
import { indices } from "../../math/scalar.js";
import type { LostSamples } from "../../radar/lost-samples.js";
import type { Radar } from "../../radar/radar.js";
import { createTables } from "../tables.js";
import { Solver } from "./solver.js";

/** Which of a frame's samples count, and by how much. */
export interface Mask {
  lost?: LostSamples;
  /** Under 1 for chirps that interference hit. */
  chirpWeights?: readonly number[];
}

/** One radar's solvers, each kept for as long as frames ask for the same. */
export class Solvers {
  readonly radar: Radar;
  readonly #whole: Solver;
  /** A lost receiver changes the search area, and so the tables. Lost chirps are only weights. */
  #partial?: { receivers: number[]; solver: Solver };

  constructor(radar: Radar, checkpoint?: () => void) {
    this.radar = radar;
    this.#whole = new Solver(createTables(radar), checkpoint);
  }

  get byteLength(): number {
    return this.#whole.byteLength + (this.#partial?.solver.byteLength ?? 0);
  }

  under({ lost, chirpWeights }: Mask): Solver {
    const solver = lost?.receivers.length ? this.#without(lost.receivers) : this.#whole;
    if (lost?.chirps.length) {
      const weights = indices(this.radar.chirpCount).map((n) => chirpWeights?.[n] ?? 1);
      for (const n of lost.chirps) weights[n] = 0;
      solver.weigh(weights);
    } else {
      solver.weigh(chirpWeights);
    }
    return solver;
  }

  #without(receivers: number[]): Solver {
    if (!this.#partial || !isDeepStrictEqual(receivers, this.#partial.receivers)) {
      this.#partial = { receivers, solver: new Solver(createTables(this.radar, receivers)) };
    }
    return this.#partial.solver;
  }
}
