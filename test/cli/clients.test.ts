// `replay` and the Octave example, against a real server.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Estimator } from "../../src/estimation/estimator.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { parseTiConfig } from "../../src/formats/ti/config.js";
import { Pipeline } from "../../src/pipeline/pipeline.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import { projectPath, runCli, scratchFolder, spawnCli } from "../support/cli.js";
import { call } from "../support/client.js";
import { findProgram, testNeeding } from "../support/requirements.js";
import { startServer, type TestServer } from "../support/server.js";
import { captureOf } from "./capture.js";

const TOKEN = "a-token-for-these-tests";
const CONFIG = projectPath("examples/xwr1843.cfg");
const BOARD = ["--ti-cfg", CONFIG, "--board", "xWR1843BOOST"];
const frames = [2, 4, 6].map((rangeM) =>
  captureOf([{ rangeM, rangeRateMps: 1, azimuthDeg: 10, counts: 8 }]),
);

let server: TestServer;
beforeAll(async () => {
  server = await startServer({ token: TOKEN });
});
afterAll(() => server.close());

const environment = () => ({ SLOWTIME_URL: server.url, SLOWTIME_TOKEN: TOKEN });
const inFolder = () => ({
  cwd: scratchFolder({ "run.bin": Buffer.concat(frames) }),
  env: environment(),
});
const replay = (...args: string[]) => runCli(["replay", "run.bin", ...BOARD, ...args], inFolder());

/** What each command gives for a recording of one frame, less the fields that must differ. */
const estimateAndReplay = (cwd: string, ...args: string[]) =>
  Promise.all(
    ["estimate", "replay"].map(async (command) => {
      const line = [command, ...args, "--format", "json"];
      const { stdout, stderr, exitCode } = await runCli(line, { cwd, env: environment() });
      expect(exitCode, stderr).toBe(0);
      return { ...JSON.parse(stdout), radarId: null, revision: null, computeMs: 0, stderr };
    }),
  );

test("replay gets the targets of a local estimate, and keeps another radar safe", async () => {
  const { stdout, exitCode } = await replay("--id", "rig", "--format", "json");
  expect(exitCode).toBe(0);
  const radar = createRadar(parseTiConfig(readFileSync(CONFIG), "", "xWR1843BOOST").description);
  const results = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(results.map(({ timestampS }) => timestampS)).toEqual([0, 0.05, 0.1]);
  for (const [n, frame] of frames.entries()) {
    const { targets } = new Estimator(radar).estimate((await decodeFrame(frame, radar)).cube);
    expect(targets).toHaveLength(1);
    expect(results[n]).toMatchObject({ radarId: "rig", frameId: `${n}`, targets });
  }

  const other = await replay("--id", "rig", "--remove-static");
  expect(other).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(/--replace/) });
});

test("replay, estimate and the library give one result, warnings included", async () => {
  // Only for raw data is a static echo in bin 1 leakage, and does the last bin neighbour the first.
  const leaky = captureOf([
    { rangeM: 0.04, rangeRateMps: 0, azimuthDeg: 0, counts: 200 },
    { rangeM: 3, rangeRateMps: 1, azimuthDeg: 10, counts: 8 },
  ]);
  const cwd = scratchFolder({ "leaky.bin": leaky });
  const [local, remote] = await estimateAndReplay(cwd, "leaky.bin", ...BOARD);
  expect(local.warnings).toMatchObject([{ code: "TX_LEAKAGE" }]);
  expect(remote).toEqual(local);

  const radar = createRadar(parseTiConfig(readFileSync(CONFIG), "", "xWR1843BOOST").description);
  const header = { frameId: "0", timestampS: 0 };
  const result = new Pipeline(radar).process(await decodeFrame(leaky, radar), header);
  expect({ ...result, computeMs: 0, stderr: local.stderr }).toEqual(local);
});

