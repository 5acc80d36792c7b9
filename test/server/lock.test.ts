// One server to a data directory.
import { once } from "node:events";
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { expect, test } from "vitest";
import { runCli, scratchFolder, serveCli } from "../support/cli.js";
import { call } from "../support/client.js";
import { BOARD, expectScene, useServers } from "./support.js";

const start = useServers();
const refusal = { code: "STORAGE_FAILED", message: expect.stringContaining("Another server") };

/** A logger, and what it has written about the lock. */
function captureLog() {
  const lines: string[] = [];
  const write = (line: string) => void (line.includes("server.lock") && lines.push(line));
  return { lines, log: pino({ level: "warn" }, { write }) };
}

test("a second server is refused while the first runs or is paused, and not once it is killed", async () => {
  const dataDir = scratchFolder();
  const { child, url } = await serveCli(dataDir);
  const second = await runCli(["serve", "--port", "0", "--workers", "1", "--data-dir", dataDir]);
  expect(second).toMatchObject({ exitCode: 4, stdout: "" });
  expect(second.stderr).toContain(`process ${child.pid} on ${hostname()}`);

  child.kill("SIGSTOP");
  await expect(start({ dataDir })).rejects.toMatchObject(refusal);
  child.kill("SIGCONT");
  expect((await call(`${url}/v1/radars/first`, "PUT", BOARD)).status).toBe(200);

  child.kill("SIGKILL");
  await once(child, "exit");
  const { api } = await start({ dataDir });
  expect((await api("GET", "/v1/radars/first")).status).toBe(200);
});

test("of servers that start at once under one process id, one gets the directory", async () => {
  const dataDir = scratchFolder();
  const starts = await Promise.allSettled([0, 1, 2].map(() => start({ dataDir })));
  const failures = starts.flatMap((end) => (end.status === "rejected" ? [end.reason] : []));
  expect(failures).toMatchObject([refusal, refusal]);
});

test("a lock file that no server holds blocks nothing, even if it names a live process", async () => {
  const [{ dataDir }, copy] = [await start(), scratchFolder()];
  cpSync(dataDir, copy, { recursive: true });
  const { api } = await start({ dataDir: copy, radar: null });
  expect((await api("PUT", "/v1/radars/b", BOARD)).status).toBe(200);
});

test("a server that fails to start leaves the directory free", async () => {
  const dataDir = scratchFolder({ radars: "A file" });
  await expect(start({ dataDir, log: captureLog().log })).rejects.toThrow(
    "radars in the data directory",
  );
  rmSync(join(dataDir, "radars"));
  await start({ dataDir });
});

test("a lock file that was deleted is taken again at the next change", async () => {
  const { api, dataDir } = await start();
  rmSync(join(dataDir, "server.lock"));
  const puts = await Promise.all([
    api("PUT", "/v1/radars/b", BOARD),
    api("POST", "/v1/radars/a/codes", { family: "p4", chirps: 32 }),
  ]);
  expect(puts.map(({ status }) => status)).toEqual([200, 200]);
  await expect(start({ dataDir })).rejects.toMatchObject(refusal);
});

test.each([
  [
    "after the lock file was deleted",
    async (dataDir: string) => {
      rmSync(join(dataDir, "server.lock"));
      await (await start({ dataDir })).close();
    },
  ],
  [
    "where the file system does not share its locks",
    async (dataDir: string) => writeFileSync(join(dataDir, "server.lock"), "process 1 on another"),
  ],
])("once another server got in %s, the first refuses changes", async (_name, getIn) => {
  const { lines, log } = captureLog();
  const { api, post, dataDir } = await start({ log });
  await getIn(dataDir);
  const problem = { status: 507, detail: expect.stringContaining("Another server") };
  expect((await api("PUT", "/v1/radars/b", BOARD)).json).toMatchObject(problem);
  expect((await api("DELETE", "/v1/radars/a")).json).toMatchObject(problem);
  expect(lines).toEqual([expect.stringContaining("Another server")]);
  expectScene((await post("")).json);
});

test("a directory that cannot be locked is served, with a warning", async () => {
  const dataDir = scratchFolder();
  mkdirSync(join(dataDir, "server.lock"));
  const { lines, log } = captureLog();
  await start({ dataDir, log });
  expect(lines).toEqual([expect.stringContaining("cannot be locked")]);
});
