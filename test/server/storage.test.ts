import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { open } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { createRadar, withCode } from "../../src/radar/radar.js";
import { projectPath, scratchFolder } from "../support/cli.js";
import { BOARD, expectScene, npyUnder, radar, useServers } from "./support.js";

const start = useServers();
const LOOPED = { ...BOARD, codeLoop: { everyFrames: 1 } };
const random = (seed: number) => ({ family: "random", chirps: 32, seed });

/** Every file below a folder, with its text. */
function snapshot(folder: string) {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).sort();
  const files = names.filter((name) => /\.(json|tmp)$/.test(name));
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

/** A copy of the data directory that the first release wrote, and the paths of its files. */
function firstRelease() {
  const dataDir = scratchFolder();
  cpSync(projectPath("test/fixtures/data-v1"), dataDir, { recursive: true });
  const names = Object.keys(snapshot(dataDir));
  return {
    dataDir,
    find: (pattern: RegExp) =>
      join(
        dataDir,
        names.find((name) => pattern.test(name))!,
      ),
  };
}

function captureLog() {
  const lines: string[] = [];
  return { lines, log: pino({ level: "error" }, { write: (line) => void lines.push(line) }) };
}

/** Makes each write of a file fail after its first bytes, until the mock is restored. */
async function fillDisk() {
  const handle = await open(projectPath("package.json"));
  await handle.close();
  const full = vi.spyOn(Object.getPrototypeOf(handle), "writeFile");
  onTestFinished(() => full.mockRestore());
  full.mockImplementation(async function (this: typeof handle, text) {
    await this.write((text as string).slice(0, 20));
    throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
  });
  return full;
}

test("the data directory of the first release is read, and not rewritten", async () => {
  const { dataDir } = firstRelease();
  const before = snapshot(dataDir);
  const { api, stream } = await start({ dataDir, radar: null });
  expect((await api("GET", "/v1/radars")).json.radars).toMatchObject([
    { radarId: "Front.Left", revision: 2 },
    { radarId: "rear", revision: 1 },
  ]);
  const proposal = await (await stream("", "Front.Left")).next("code");
  const coded = withCode(
    createRadar((await api("GET", "/v1/radars/Front.Left")).json),
    proposal.code,
  );
  expect((await api("GET", "/v1/radars/Front.Left/codes/latest")).json).toEqual(proposal.code);
  expect(snapshot(dataDir)).toEqual(before);
  expectScene(
    (await api("POST", `/v1/radars/Front.Left/frames?codeId=${coded.codeId}`, npyUnder(coded)))
      .json,
  );
});

test("radars, codes and the newest proposal survive a restart, and a deleted radar stays gone", async () => {
  const dataDir = scratchFolder();
  const first = await start({ dataDir, radar: LOOPED });
  const subscriber = await first.stream();
  await first.post("");
  const proposal = await subscriber.next("code");
  const code = (await first.api("POST", "/v1/radars/a/codes", random(1))).json;
  const upper = (await first.api("PUT", "/v1/radars/A", BOARD)).json;
  await first.api("PUT", "/v1/radars/gone", BOARD);
  await first.api("DELETE", "/v1/radars/gone");
  await first.close();

  const { api, stream } = await start({ dataDir, radar: LOOPED });
  expect((await api("GET", "/v1/radars")).json.radars).toMatchObject([
    { radarId: "A" },
    { radarId: "a", revision: 1 },
  ]);
  expect((await api("GET", "/v1/radars/A")).json).toEqual(upper);
  expect((await api("GET", `/v1/radars/a/codes/${code.codeId}`)).json).toEqual(code);
  expect(await (await stream()).next("code")).toEqual(proposal);
});

test("codes outlive a change of the same shape, the old configured one too, but no other", async () => {
  const { api, post, dataDir } = await start();
  await api("PUT", "/v1/radars/a", { ...BOARD, code: random(1) });
  expectScene((await post(`?codeId=${radar.codeId}`)).json);
  await api("PUT", "/v1/radars/a", { ...BOARD, code: { family: "p4", chirps: 16 } });
  expect((await post(`?codeId=${radar.codeId}`)).json.code).toBe("UNKNOWN_CODE");
  expect(Object.keys(snapshot(dataDir))).toHaveLength(1);
});

