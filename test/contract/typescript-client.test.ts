// The client that docs/api.md shows, with types from openapi-typescript, under tsc's strict checks.
import { execFile } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { expectScene, npy, useServers } from "../server/support.js";
import { projectPath, scratchFolder } from "../support/cli.js";

const start = useServers();

test("a generated client sends a Uint8Array with no cast, and gets its targets", async () => {
  const { url, api } = await start();
  await api("PUT", "/v1/radars/front", (await api("GET", "/v1/radars/a")).json);
  const [, example] = /^```ts\n(.*?)^```$/ms.exec(
    readFileSync(projectPath("docs/api.md"), "utf8"),
  )!;
  expect(example).not.toMatch(/\b(as|any)\b|@ts-/);

  const cwd = scratchFolder({ "package.json": { type: "module" }, "frame.npy": npy });
  symlinkSync(projectPath("node_modules"), join(cwd, "node_modules"));
  writeFileSync(join(cwd, "client.ts"), example.replace("http://127.0.0.1:8080", url));
  const node = (...args: string[]) =>
    promisify(execFile)(process.execPath, args, { cwd }).catch(({ stdout, stderr }) => {
      throw new Error(stdout + stderr);
    });
  const generator = "node_modules/openapi-typescript/bin/cli.js";
  await node(generator, projectPath("openapi.yaml"), "-o", "slowtime.d.ts");
  const flags = "--strict --skipLibCheck --module nodenext --types node";
  await node("node_modules/typescript/bin/tsc", ...flags.split(" "), "client.ts");
  expectScene({ targets: JSON.parse((await node("client.js")).stdout) });
});
