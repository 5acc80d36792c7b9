import type { BinFit } from "../../estimation/bin-fit.js";
import type { Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import type { TaskInput, TaskName, TaskOutput } from "./tasks/index.js";

/** On whose behalf work is done, and until when. */
export interface Job {
  /** Owners take turns at the workers. A radar's id, or the route of a request without one. */
  owner?: string;
  /** Cancels the work, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** Where everything heavy runs. Each method rejects with a SlowtimeError when the input is bad. */
export interface Executor {
  /** How many range bins can be fitted at the same time. */
  readonly concurrency: number;
  /** Whether a frame would be served now. */
  isReady(): boolean;
  /**
   * Fits every bin of the cube, or none. The fits come in any order. Bins are independent, so an
   * executor may cut the cube into any batches and run them anywhere, by way of `packRadar`.
   */
  fitBins(radar: Radar, cube: Cube, firstRangeBin: number, job?: Job): Promise<BinFit[]>;
  /** Runs any other task. Inputs may be views of shared memory, so tasks stay in this process. */
  run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    job?: Job,
  ): Promise<TaskOutput<Name>>;
  close(): Promise<void>;
}
