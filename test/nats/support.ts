import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { scratchFolder } from "../support/cli.js";
import { findProgram, testNeeding } from "../support/requirements.js";

const program = findProgram("nats-server");
export const testWithNats = testNeeding("nats-server", program !== undefined);

/** The match in the first line that has one. */
export function lineMatching(output: Readable, pattern: RegExp) {
  return new Promise<RegExpExecArray>((resolve, reject) => {
    const lines: string[] = [];
    createInterface(output)
      .on("line", (line) => (pattern.test(line) ? resolve(pattern.exec(line)!) : lines.push(line)))
      .on("close", () => reject(new Error(`No ${pattern} in:\n${lines.join("\n")}`)));
  });
}

export async function kill(child: ChildProcess, signal: NodeJS.Signals = "SIGKILL") {
  child.kill(signal);
  const [exitCode] = await once(child, "exit");
  return exitCode as number | null;
}

/** A NATS server on a free port of loopback, which ends with the test. */
export async function startNats(configuration = "") {
  const file = join(scratchFolder({ "nats.conf": configuration }), "nats.conf");
  let child: ChildProcess;
  const start = async (port: string) => {
    child = spawn(program!, ["--config", file, "--addr", "127.0.0.1", "--port", port]);
    return (await lineMatching(child.stderr!, /client connections on 127.0.0.1:(\d+)/))[1];
  };
  onTestFinished(() => void child.kill("SIGKILL"));
  const port = await start("-1");
  const host = `127.0.0.1:${port}`;
  return {
    host,
    url: `nats://${host}`,
    kill: () => kill(child),
    freeze: () => child.kill("SIGSTOP"),
    restart: () => start(port),
  };
}

/** A logger, and what it has written. */
export function recordedLog() {
  const lines: string[] = [];
  const log = pino({}, { write: (line: string) => void lines.push(line) });
  return { log, text: () => lines.join("") };
}
