import { Worker } from "node:worker_threads";
import { SlowtimeError, type Problem } from "../../contract/errors.js";
import { threadEntry } from "../../runtime/workers/thread-entry.js";
import { DEMO_RADAR } from "./front-end.js";
import type { WorkerOptions } from "./worker.js";

export const DEMO_RADAR_ID = "demo";

export interface DemoOptions {
  /** The address of a listening server. */
  url: string;
  token?: string;
  /** Gets one line a second. */
  print?: (line: string) => void;
}

/** Registers the demo's radar, and streams a road into it from a thread of its own. */
export async function startDemo(options: DemoOptions): Promise<{ stop(): Promise<void> }> {
  const { url, token, print = console.log } = options;
  const radarUrl = new URL(`/v1/radars/${DEMO_RADAR_ID}`, url).href;
  const headers: WorkerOptions["headers"] = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(radarUrl, {
    method: "PUT",
    headers: { ...headers, "content-type": "application/json" },
    body: JSON.stringify(DEMO_RADAR),
  });
  const reply: unknown = await response.json();
  if (!response.ok) throw new SlowtimeError((reply as Problem).code, (reply as Problem).detail);

  const { filename, execArgv } = threadEntry(import.meta.url, "worker");
  const workerData: WorkerOptions = { streamUrl: `${radarUrl}/stream`, headers };
  const worker = new Worker(new URL(filename), { workerData, execArgv });
  worker.on("message", print);
  worker.on("error", ({ message }) => print(`The demo's front end has stopped: ${message}`));
  return { stop: async () => void (await worker.terminate()) };
}
