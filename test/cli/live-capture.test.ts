// `slowtime capture` against a mock card on loopback.
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { indices } from "../../src/math/scalar.js";
import { Receiver } from "../../src/runtime/capture/receiver.js";
import { readReceived } from "../../src/runtime/capture/capture-source.js";
import { withHeaders } from "../formats/saved.js";
import { BOARD, tdmRadar } from "../formats/support.js";
import { sdkFile } from "../formats/ti-files.js";
import { runCli, scratchFolder, spawnCli } from "../support/cli.js";
import { datagramsOf, startMockCard } from "../support/mock-card.js";
import { startServer } from "../support/server.js";
import { adcOf, onTwoLanes, type Hardware } from "./capture.js";

// Frames of 16 KiB, so that a whole stream fits the smallest buffer that a system gives a socket.
const RIG = sdkFile({ masks: [1], frame: "8 0 100 1 0" });
const HARDWARE: Hardware = {
  startHz: 77e9,
  slopeHzPerS: 39.975643e12,
  chirpPeriodS: 80e-6,
  chirps: 8,
  txM: [[0, 0]],
  rxM: indices(4).map((rx) => [rx * 1.9247e-3, 0]),
  phaseOf: () => 0,
};
const stream = Buffer.concat(
  indices(5).map((n) => {
    const walker = { rangeM: 3 + 0.1 * n, rangeRateMps: 1, azimuthDeg: 20, counts: 100 };
    return onTwoLanes(adcOf(HARDWARE, [walker], n));
  }),
);
const datagrams = datagramsOf(stream);
const RADAR = "--ti-cfg rig.cfg --board xWR1843BOOST --format json";

const resultsOf = (lines: string) =>
  lines
    .split("\n")
    .filter(Boolean)
    .map((line) => ({ ...JSON.parse(line), computeMs: 0, radarId: null, revision: null }));

async function mockCard(...args: Parameters<typeof startMockCard>) {
  const card = await startMockCard(...args);
  onTestFinished(card.close);
  return card;
}

/** Resolves once the command listens. */
async function startCapture(flags: string) {
  const cwd = scratchFolder({ "rig.cfg": RIG, "sent.bin": stream });
  const child = spawnCli(`capture --listen 127.0.0.1:0 ${RADAR} ${flags}`.split(" "), { cwd });
  let stderr = "";
  const ended = Promise.all([text(child.stdout), once(child, "close")]).then(
    ([stdout, [exitCode]]) => ({ results: resultsOf(stdout), stderr, exitCode }),
  );
  const port = await new Promise<number>((resolve, reject) => {
    child.stderr.on("data", (chunk) => {
      const [, found] = /listening on 127.0.0.1:(\d+)\n/.exec((stderr += chunk)) ?? [];
      if (found) resolve(Number(found));
    });
    void ended.then(() => reject(new Error(stderr)));
  });
  const estimate = async (line: string) =>
    resultsOf((await runCli(`estimate ${line} ${RADAR} --workers 1`.split(" "), { cwd })).stdout);
  return { cwd, child, port, ended, estimate };
}

test("it sets the card up, and gives the results and tracks of estimate", async () => {
  // The card ignores the first command after its change of mode.
  const card = await mockCard((_, n) => (n === 4 ? undefined : 0));
  const run = await startCapture(
    `--card ${card.address} --frame-count 5 --save raw.bin --workers 1 --set tracking={}`,
  );
  await card.send(datagrams, run.port);
  const { results, stderr, exitCode } = await run.ended;
  expect(results).toEqual(await run.estimate("sent.bin --set tracking={}"));
  expect(results[4]).toMatchObject({
    frameId: "4",
    timestampS: 0.4,
    targets: [{ rangeM: expect.closeTo(3.4, 1) }],
    tracks: expect.any(Array),
  });
  expect(readFileSync(join(run.cwd, "raw.bin")).equals(stream)).toBe(true);
  expect(stderr).toMatch(/Frames: 5 answered, 0 dropped, 0 lost. Packets: 57 sent, 0 lost/);
  expect(exitCode).toBe(0);
  expect(card.commands).toEqual([
    "5aa509000000aaee",
    "5aa50e000000aaee",
    "5aa50b000600be05350c0000aaee", // 1,470 bytes, 3,125 ticks
    "5aa50300060001020102031eaaee",
    "5aa505000000aaee",
    "5aa505000000aaee",
    "5aa506000000aaee",
  ]);
});

