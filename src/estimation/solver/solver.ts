import type { Float } from "../../kernels/fit.js";
import { hasElevation } from "../../radar/search-area.js";
import { cellSearchBytes } from "../diagnostics/cell-search.js";
import { LatticeSearch } from "../search/lattice-search.js";
import { LineSearch } from "../search/line-search.js";
import { PlanarSearch } from "../search/planar-search.js";
import type { Search } from "../search/search.js";
import type { Tables } from "../tables.js";
import { Signatures } from "./signatures.js";
import { FitState, type FitOptions } from "./state.js";
import { createSolverWorkspace } from "./workspace.js";

/** Room for bins is added in steps of this many. */
const BINS_PER_STEP = 32;

function createSearch(tables: Tables, signatures: Signatures, checkpoint?: () => void): Search {
  if (tables.lattice) return new LatticeSearch(tables, signatures, tables.lattice, checkpoint);
  return new (hasElevation(tables.area) ? PlanarSearch : LineSearch)(
    tables,
    signatures,
    checkpoint,
  );
}

/** The memory and the search that fits under one set of tables need. No fit depends on the last. */
export class Solver {
  readonly tables: Tables;
  /** For one bin on its own, in f64. */
  readonly state: FitState;
  readonly #search: Search;
  #acrossBins: { float: Float; state: FitState } | undefined;

  constructor(tables: Tables, checkpoint?: () => void) {
    const workspace = createSolverWorkspace(tables, 1, "f64");
    const signatures = new Signatures(tables, workspace);
    this.tables = tables;
    this.#search = createSearch(tables, signatures, checkpoint);
    this.state = new FitState(tables, workspace, signatures, this.#search);
  }

  get byteLength(): number {
    const stateBytes = this.state.byteLength + (this.#acrossBins?.state.byteLength ?? 0);
    return stateBytes + this.#search.byteLength + cellSearchBytes(this.tables);
  }

  /** A state with room for so many bins, under the present weights. */
  stateFor(binCount: number, float: Float): FitState {
    const { tables } = this;
    const { chirpWeights } = this.state.signatures;
    const kept = this.#acrossBins;
    if (kept?.float === float && binCount <= kept.state.residual.spare) {
      kept.state.weigh(chirpWeights);
      return kept.state;
    }
    const capacity = BINS_PER_STEP * Math.ceil(binCount / BINS_PER_STEP);
    const workspace = createSolverWorkspace(tables, capacity, float);
    const signatures = new Signatures(tables, workspace, chirpWeights);
    this.#acrossBins = { float, state: new FitState(tables, workspace, signatures, this.#search) };
    return this.#acrossBins.state;
  }

  /** Weighs the chirps of the code, and of all bins that are read from now on. Absent: all 1. */
  weigh(chirpWeights: readonly number[] | undefined): void {
    this.state.weigh(chirpWeights);
    this.#search.follow(this.state.signatures);
  }

  /** Starts a fit of the one bin that the residual has just read, scaled to an energy of 1. */
  beginAlone(
    options: Pick<FitOptions, "wavefront" | "errorPower" | "budgetUs" | "checkpoint">,
  ): FitState {
    const { residual } = this.state;
    residual.rescale(0, residual.energies[0] ** -0.5);
    this.state.begin({ binCount: 1, ...options });
    return this.state;
  }
}
