// The built server under load over WebSocket: throughput, latency, the code loop's cost, and growth.
import { setTimeout as sleep } from "node:timers/promises";
import type { RadarDescription } from "../src/contract/radar.js";
import { cubeToNpy } from "../src/formats/npy-writer.js";
import { Random } from "../src/math/random.js";
import { indices, median, sum } from "../src/math/scalar.js";
import { createRadar } from "../src/radar/radar.js";
import { simulate } from "../src/radar/simulate.js";
import { call, openStream, type Stream } from "../test/support/client.js";
import { PAPER_RADAR, targetAt } from "../test/support/scenes.js";
import { memoryMiB, metric, withServer } from "./built-server.js";
import { board } from "./scenes.js";

const WARM_UP_S = 0.7;
const TURNS = 5;

interface Load {
  radar: RadarDescription;
  binCount: number;
  targetCount: number;
  radarCount?: number;
}

const LOADS: Record<string, Load> = {
  "3 × 4 × 128, 64 bins": { radar: board(3, 128), binCount: 64, targetCount: 6 },
  "10 × 10 × 64, 1 bin": { radar: PAPER_RADAR, binCount: 1, targetCount: 20 },
  "10 × 10 × 64, 256 bins": { radar: PAPER_RADAR, binCount: 256, targetCount: 64 },
};

const round = (value: number, digits = 1) => Number(value.toFixed(digits));
const quantile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];

/** Complex64 frames of different scenes, so that the code loop always has something to propose. */
function recordFrames({ radar, binCount, targetCount }: Load): Uint8Array[] {
  const random = new Random(1);
  return indices(7).map((seed) => {
    const targets = indices(targetCount).map(() => ({
      ...targetAt(random.uniform(-0.8, 0.8), random.uniform(-3, 3), random.uniform(0.1, 1), random),
      rangeBin: Math.floor(random.uniform(0, binCount)),
    }));
    const scene = { targets, noisePower: 1e-3, rangeBinCount: binCount, seed };
    const cube = simulate(createRadar(radar), scene);
    return cubeToNpy({ ...cube, samples: new Float32Array(cube.samples) });
  });
}

async function connect(url: string, id: string, radar: RadarDescription): Promise<Stream> {
  await call(`${url}/v1/radars/${id}`, "PUT", radar);
  // A mask of zeros spares this client the pass over each frame, on processors that the server needs.
  return openStream(`${url}/v1/radars/${id}/stream`, { generateMask: (mask) => void mask.fill(0) });
}

/** The latency of each frame, with `depth` of them in flight and `pauseMs` after each answer. */
async function drive(
  stream: Stream,
  frames: Uint8Array[],
  seconds: number,
  depth = 1,
  pauseMs = 0,
) {
  const endMs = performance.now() + 1000 * seconds;
  const sentMs: number[] = [];
  const latenciesMs: number[] = [];
  do {
    while (sentMs.length - latenciesMs.length < depth && performance.now() < endMs) {
      sentMs.push(performance.now());
      stream.socket.send(frames[sentMs.length % frames.length]);
    }
    if (latenciesMs.length === sentMs.length) break;
    const answer = await stream.answer();
    if (answer.type !== "targets") throw new Error(`A frame got ${JSON.stringify(answer)}.`);
    latenciesMs.push(performance.now() - sentMs[latenciesMs.length]);
    stream.messages.splice(0, Infinity, ...stream.messages.filter((message) => "reply" in message));
    if (pauseMs > 0) await sleep(pauseMs);
  } while (latenciesMs.length < sentMs.length || performance.now() < endMs);
  return latenciesMs;
}

/** Frames a second, flat out. Several radars each have a code and a connection of their own. */
async function throughput(url: string, load: Load, seconds: number): Promise<number> {
  const senders = await Promise.all(
    indices(load.radarCount ?? 1).map(async (seed) => {
      const radar = { ...load.radar, code: { ...load.radar.code, seed } };
      return {
        stream: await connect(url, `r${seed}`, radar),
        frames: recordFrames({ ...load, radar }),
      };
    }),
  );
  const driveAll = (seconds: number) =>
    Promise.all(senders.map(({ stream, frames }) => drive(stream, frames, seconds, 4)));
  await driveAll(WARM_UP_S);
  const startMs = performance.now();
  const frameCount = sum((await driveAll(seconds)).map((latencies) => latencies.length));
  for (const { stream } of senders) stream.socket.close();
  return frameCount / ((performance.now() - startMs) / 1000);
}

