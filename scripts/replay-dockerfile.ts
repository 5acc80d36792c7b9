// Follows the Dockerfile without Docker, in a clean folder that stands in for its absolute paths.
// Then starts the result, waits for its health check, and stops it. Needs the npm registry.
// Usage, as a user other than root: npx tsx scripts/replay-dockerfile.ts
import assert from "node:assert";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { basename, join, resolve } from "node:path";
import { createInterface } from "node:readline";

const { uid, gid } = userInfo();
assert(uid !== 0, "Run this as a user other than root, as the image runs.");
const root = mkdtempSync(join(tmpdir(), "slowtime-image-"));
process.on("exit", () => rmSync(root, { recursive: true }));

const steps = readFileSync("Dockerfile", "utf8")
  .replaceAll("\\\n", "")
  .replace(/(?<=[ ="])\/(?=app|build|data)/g, `${root}/`)
  .replace("-o 1000 -g 1000", `-o ${uid} -g ${gid}`)
  .matchAll(/^([A-Z]+) (.*)$/gm);
const env = { ...process.env };
const commands: Record<string, string[]> = {};
let cwd = root;
for (const [, instruction, text] of steps) {
  console.log(instruction, text);
  const words = text.split(" ").filter((word) => !word.startsWith("--from="));
  if (instruction === "WORKDIR") {
    mkdirSync((cwd = text));
  } else if (instruction === "COPY") {
    const target = words.pop()!;
    for (const source of words) {
      const name = target.endsWith("/") ? basename(source) : "";
      cpSync(source, resolve(cwd, target, name), { recursive: true, verbatimSymlinks: true });
    }
  } else if (instruction === "RUN") {
    execFileSync("sh", ["-c", text], { cwd, env, stdio: "inherit" });
  } else if (instruction === "ENV") {
    Object.assign(env, Object.fromEntries(words.map((word) => word.split("="))));
  } else if (["HEALTHCHECK", "ENTRYPOINT", "CMD"].includes(instruction)) {
    commands[instruction] = JSON.parse(text.slice(text.indexOf("[")));
  } else {
    assert(["FROM", "USER", "VOLUME", "EXPOSE"].includes(instruction), "This step is not known.");
  }
}
rmSync(join(root, "build"), { recursive: true });
execFileSync("chmod", ["-R", "a-w", cwd]); // In the image, the program belongs to root.
process.prependListener("exit", () => execFileSync("chmod", ["-R", "u+w", cwd]));

const [program, ...args] = [...commands.ENTRYPOINT, ...commands.CMD];
assert.match(spawnSync(program, args, { cwd, env }).stderr.toString(), /SLOWTIME_TOKEN/);

Object.assign(env, { SLOWTIME_TOKEN: "replay", SLOWTIME_HOST: "127.0.0.1", SLOWTIME_PORT: "0" });
const server = spawn(program, args, { cwd, env, stdio: ["ignore", "pipe", "inherit"] });
const exited = once(server, "exit");
const [check, ...checkArgs] = commands.HEALTHCHECK;
const checkHealth = () => spawnSync(check, checkArgs, { cwd, env }).status;
try {
  const [line] = await Promise.race([once(createInterface(server.stdout), "line"), exited]);
  const url = new URL(/http\S+/.exec(line)![0]);
  env.SLOWTIME_PORT = url.port;
  assert.equal(checkHealth(), 0);
  assert.equal((await fetch(url)).status, 200);
  const headers = { authorization: "Bearer replay", "content-type": "application/json" };
  const put = { method: "PUT", headers, body: readFileSync("examples/radar.json") };
  assert.equal((await fetch(new URL("v1/radars/a", url), put)).status, 200);
  // The lock is a native addon, which the image installs without running any script.
  const second = spawnSync(program, args, { cwd, env, timeout: 120_000 });
  assert.match(second.stderr.toString(), /Another server is using the data directory/);
} finally {
  server.kill();
}
assert.deepEqual(await exited, [0, null]);
assert.equal(checkHealth(), 1);
console.log("The image's steps give a server that is healthy, locks its data and stops cleanly.");