test("the least recently used code gives way, but never the newest proposal", async () => {
  const { api, post, stream, dataDir } = await start({
    radar: LOOPED,
    limits: { codesPerRadar: 2 },
  });
  const subscriber = await stream();
  await post("");
  const ids = [(await subscriber.next("code")).code.codeId];
  const status = async (codeId: string) =>
    (await api("GET", `/v1/radars/a/codes/${codeId}`)).status;
  for (const seed of [1, 2, 3]) {
    if (seed === 3) await status(ids[1]);
    ids.push((await api("POST", "/v1/radars/a/codes", random(seed))).json.codeId);
  }
  expect(await Promise.all(ids.map(status))).toEqual([200, 200, 404, 200]);
  expect(Object.keys(snapshot(dataDir)).filter((name) => name.includes("codes-"))).toHaveLength(3);
});

test.each([
  ["cut short", (text: string) => text.slice(0, 100), /not JSON/],
  ["empty", () => "", /not JSON/],
  [
    "altered",
    (text: string) => text.replace('"random"', '"p4"'),
    /not the one it was stored under/,
  ],
  [
    "newer",
    (text: string) => text.replace('"formatVersion":1', '"formatVersion":2'),
    /newer release/,
  ],
])("a radar's file that is %s is reported and left alone", async (_name, damage, cause) => {
  const { dataDir, find } = firstRelease();
  const file = find(/rear.*radar\.json/);
  writeFileSync(file, damage(readFileSync(file, "utf8")));
  const before = snapshot(dataDir);
  const { lines, log } = captureLog();
  const { api, metric } = await start({ dataDir, log, radar: null });

  expect(lines.map((line) => JSON.parse(line).file)).toEqual([file]);
  expect(await metric("slowtime_unreadable_files")).toBe(1);
  expect((await api("GET", "/v1/radars/Front.Left")).status).toBe(200);
  for (const method of ["GET", "PUT", "DELETE"]) {
    const { json } = await api(method, "/v1/radars/rear", method === "PUT" ? BOARD : undefined);
    expect(json).toMatchObject({
      code: "STORED_DATA_UNREADABLE",
      detail: expect.stringMatching(cause),
    });
  }
  expect(snapshot(dataDir)).toEqual(before);
  rmSync(file);
  expect((await api("PUT", "/v1/radars/rear", BOARD)).status).toBe(200);
});

test("a damaged code or proposal is reported and left alone, and its radar works", async () => {
  const { dataDir, find } = firstRelease();
  const [codeFile, latestFile] = [find(/rear.*codes-/), find(/latest\.json/)];
  const stored = JSON.parse(readFileSync(codeFile, "utf8"));
  stored.re[0][0] += 0.5;
  writeFileSync(codeFile, JSON.stringify(stored));
  writeFileSync(latestFile, "{");
  writeFileSync(join(dataDir, "radars", ".DS_Store"), "");
  const { lines, log } = captureLog();
  const { api, stream } = await start({ dataDir, log, radar: null });

  const refused = await api(
    "POST",
    `/v1/radars/rear/frames?codeId=${stored.codeId}`,
    npyUnder(radar),
  );
  expect(refused.json.code).toBe("STORED_DATA_UNREADABLE");
  const front = await stream("", "Front.Left");
  front.socket.send(npyUnder(radar));
  expectScene((await front.answer()) as never);
  expect((await front.next("warning")).message).toContain("latest.json");
  expect(readFileSync(latestFile, "utf8")).toBe("{");
  expect(lines.map((line) => JSON.parse(line).file)).toEqual([latestFile, codeFile]);
});

test("on a full disk nothing is acknowledged, announced or lost", async () => {
  const { api, post, stream, dataDir } = await start({ radar: LOOPED, log: captureLog().log });
  const subscriber = await stream();
  const before = snapshot(dataDir);
  const full = await fillDisk();

  const refusal = { status: 507, detail: expect.stringContaining("disk is full") };
  expect((await api("PUT", "/v1/radars/a", BOARD)).json).toMatchObject(refusal);
  expect((await api("PUT", "/v1/radars/b", BOARD)).json).toMatchObject(refusal);
  expect((await api("POST", "/v1/radars/a/codes", random(1))).json).toMatchObject(refusal);
  expectScene((await post("")).json);
  expect((await subscriber.next("warning")).message).toContain("disk is full");
  expect(subscriber.messages.map(({ type }) => type)).toEqual(["hello", "targets"]);
  expect((await api("GET", "/v1/radars")).json.radars).toMatchObject([
    { radarId: "a", revision: 1 },
  ]);
  expect(snapshot(dataDir)).toEqual(before);

  full.mockRestore();
  await post("");
  await subscriber.next("code");
});

