// Recording beside a disk that is small, full or slow, and in a server that is killed.
import { once } from "node:events";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { Random } from "../../src/math/random.js";
import { indices, sum } from "../../src/math/scalar.js";
import { BOARD, Brake, eventually, expectScene, npy, useServers } from "../server/support.js";
import { scratchFolder, serveCli } from "../support/cli.js";
import { call, openStream } from "../support/client.js";
import { filesIn, framesIn, messagesIn, resultsOf, ROOMY, type Server } from "./support.js";

const start = useServers();

async function post(server: Server, count: number) {
  for (let frame = 0; frame < count; frame++) expectScene((await server.post("")).json);
}

const numbersIn = async (path: string) => (await framesIn(path)).frames.map(({ number }) => number);

test("the cap takes the oldest files, of earlier servers too, and no file of the user's", async () => {
  const folder = scratchFolder({ "notes.mcap": "mine" });
  const recording = { folder, fileBytes: 50_000, maxBytes: 200_000 };
  for (const count of [5, 25]) {
    const server = await start({ recording });
    await post(server, count);
    await server.app.close();
  }
  const sizes = filesIn(folder).map((path) => statSync(path).size);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(recording.fileBytes);
  expect(sum(sizes)).toBeLessThanOrEqual(recording.maxBytes);
  expect(sum(sizes)).toBeGreaterThan(recording.maxBytes - recording.fileBytes);
  const numbers = await numbersIn(folder);
  expect(numbers).toEqual(indices(25).slice(-numbers.length));
  expect(readFileSync(join(folder, "notes.mcap"), "utf8")).toBe("mine");
});

/** A server whose session has two frames, and a hold on its further writes. */
async function startWatched(backlogBytes?: number) {
  const [folder, lines]: [string, string[]] = [scratchFolder(), []];
  const log = pino({ level: "warn" }, { write: (line) => lines.push(line) });
  const server = await start({ log, recording: { ...ROOMY, folder, backlogBytes } });
  await post(server, 2);
  await eventually(() => server.metric("slowtime_recording_backlog_bytes")).toBe(0);
  expect(await server.metric("slowtime_recording_stopped")).toBe(0);
  const handle = await open(filesIn(folder)[0]);
  await handle.close();
  const prototype = Object.getPrototypeOf(handle);
  const realWritev = prototype.writev;
  onTestFinished(() => void vi.restoreAllMocks());
  return { folder, lines, server, prototype, realWritev };
}

test("a full disk stops the recording with one warning, and frames are served on", async () => {
  const { folder, lines, server, prototype, realWritev } = await startWatched();
  vi.spyOn(prototype, "writev").mockImplementationOnce(function (pieces) {
    return realWritev.call(this, pieces.slice(0, 3));
  });
  vi.spyOn(prototype, "writeFile").mockRejectedValueOnce(new Error("ENOSPC: no space left"));
  await post(server, 3);
  await eventually(() => server.metric("slowtime_recording_stopped")).toBe(1);
  expect(lines).toEqual([expect.stringMatching(/ENOSPC.*Recording has stopped/)]);
  expect(await numbersIn(folder)).toEqual([0, 1]);
});

test("a disk that stalls delays no frame, and gets what waited once it moves", async () => {
  const { folder, lines, server, prototype, realWritev } = await startWatched(2.5 * npy.length);
  const brake = new Brake();
  vi.spyOn(prototype, "writev").mockImplementation(async function (pieces) {
    await brake.pass();
    return realWritev.call(this, pieces);
  });
  brake.apply();
  await post(server, 6);
  expect(await server.metric("slowtime_recording_stopped")).toBe(1);
  expect(lines).toEqual([expect.stringContaining("too slow")]);
  brake.release();
  await server.app.close();
  expect(await numbersIn(folder)).toEqual([0, 1, 2, 3, 4]);
  expect(messagesIn(filesIn(folder)[0]).isWhole).toBe(true);
});

test("a folder that cannot be made keeps the server from starting", async () => {
  const folder = join(scratchFolder(), "file");
  writeFileSync(folder, "");
  await expect(start({ recording: { ...ROOMY, folder } })).rejects.toThrow(/EEXIST/);
});

test("after SIGKILL at random moments, every file opens, and the unfinished ones are named", async () => {
  const [random, folder, dataDir] = [new Random(15), scratchFolder(), scratchFolder()];
  const env = {
    SLOWTIME_RECORD: folder,
    SLOWTIME_RECORD_FILE_MIB: "0.05",
    SLOWTIME_WARM_UP: "off",
  };
  // A busy server may be killed between two files, and leave none open. An idle one has one open.
  for (const isBusy of [true, true, true, true, false]) {
    const { child, url } = await serveCli(dataDir, env);
    await call(`${url}/v1/radars/a`, "PUT", BOARD);
    const { socket } = await openStream(`${url}/v1/radars/a/stream`);
    const fileCount = filesIn(folder).length;
    if (isBusy) socket.on("message", () => socket.send(npy));
    for (let frame = 0; frame < (isBusy ? 4 : 1); frame++) socket.send(npy);
    await eventually(() => filesIn(folder).length).toBeGreaterThan(fileCount);
    await sleep(random.uniform(0, 150));
    child.kill("SIGKILL");
    await once(child, "exit");
    socket.terminate();
  }
  let frameCount = 0;
  for (const path of filesIn(folder)) {
    const whole = messagesIn(path).messages.filter(({ topic }) => topic === "/frame").length;
    expect(whole).toBeGreaterThan(0);
    expect(await numbersIn(path)).toHaveLength(whole);
    frameCount += whole;
  }
  const { results, stderr } = await resultsOf("estimate", folder);
  expect(results).toHaveLength(frameCount);
  results.forEach(expectScene);
  const unfinished = filesIn(folder).filter((path) => !messagesIn(path).isWhole);
  expect(unfinished).toContain(filesIn(folder).at(-1));
  const warnedOf = (path: string) => stderr.includes(`${path} is still open, was cut short`);
  expect(filesIn(folder).filter(warnedOf)).toEqual(unfinished);
});
