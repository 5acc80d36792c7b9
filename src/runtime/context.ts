import type { LRUCache } from "lru-cache";
import type { ServerLimits } from "../contract/limits.js";
import type { Radar } from "../radar/radar.js";
import type { Executor } from "./workers/executor.js";
import type { Log } from "./store/folder.js";
import type { Metrics } from "./metrics.js";

/** What the parts of one running service share. */
export interface Context {
  readonly executor: Executor;
  readonly limits: ServerLimits;
  readonly log: Log;
  readonly metrics: Metrics;
  /** Radars under their stored codes, so that a frame that names one need not wait for the disk. */
  readonly codedRadars: LRUCache<string, Promise<Radar>>;
}