test("lost packets are masked and counted, a server answers, and the saved file agrees", async () => {
  const [card, server] = [await mockCard(), await startServer()];
  onTestFinished(server.close);
  const run = await startCapture(`--url ${server.url} --frame-count 2 --save raw.bin`);
  const sent = datagramsOf(withHeaders(stream, 2048));
  await card.send(sent.with(3, sent[4]).with(4, sent[3]).toSpliced(14, 1), run.port);
  const { results, stderr } = await run.ended;
  expect(results).toMatchObject([{ targets: [{}], warnings: [] }, { targets: [{}] }]);
  expect(stderr).toMatch(
    /ZERO_FILLED in frame 1: .* 1456 of 16896 bytes.* 2 of 8[^]* 1 lost, 0 late/,
  );
  const targetsOf = (all: typeof results) => all.map(({ targets }) => targets);
  expect(targetsOf(await run.estimate("raw.bin"))).toEqual(targetsOf(results));
  expect((await fetch(`${server.url}/v1/radars/capture`)).status).toBe(200);
});

test("an interrupt ends it with its files whole, and stops the card", async () => {
  const card = await mockCard();
  const run = await startCapture(`--card ${card.address} --save raw.bin -o out.json --workers 1`);
  await card.send(datagrams, run.port);
  await expect
    .poll(() => readFileSync(join(run.cwd, "raw.bin")).length, { timeout: 20_000 })
    .toBe(stream.length);
  run.child.kill("SIGINT");
  expect(await run.ended).toMatchObject({ exitCode: 0 });
  expect(resultsOf(readFileSync(join(run.cwd, "out.json"), "utf8"))).toHaveLength(5);
  expect(card.commands.at(-1)).toBe("5aa506000000aaee");
});

test("a consumer that falls behind loses the oldest frames whole, and is told", async () => {
  const card = await mockCard();
  const radar = tdmRadar(
    { format: "dca1000-2lane", samples: 128, swapIq: true },
    { ...BOARD, tx: 1, chirps: 8 },
  );
  const save = join(scratchFolder(), "raw.bin");
  const receiver = await Receiver.open({
    radar,
    listen: { host: "127.0.0.1", port: 0 },
    backlog: 2,
    save,
  });
  await card.send(datagrams, receiver.describe().port);
  await expect.poll(() => readFileSync(save).equals(stream), { timeout: 20_000 }).toBe(true);
  receiver.stop();
  const frames = [await receiver.next(), await receiver.next(), await receiver.next()];
  expect(frames).toMatchObject([
    { number: 3, droppedBefore: 3, lostChirps: 0 },
    { number: 4, droppedBefore: 0 },
    undefined,
  ]);
  expect((await readReceived(frames[0]!, radar)).warnings).toEqual([
    { code: "FRAME_GAP", message: expect.stringMatching(/fall behind.*: 3\./) },
  ]);
  expect((await receiver.close()).frames).toEqual({ handedOn: 2, dropped: 3, lost: 0 });
});

test.each([
  ["", 2, /required option '--listen/],
  ["--listen 4098", 2, /a colon and a port/],
  ["--listen 127.0.0.1:0 --input-format int16", 3, /does not describe a DCA1000's stream/],
  ["--listen 127.0.0.1:0 --save rig.cfg", 4, /rig.cfg: it exists already/],
  ["--listen CARD", 4, /Cannot listen on 127.0.0.1:\d+ .*EADDRINUSE/],
  [
    "--listen 127.0.0.1:0 --card CARD --save raw.bin",
    4,
    /refused the command to set its mode, with status 1/,
  ],
])("capture %s exits with %i", async (flags, exitCode, message) => {
  const card = await mockCard((code) => Number(code === 3));
  const cwd = scratchFolder({ "rig.cfg": RIG });
  const args = `capture ${RADAR} --workers 1 ${flags.replace("CARD", card.address)}`
    .trim()
    .split(" ");
  expect(await runCli(args, { cwd })).toEqual({
    exitCode,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
  expect([readFileSync(join(cwd, "rig.cfg"), "utf8"), existsSync(join(cwd, "raw.bin"))]).toEqual([
    RIG,
    false,
  ]);
});
