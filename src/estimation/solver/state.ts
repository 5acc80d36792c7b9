import { isDeepStrictEqual } from "node:util";
import { scale } from "../../math/complex.js";
import { indices } from "../../math/scalar.js";
import { cellsInDoppler } from "../../radar/search-area.js";
import type { Wavefront } from "../geometry.js";
import { OrderRule } from "../order/order-rule.js";
import type { Search } from "../search/search.js";
import type { Tables } from "../tables.js";
import { energyOf, type Component, type Footprint } from "./component.js";
import { NormalEquations } from "./normal-equations.js";
import type { RangeSpread } from "./range-spread.js";
import { Residual } from "./residual.js";
import type { Signatures } from "./signatures.js";
import type { SolverWorkspace } from "./workspace.js";

/** What the solver knows of one bin. */
interface BinRecord {
  /** The components that are nearest to it. */
  held: number;
  /** What was subtracted unreported, counted in components by the degrees of freedom that it took. */
  spent: number;
  /** The Doppler shifts of the echoes whose channel errors were absorbed. */
  absorbed: number[];
  /** How many of its echoes have faded. */
  faded: number;
  /** Its energy at its last search. NaN asks for a search. */
  searchedEnergy: number;
  /** The clock when an echo that matters last came to it or left it. */
  changedAt: number;
}

/** How one fit is to be made. */
export interface FitOptions {
  binCount: number;
  /** Absent where each bin stands alone. */
  spread?: RangeSpread;
  /** Absent for plane waves. */
  wavefront?: Wavefront;
  /** ε²: the channel error to allow for. */
  errorPower: number;
  /** T, if it is not the tables'. */
  threshold?: number;
  /** The work that it may take. */
  budgetUs: number;
  /** Called often. Throw from it to cancel. */
  checkpoint: () => void;
}

/** One fit in progress: some range bins, the echoes found in them so far, and their residual. */
export class FitState {
  readonly residual: Residual;
  readonly equations: NormalEquations;
  readonly byteLength: number;
  order!: OrderRule;
  errorPower = 0;
  components: Component[] = [];
  bins: BinRecord[] = [];
  /** Counts the changes of the fit. */
  clock = 0;
  budgetUs = 0;
  #checkpoint: () => void = () => undefined;
  /** During a swap: the bins that it changes, and the energy that each had. Else −1. */
  readonly #changed: Int32Array;
  #changedCount = 0;
  readonly #before: Float64Array;

  constructor(
    readonly tables: Tables,
    workspace: SolverWorkspace,
    readonly signatures: Signatures,
    readonly search: Search,
  ) {
    this.residual = new Residual(tables, workspace, signatures);
    this.equations = new NormalEquations(tables, workspace, signatures, this.residual);
    this.byteLength = workspace.byteLength;
    this.#changed = new Int32Array(workspace.binCapacity);
    this.#before = new Float64Array(workspace.binCapacity).fill(-1);
  }

  get spread(): RangeSpread | undefined {
    return this.residual.spread;
  }

  /** Weighs the chirps of the code, and of all bins that are read from now on. Absent: all 1. */
  weigh(chirpWeights: readonly number[] | undefined): void {
    if (isDeepStrictEqual(chirpWeights, this.signatures.chirpWeights)) return;
    this.signatures.weigh(chirpWeights);
    this.residual.followWeights();
  }

  /** Starts a fit with no echoes, on the bins that the residual has just read. */
  begin(options: FitOptions): void {
    const { binCount, spread, wavefront, errorPower, threshold, budgetUs, checkpoint } = options;
    const { residual, tables } = this;
    const { estimator } = tables.radar.settings;
    residual.spread = spread;
    this.order = new OrderRule(
      estimator,
      threshold ?? tables.threshold,
      residual.sampleCount,
      tables.targetDimensions,
    );
    this.errorPower = errorPower;
    this.budgetUs = budgetUs;
    this.#checkpoint = checkpoint;
    this.components = [];
    this.bins = indices(binCount).map((bin) => {
      residual.removeStatic(bin);
      return { held: 0, spent: 0, absorbed: [], faded: 0, searchedEnergy: NaN, changedAt: 0 };
    });
    this.clock = 0;
    this.signatures.clear(wavefront);
    this.equations.reset();
  }

  /** Counts work against the budget. */
  spend(microseconds: number): void {
    this.budgetUs -= microseconds;
    this.#checkpoint();
  }

  /** The bin that a component is nearest to. */
  binOf({ rangeBin }: Component): number {
    return this.spread?.nearestBin(rangeBin) ?? rangeBin;
  }

  /** A component's energy in a bin. */
  energyIn(component: Component, bin: number): number {
    return energyOf(component) * (this.spread?.valueIn(component.rangeBin, bin) ?? 1) ** 2;
  }

  /** The components whose footprint holds a bin. */
  around(bin: number): Component[] {
    const { spread, components } = this;
    if (spread === undefined) return [...components];
    return components.filter(({ footprint }) => spread.indexIn(footprint, bin) >= 0);
  }

