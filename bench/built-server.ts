// The built command as a server on loopback, in a process of its own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { call } from "../test/support/client.js";

export const COMMAND = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));

/** Loaded into the command with `--import`, to print its own peak resident memory in KiB. */
export const REPORT_PEAK = `data:text/javascript,import { isMainThread } from "node:worker_threads";
  if (isMainThread) process.on("exit", () => console.log(process.resourceUsage().maxRSS));`;

/** @param launcher A program and its arguments, which starts Node.js in its own place. */
export async function withServer<Result>(
  workers: number | "default",
  use: (url: string, pid: number) => Promise<Result>,
  launcher: string[] = [],
) {
  const dataDir = await mkdtemp(join(tmpdir(), "slowtime-bench-"));
  const flags = ["--port=0", `--data-dir=${dataDir}`, "--log-level=warn"];
  if (workers !== "default") flags.push(`--workers=${workers}`);
  const [program, ...args] = [...launcher, process.execPath, COMMAND, "serve", ...flags];
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  try {
    const [line] = await Promise.race([once(createInterface(child.stdout), "line"), exited]);
    return await use(/http\S+/.exec(line)![0], child.pid!);
  } finally {
    child.kill();
    await exited;
    await rm(dataDir, { recursive: true });
  }
}

export async function metric(url: string, series: string): Promise<number> {
  const lines = (await call(`${url}/metrics`)).bytes.toString().split("\n");
  return Number(lines.find((line) => line.startsWith(`${series} `))!.split(" ")[1]);
}

/** The peak on Linux, and elsewhere the present value. */
export async function memoryMiB(url: string, pid: number): Promise<number> {
  const status = await readFile(`/proc/${pid}/status`, "utf8").catch(() => "");
  const peakKiB = /VmHWM:\s*(\d+)/.exec(status)?.[1];
  const bytes = peakKiB
    ? 1024 * Number(peakKiB)
    : await metric(url, "process_resident_memory_bytes");
  return Math.round(bytes / 2 ** 20);
}

/** Prints what had to hold, and throws if any of it did not. */
export function judge(checks: [claim: string, measured: string, holds: boolean][]): void {
  console.table(checks.map(([claim, measured, holds]) => ({ claim, measured, holds })));
  const failed = checks.filter(([, , holds]) => !holds).map(([claim]) => claim);
  if (failed.length > 0) throw new Error(`It does not hold that: ${failed.join("; ")}.`);
}