/** The two servers take turns, so that a drift of the machine's speed falls on both alike. */
async function compareWorkers(one: string, two: string, twoPid: number): Promise<void> {
  const rows = [];
  for (const [frame, load] of Object.entries(LOADS)) {
    const rates: number[][] = [];
    for (let turn = 0; turn < TURNS; turn++) {
      rates.push([await throughput(one, load, 1), await throughput(two, load, 1)]);
    }
    const stream = await connect(two, "alone", load.radar);
    const latenciesMs = await drive(stream, recordFrames(load), 5);
    stream.socket.close();
    rows.push({
      frame,
      "frames/s, 1 worker": round(median(rates.map(([rate]) => rate))),
      "frames/s, 2": round(median(rates.map(([, rate]) => rate))),
      speedup: round(median(rates.map(([slow, fast]) => fast / slow)), 2),
      "median ms": round(quantile(latenciesMs, 0.5)),
      "p99 ms": round(quantile(latenciesMs, 0.99)),
      "peak MiB": await memoryMiB(two, twoPid),
    });
  }
  console.log("Frames a second with four in flight; latency with one, and memory, on two workers");
  console.table(rows);
}

/** Off and on take turns, for the same reason. */
async function compareLoop(url: string, frame: string) {
  const load = LOADS[frame];
  const frames = recordFrames(load);
  const looped = { ...load.radar, codeLoop: { everyFrames: 1 } };
  const designCount = async () =>
    sum(
      await Promise.all(
        ["proposed", "kept"].map((outcome) =>
          metric(url, `slowtime_designs_total{outcome="${outcome}"}`),
        ),
      ),
    );
  const [off, on]: number[][] = [[], []];
  const stream = await connect(url, "loop", load.radar);
  // The first designs load and compile their code.
  await call(`${url}/v1/radars/loop`, "PUT", looped);
  const warmAt = (await designCount()) + 3;
  for (let tries = 0; tries < 60 && (await designCount()) < warmAt; tries++) {
    await drive(stream, frames, 0.5, 1, 50);
  }
  let designs = 0;
  // Frames fill about half of the time, as on a server with room to spare.
  const pauseMs = quantile(await drive(stream, frames, 0.3), 0.5);
  const turns = indices(2 * TURNS).map((turn) =>
    turn % 2 === 0 ? ([load.radar, off] as const) : ([looped, on] as const),
  );
  for (const [radar, latenciesMs] of turns) {
    // A change of the radar cancels the design in progress.
    await call(`${url}/v1/radars/loop`, "PUT", radar);
    await drive(stream, frames, 0.05);
    if (radar === looped) designs -= await designCount();
    latenciesMs.push(...(await drive(stream, frames, 4, 1, pauseMs)));
    if (radar === looped) designs += await designCount();
  }
  if (designs === 0) console.warn(`${frame}: no design finished, so its ratio shows nothing.`);
  await call(`${url}/v1/radars/loop`, "DELETE");
  return {
    frame,
    "median off": round(quantile(off, 0.5)),
    "median on": round(quantile(on, 0.5)),
    "p99 off": round(quantile(off, 0.99)),
    "p99 on": round(quantile(on, 0.99)),
    "p99 ratio": round(quantile(on, 0.99) / quantile(off, 0.99), 2),
    designs,
  };
}

async function compareSizes(): Promise<void> {
  const base: Load = { radar: board(3, 128), binCount: 64, targetCount: 6 };
  const loads: Record<string, Load> = {
    "3 × 4 × 128, 64 bins": base,
    "10 times the bins and targets": { ...base, binCount: 640, targetCount: 60 },
    "10 times the chirps": { ...base, radar: board(3, 1280) },
    "10 times the radars": { ...base, radarCount: 10 },
  };
  const rows = [];
  for (const [name, load] of Object.entries(loads)) {
    const row = await withServer(2, async (url, pid) => ({
      load: name,
      ms: round((1000 * (load.radarCount ?? 1)) / (await throughput(url, load, 1.5)), 2),
      "peak MiB": await memoryMiB(url, pid),
    }));
    rows.push(row);
  }
  console.log("Time for one frame of every radar, flat out on two workers");
  console.table(rows.map((row, _, [first]) => ({ ...row, ratio: round(row.ms / first.ms) })));
}

export async function run(): Promise<void> {
  await withServer(1, (one) => withServer(2, (two, pid) => compareWorkers(one, two, pid)));
  const [small, , large] = Object.keys(LOADS);
  const rows = await withServer(2, async (url) => [
    await compareLoop(url, small),
    await compareLoop(url, large),
  ]);
  console.log(
    "Latency in ms on two workers, with the code loop off and designing after every frame",
  );
  console.table(rows);
  await compareSizes();
}