  /** K of the order rule: all that took degrees of freedom from a bin's noise. */
  countIn(bin: number): number {
    return this.bins[bin].held + this.bins[bin].spent;
  }

  noisePower(bin: number): number {
    return this.order.noisePower(this.residual.energies[bin], this.countIn(bin));
  }

  /** By how much one more target must lower a bin's energy. */
  requiredDrop(bin: number): number {
    return this.order.requiredDrop(this.residual.energies[bin], this.countIn(bin) + 1);
  }

  /** Searches a bin's residual, and returns the energy of its highest peak. See `Search.scan`. */
  scan(bin: number, floor = 0): number {
    const { residual } = this;
    this.spend(this.tables.searchUs);
    return this.search.scan(residual.narrowed(bin), residual.energies[bin], !!this.spread, floor);
  }

  /** Whether a bin may show a target that its last search could not see. */
  needsSearch(bin: number): boolean {
    const energy = this.residual.energies[bin];
    const { searchedEnergy } = this.bins[bin];
    return energy !== searchedEnergy && !this.#isSlight(searchedEnergy - energy, energy);
  }

  /** Whether other echoes have come to a component's bins, or left them, since its last refit. */
  isStale({ footprint, fittedAt }: Component): boolean {
    for (let i = footprint.first; i < footprint.first + footprint.count; i++) {
      if (this.bins[this.spread?.binAt(i) ?? i].changedAt > fittedAt) return true;
    }
    return false;
  }

  /**
   * Puts some components in the place of others, in the fit and in the residual.
   * @returns By how much that lowers the residual's energy.
   */
  swap(removed: readonly Component[], added: readonly Component[]): number {
    const { residual, bins } = this;
    this.clock++;
    this.#changedCount = 0;
    for (const component of removed) {
      this.#noteEnergies(component.footprint);
      residual.add(component, +1);
      this.signatures.release(component);
    }
    for (const component of added) {
      this.#noteEnergies(component.footprint);
      residual.add(component, -1);
    }
    this.#relist(removed, added);

    let drop = 0;
    for (let i = 0; i < this.#changedCount; i++) {
      const bin = this.#changed[i];
      const before = this.#before[bin];
      const change = before - residual.energies[bin];
      if (!this.#isSlight(change, before)) bins[bin].changedAt = this.clock;
      this.#before[bin] = -1;
      drop += change;
    }
    return drop;
  }

  /** Takes a component out of the fit and leaves its echo subtracted. That cannot be undone. */
  hide(component: Component): void {
    this.#relist([component], []);
    this.bins[this.binOf(component)].spent++;
  }

  /** Subtracts an echo that keeps to one bin, unreported. That cannot be undone. */
  hideIn(bin: number, component: Component): void {
    this.residual.addAt(bin, component, scale(component.amplitude, -1));
    this.bins[bin].spent++;
  }

  /** Takes from a bin what a component's channel errors could leave there. That cannot be undone. */
  absorb(bin: number, component: Component): void {
    const record = this.bins[bin];
    this.spend(this.tables.searchUs / 4);
    this.residual.absorb(bin, component);
    record.searchedEnergy = NaN;
    if (this.isAbsorbed(bin, component)) return;
    record.absorbed.push(component.dopplerRad);
    record.spent += this.residual.channelCount / 2;
  }

  /** Whether most of an echo at this Doppler shift would have been absorbed in a bin. */
  isAbsorbed(bin: number, { dopplerRad }: Component): boolean {
    for (const absorbed of this.bins[bin].absorbed) {
      if (cellsInDoppler(this.tables.area, dopplerRad - absorbed) < 1 / 3) return true;
    }
    return false;
  }

  /** Whether a component's own bin has nothing more to say of it. */
  isLocked(component: Component): boolean {
    return this.isAbsorbed(this.binOf(component), component);
  }

  /** A change of under a quarter of what a target needs makes none, and hides none. */
  #isSlight(change: number, energy: number): boolean {
    return Math.abs(change) <= this.order.requiredDrop(energy, 1) / 4;
  }

  /** Keeps the energies that a footprint's bins had before this swap. */
  #noteEnergies({ first, count }: Footprint): void {
    for (let i = first; i < first + count; i++) {
      const bin = this.spread?.binAt(i) ?? i;
      if (this.#before[bin] !== -1) continue;
      this.#before[bin] = this.residual.energies[bin];
      this.#changed[this.#changedCount++] = bin;
    }
  }

  #relist(removed: readonly Component[], added: readonly Component[]): void {
    const { components, bins } = this;
    for (let k = 0; k < removed.length; k++) {
      const index = components.indexOf(removed[k]);
      if (k < added.length) components[index] = added[k];
      else components.splice(index, 1);
      bins[this.binOf(removed[k])].held--;
    }
    for (let k = 0; k < added.length; k++) {
      if (k >= removed.length) components.push(added[k]);
      bins[this.binOf(added[k])].held++;
    }
  }
}