test("on a full disk a code that is stored already can be registered again", async () => {
  const { api } = await start({ log: captureLog().log });
  const register = async (code: object) => (await api("POST", "/v1/radars/a/codes", code)).json;
  const code = await register(random(1));
  await fillDisk();
  expect(await register(random(1))).toEqual(code);
  // Single precision keeps a code's id.
  const [re, im] = [code.re, code.im].map((rows) => rows.map((row) => row.map(Math.fround)));
  expect(await register({ re, im })).toEqual(code);
  expect((await register(BOARD.code)).codeId).toBe(radar.codeId);
  expect((await register(random(2))).status).toBe(507);
});

test.each([
  ["a file", (path: string) => writeFileSync(path, "notes")],
  ["a link to nowhere", (path: string) => symlinkSync(`${path}-gone`, path)],
])("%s in place of a codes folder is reported, and every radar works", async (_name, put) => {
  const { dataDir, find } = firstRelease();
  const folder = dirname(find(/rear.*codes-/));
  rmSync(folder, { recursive: true });
  put(folder);
  const { lines, log } = captureLog();
  const { api, metric } = await start({ dataDir, log, radar: null });

  for (const id of ["rear", "Front.Left"]) {
    expectScene((await api("POST", `/v1/radars/${id}/frames`, npyUnder(radar))).json);
  }
  const problem = { code: "STORED_DATA_UNREADABLE", detail: expect.stringContaining("codes-3x32") };
  expect((await api("GET", "/v1/radars/rear/codes/7760d6752740909d")).json).toMatchObject(problem);
  expect((await api("POST", "/v1/radars/rear/codes", random(1))).json).toMatchObject(problem);
  expect(lines.map((line) => JSON.parse(line).file)).toEqual([folder]);
  expect(await metric("slowtime_unreadable_files")).toBe(1);

  rmSync(folder);
  expect(await metric("slowtime_unreadable_files")).toBe(0);
  expect((await api("POST", "/v1/radars/rear/codes", random(1))).status).toBe(200);
});

test.each([
  ["a file in place of a radar's folder", dirname, (path: string) => writeFileSync(path, "")],
  ["a folder in place of radar.json", String, (path: string) => mkdirSync(path)],
])("%s is reported, and the other radars work", async (_name, placeOf, put) => {
  const { dataDir, find } = firstRelease();
  const path = placeOf(find(/rear.*radar\.json/));
  rmSync(path, { recursive: true });
  put(path);
  const { api, metric } = await start({ dataDir, log: captureLog().log, radar: null });
  expect((await api("GET", "/v1/radars/Front.Left")).status).toBe(200);
  expect(await metric("slowtime_unreadable_files")).toBe(1);
  expect((await api("PUT", "/v1/radars/rear", BOARD)).json.code).toBe("STORED_DATA_UNREADABLE");
  rmSync(path, { recursive: true });
  expect((await api("PUT", "/v1/radars/rear", BOARD)).status).toBe(200);
});

test.each([
  ["PUT", { ...BOARD, code: { family: "p4", chirps: 16 } }, 200, [/radar\.json/]],
  ["DELETE", undefined, 204, []],
])("a %s that discards codes spares a damaged one", async (method, body, status, others) => {
  const { dataDir, find } = firstRelease();
  const file = find(/rear.*codes-/);
  writeFileSync(file, "{");
  const { api, metric } = await start({ dataDir, log: captureLog().log, radar: null });
  await api("POST", "/v1/radars/rear/codes", random(1));
  expect((await api("GET", "/v1/radars/rear/codes/7760d6752740909d")).status).toBe(503);

  expect((await api(method, "/v1/radars/rear", body)).status).toBe(status);
  expect(readFileSync(file, "utf8")).toBe("{");
  expect(Object.keys(snapshot(dirname(dirname(file))))).toEqual(
    [/7760d6752740909d/, ...others].map((name) => expect.stringMatching(name)),
  );
  expect(await metric("slowtime_unreadable_files")).toBe(1);
  rmSync(file);
  expect(await metric("slowtime_unreadable_files")).toBe(0);
});

test("what a crash left half written is cleared away at the next start", async () => {
  const { dataDir, find } = firstRelease();
  const scrap = `${find(/rear.*radar\.json/)}.${crypto.randomUUID()}.tmp`;
  writeFileSync(scrap, '{"formatVer');
  await start({ dataDir, radar: null });
  expect(existsSync(scrap)).toBe(false);
});

test("a transient radar leaves a stored one of the same name untouched", async () => {
  const { dataDir } = firstRelease();
  const before = snapshot(dataDir);
  const { api } = await start({ dataDir, radar: null, transientRadars: ["rear"] });
  expect((await api("PUT", "/v1/radars/rear", { ...BOARD, rangeBinM: 1 })).json.revision).toBe(1);
  expect(snapshot(dataDir)).toEqual(before);
});