test("replay gives what estimate gives for a frame that is too large for one message", async () => {
  // A bin in double precision has 64 KiB, so one message holds 1,024. A target lies on each side.
  const description = {
    txPositionsLambda: [0],
    rxPositionsLambda: [0, 0.5, 1, 1.5],
    code: { family: "random" as const, chirps: 1024 },
    estimator: { rangeBins: [1020, 1027] },
  };
  const targets = [0, 7].map((rangeBin) => ({
    rangeBin,
    azimuthDeg: 10,
    dopplerRad: rangeBin / 4,
    amplitude: { re: 1, im: 0 },
  }));
  const scene = { targets, noisePower: 1, rangeBinCount: 8 };
  const searched = simulate(createRadar(description), scene);
  const binLength = searched.samples.length / 8;
  const samples = new Float64Array(1028 * binLength);
  samples.set(searched.samples, 1020 * binLength);
  const cwd = scratchFolder({
    "radar.json": JSON.stringify(description),
    "large.npy": cubeToNpy({ ...searched, binCount: 1028, samples }),
  });
  const [local, remote] = await estimateAndReplay(cwd, "large.npy", "--radar", "radar.json");
  expect(local.targets).toMatchObject([{ rangeBin: 1020 }, { rangeBin: 1027 }]);
  expect(remote).toEqual(local);
});

test("replay uses a radar that lacks only the layout of the recording, and leaves it as it is", async () => {
  const { description } = parseTiConfig(readFileSync(CONFIG), "", "xWR1843BOOST");
  const headers = { authorization: `Bearer ${TOKEN}` };
  await call(`${server.url}/v1/radars/bare`, "PUT", { ...description, input: {} }, headers);
  const { exitCode, stderr } = await replay("--id", "bare", "--flat-out");
  expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: expect.stringMatching(/--replace/) });
  const { json } = await call(`${server.url}/v1/radars/bare`, "GET", undefined, headers);
  expect(json.revision).toBe(1);
});

test("replay passes on the server's refusal", async () => {
  const { exitCode, stderr } = await replay("--token", "wrong");
  expect({ exitCode, stderr }).toEqual({
    exitCode: 3,
    stderr: expect.stringMatching(/^error UNAUTHORIZED/),
  });
});

test("replay in a loop ends with a clear error when its stream closes", async () => {
  const args = ["replay", "run.bin", ...BOARD, "--loop", "--flat-out", "--format", "json"];
  const child = spawnCli(args, inFolder());
  const ended = Promise.all([text(child.stderr), once(child, "close")]);
  let printed = "";
  await new Promise<void>((resolve) =>
    child.stdout.on("data", (data) => (printed += data).includes('"frameId":"4"') && resolve()),
  );
  const headers = { authorization: `Bearer ${TOKEN}` };
  await fetch(`${server.url}/v1/radars/replay`, { method: "DELETE", headers });
  const [stderr, [exitCode]] = await ended;
  expect(exitCode).toBeOneOf([3, 4]); // A frame may be refused before the stream closes.
  expect(stderr).toMatch(/^error (UNAVAILABLE|UNKNOWN_RADAR): run.bin, frame \d: .*\n$/);
});

const octave = findProgram("octave-cli");

testNeeding("Octave and curl", !!octave && !!findProgram("curl"))(
  "the Octave example finds the two targets that it made",
  async () => {
    const env = { ...process.env, ...environment(), no_proxy: "127.0.0.1" };
    const { stdout } = await promisify(execFile)(octave!, [projectPath("examples/client.m")], {
      env,
    });
    const found = [...stdout.matchAll(/bin (\d+): (\S+) deg, (\S+) rad/g)];
    expect(found.map(([, ...values]) => values.map(Number))).toEqual([
      [5, expect.closeTo(20, 0), expect.closeTo(0.5, 2)],
      [11, expect.closeTo(-35, 0), expect.closeTo(-1.2, 2)],
    ]);
  },
);
