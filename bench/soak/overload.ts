// Four minutes of overload on loopback: ten times the frames that the server can take, 200 subscribers
// of which some never read, and uploads that stall. A second radar must still be served.
import { once, setMaxListeners } from "node:events";
import { request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { Random } from "../../src/math/random.js";
import { indices } from "../../src/math/scalar.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import { call, frameMessage, openStream } from "../../test/support/client.js";
import { targetAt, uniformArray } from "../../test/support/scenes.js";
import { judge, metric } from "../built-server.js";

/** Stalled uploads take some 100 s to touch every page of their budget. Memory levels off then. */
const SOAK_S = 240;
const [CALIBRATION_S, OVERLOAD] = [3, 10];
const [READERS, DEAF_SUBSCRIBERS, STALLED_UPLOADS] = [150, 50, 48];
const MIB = 2 ** 20;

/** Much work for few bytes, so that a client on the same machine can send ten times too much. */
const RADAR = {
  txPositionsLambda: uniformArray(16, 4),
  rxPositionsLambda: uniformArray(8, 0.5),
  code: { family: "random" as const, chirps: 64 },
};
const [BINS, TARGETS] = [16, 16];

function recordFrame(): Uint8Array {
  const random = new Random(1);
  const targets = indices(TARGETS).map((k) => ({
    ...targetAt(random.uniform(-0.8, 0.8), random.uniform(-3, 3), 1, random),
    rangeBin: k,
  }));
  const cube = simulate(createRadar(RADAR), { targets, noisePower: 0.1, rangeBinCount: BINS });
  return cubeToNpy({ ...cube, samples: new Float32Array(cube.samples) });
}

/** A mask of zeros spares the client a pass over each frame. */
const CLIENT_OPTIONS = { generateMask: (mask: Buffer) => mask.fill(0), skipUTF8Validation: true };
const openFlooded = (url: string, query = "") =>
  openStream(`${url}/v1/radars/flooded/stream${query}`, CLIENT_OPTIONS);

/** Frames a second with the workers never idle, and nothing else going on. */
async function sustainableRate(url: string, frame: Uint8Array): Promise<number> {
  const stream = await openFlooded(url);
  const startMs = performance.now();
  let count = 0;
  for (let i = 0; i < 4; i++) stream.socket.send(frame);
  for (; performance.now() < startMs + 1000 * CALIBRATION_S; count++) {
    await stream.answer();
    stream.socket.send(frame);
  }
  await stream.answers(4);
  stream.socket.close();
  return count / CALIBRATION_S;
}

/** Sends by the clock, whatever the answers, and then waits for the last of them. */
async function flood(url: string, frame: Uint8Array, rate: number, end: AbortSignal) {
  const { socket, messages, answer } = await openFlooded(url, "?overload=drop");
  const counts = { sent: 0, targets: 0, dropped: 0, other: 0, outOfOrder: 0 };
  let answerCount = 0;
  const takeAnswer = async () => {
    const { type, frameId } = await answer();
    counts[type === "targets" || type === "dropped" ? type : "other"]++;
    if (Number(frameId) !== answerCount++) counts.outOfOrder++;
  };
  for (const startMs = performance.now(); !end.aborted; await sleep(2)) {
    const due = (rate * (performance.now() - startMs)) / 1000;
    while (counts.sent < due && socket.bufferedAmount < 64 * MIB) {
      socket.send(frameMessage({ frameId: `${counts.sent++}` }, new Uint8Array()), { fin: false });
      socket.send(frame);
    }
    while (messages.some((message) => "reply" in message)) await takeAnswer();
  }
  const giveUp = setTimeout(() => socket.terminate(), 30_000);
  while (answerCount < counts.sent) await takeAnswer();
  clearTimeout(giveUp);
  socket.close();
  return counts;
}

/** Holds a stream until the server or the end closes it. */
async function subscribe(url: string, end: AbortSignal, onOpen: (socket: WebSocket) => void) {
  const socket = new WebSocket(`${url}/v1/radars/flooded/stream`, CLIENT_OPTIONS);
  socket.on("open", () => onOpen(socket));
  await once(socket, "close", { signal: end }).catch(() => {});
  socket.on("error", () => {}).terminate();
}

/** Sends half of a body of 8 MiB, and then nothing. */
async function stall(url: string, halfBody: Buffer, end: AbortSignal) {
  const headers = { "content-length": 2 * halfBody.length };
  const upload = request(url, { method: "POST", headers, agent: false });
  upload.on("error", () => {}).write(halfBody);
  await once(upload, "response", { signal: end }).catch(() => {});
  upload.destroy();
}

/** Runs `step` again and again, with a pause, until the end. Returns how long each took, in ms. */
async function repeat(end: AbortSignal, pauseMs: number, step: () => Promise<unknown>) {
  const durations: number[] = [];
  for (; !end.aborted; await sleep(pauseMs)) {
    const startMs = performance.now();
    await step();
    durations.push(performance.now() - startMs);
  }
  return durations.sort((a, b) => a - b);
}

function annoy(url: string, end: AbortSignal) {
  const half = Buffer.alloc(4 * MIB);
  const routes = ["radars/flooded/frames", "estimate"];
  const steps = [
    ...indices(READERS).map(() => () => subscribe(url, end, () => {})),
    ...indices(DEAF_SUBSCRIBERS).map(() => () => subscribe(url, end, (socket) => socket.pause())),
    ...indices(STALLED_UPLOADS).map(
      (i) => () =>
        i % 3 < routes.length
          ? stall(`${url}/v1/${routes[i % 3]}`, half, end)
          : subscribe(url, end, (socket) => socket.send(half, { fin: false })),
    ),
  ];
  return Promise.all(steps.map((step) => repeat(end, 1000, step)));
}

export async function overload(url: string): Promise<void> {
  const frame = recordFrame();
  for (const id of ["flooded", "second"]) await call(`${url}/v1/radars/${id}`, "PUT", RADAR);
  await sustainableRate(url, frame); // Warms the code for this radar.
  const sustainable = await sustainableRate(url, frame);

  const end = AbortSignal.timeout(1000 * SOAK_S);
  setMaxListeners(0, end);
  const failures = { health: 0, second: 0 };
  const memoryMiB: number[] = [];
  const [counts, healthMs, secondMs] = await Promise.all([
    // A little more, since the clock runs on while the last frames are sent.
    flood(url, frame, 1.05 * OVERLOAD * sustainable, end),
    repeat(end, 100, async () => {
      if ((await call(`${url}/healthz`)).status !== 200) failures.health++;
    }),
    repeat(end, 100, async () => {
      const { json } = await call(`${url}/v1/radars/second/frames`, "POST", frame);
      if (!(json.targets?.length >= TARGETS)) failures.second++;
    }),
    repeat(end, 250, async () => {
      memoryMiB.push((await metric(url, "process_resident_memory_bytes")) / MIB);
    }),
    annoy(url, end),
  ]);

  const peaks = indices(4).map((i) => {
    const quarter = memoryMiB.slice((i * memoryMiB.length) / 4, ((i + 1) * memoryMiB.length) / 4);
    return Math.round(Math.max(...quarter));
  });
  const describe = (ms: number[], failed: number) =>
    `${ms.length - failed} of ${ms.length}, median ${ms[ms.length >> 1].toFixed(0)} ms, ` +
    `longest ${ms.at(-1)!.toFixed(0)} ms`;
  const { sent, targets, dropped, other, outOfOrder } = counts;
  const overload = sent / SOAK_S / sustainable;
  const missed = await metric(url, "slowtime_missed_broadcasts_total");
  const stalled = await metric(url, 'slowtime_problems_total{code="UPLOAD_STALLED"}');
  judge([
    [
      "ten times the sustainable rate was sent",
      `${overload.toFixed(1)} × ${sustainable.toFixed(0)} frames/s`,
      overload >= OVERLOAD,
    ],
    [
      "subscribers lagged and uploads stalled",
      `${missed} broadcasts missed, ${stalled} uploads timed out`,
      missed > 0 && stalled > 0,
    ],
    [
      "memory levels off under 1 GiB",
      `peaks of ${peaks.join(", ")} MiB by quarter`,
      Math.max(...peaks) < 1024 && peaks[3] < 1.1 * Math.max(...peaks.slice(0, 2)),
    ],
    ["/healthz keeps answering", describe(healthMs, failures.health), failures.health === 0],
    ["a second radar is served", describe(secondMs, failures.second), failures.second === 0],
    [
      "answers plus drops equal frames, in order",
      `${targets} + ${dropped} of ${sent}`,
      targets + dropped === sent && other + outOfOrder === 0,
    ],
  ]);
}
