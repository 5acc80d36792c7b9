import type { Fit, Workload } from "../../pipeline/estimate.js";
import type { Radar } from "../../radar/radar.js";
import type { TaskInput, TaskName, TaskOutput } from "./tasks/index.js";

/** On whose behalf work is done, and until when. */
export interface Job {
  /** Owners share the workers by the time that they use. A radar's id, or the route of a request without one. */
  owner?: string;
  /** Cancels the work, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** Where everything heavy runs. Each method rejects with a SlowtimeError when the input is bad. */
export interface Executor {
  /** How many steps of a workload can run at the same time. */
  readonly concurrency: number;
  /** How many tasks of a frame `run` would start at once. */
  readonly idleThreads: number;
  /** Whether `fit` uses the threads that `run` does. */
  readonly fitsHere: boolean;
  /** Whether a frame would be served now. */
  isReady(): boolean;
  /** Resolves once a short task of one owner can pass the long ones of another. */
  prepareToShare(): Promise<void>;
  /**
   * Runs every step of the workload, or none. The fits come in any order. An executor may slice the
   * workload as it likes and run the slices anywhere, by way of `packRadar`.
   */
  fit(radar: Radar, workload: Workload, job?: Job): Promise<Fit[]>;
  /** Runs any other task. Inputs may be views of shared memory, so tasks stay in this process. */
  run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    job?: Job,
  ): Promise<TaskOutput<Name>>;
  close(): Promise<void>;
}
