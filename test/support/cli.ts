import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

/** A path inside the project. */
export const projectPath = (path: string) =>
  fileURLToPath(new URL(`../../${path}`, import.meta.url));

interface CliOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  /** Standard input. */
  input?: string;
}

/** Starts `slowtime`, for commands that run until they are stopped. It ends with the test. */
export function spawnCli(args: string[], { cwd, env }: CliOptions = {}) {
  const options = { cwd, env: { ...process.env, ...env } };
  const child = spawn(process.execPath, [projectPath("dist/cli/main.js"), ...args], options);
  onTestFinished(() => void child.kill("SIGKILL"));
  return child;
}

/** Starts `slowtime serve` with one worker on a free port, and waits until it listens. */
export async function serveCli(dataDir: string, env: NodeJS.ProcessEnv = {}) {
  const args = ["serve", "--workers", "1", "--data-dir", dataDir];
  const child = spawnCli(args, { env: { SLOWTIME_PORT: "0", ...env } });
  for await (const line of createInterface(child.stdout)) {
    return { child, url: /http\S+/.exec(line)![0] };
  }
  throw new Error(await text(child.stderr));
}

/** Runs `slowtime` to its end. */
export async function runCli(args: string[], options: CliOptions = {}) {
  const child = spawnCli(args, options);
  child.stdin.end(options.input);
  const [stdout, stderr, [exitCode]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, "close"),
  ]);
  return { stdout, stderr, exitCode: exitCode as number };
}

/** A new folder that holds the given files, and ends with the test. Objects are saved as JSON. */
export function scratchFolder(files: Record<string, string | Uint8Array | object> = {}) {
  const folder = mkdtempSync(join(tmpdir(), "slowtime-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    const isRaw = typeof content === "string" || content instanceof Uint8Array;
    writeFileSync(join(folder, name), isRaw ? content : JSON.stringify(content));
  }
  return folder;
}
