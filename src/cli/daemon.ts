// What `serve` and `worker`, the commands that run until they are stopped, have in common.
import { Option, type Command } from "commander";
import type { Logger } from "pino";
import type { Executor } from "../runtime/workers/executor.js";
import { integerIn } from "./arguments.js";

export interface DaemonOptions {
  workers?: number;
  warmUp: "on" | "off";
  logLevel: string;
}

/** Adds the options, and those that both have. Each is also a variable, such as SLOWTIME_PORT. */
export function addDaemonOptions(command: Command, options: Option[]): Command {
  const shared = [
    new Option("--workers <count>", "threads for frames (default: one a processor)").argParser(
      integerIn(1, 256),
    ),
    new Option("--warm-up <state>", "off starts seconds sooner, and makes the first frames slow")
      .choices(["on", "off"])
      .default("on"),
    new Option("--log-level <level>", "the least severe that is logged")
      .choices(["debug", "info", "warn", "error", "silent"])
      .default("info"),
  ];
  for (const option of [...options, ...shared]) {
    command.addOption(option.env(`SLOWTIME_${option.name().toUpperCase().replaceAll("-", "_")}`));
  }
  return command;
}

/** JSON lines on standard error. */
export async function openLog({ logLevel }: DaemonOptions): Promise<Logger> {
  const { pino, destination } = await import("pino");
  return pino({ level: logLevel }, destination({ fd: 2, sync: true }));
}

export async function startPool(
  { workers, warmUp }: DaemonOptions,
  log: Logger,
): Promise<Executor> {
  const { startLocalPool } = await import("../runtime/workers/local-pool.js");
  const onError = (err: Error): void =>
    log.error({ err }, "A worker failed, and is being replaced");
  return startLocalPool({ workers, warmUp: warmUp === "on", onError });
}

/**
 * Resolves at SIGINT or SIGTERM. Another ends the process at once, unless it comes within a second:
 * npm passes on the Ctrl+C that the terminal has sent already.
 */
export function nextSignal(): Promise<NodeJS.Signals> {
  const signals = ["SIGINT", "SIGTERM"] as const;
  return new Promise((resolve) => {
    const stop = (signal: NodeJS.Signals): void => {
      setTimeout(() => signals.forEach((name) => process.off(name, stop)), 1000).unref();
      resolve(signal);
    };
    for (const name of signals) process.on(name, stop);
  });
}
