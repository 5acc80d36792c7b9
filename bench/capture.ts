// `slowtime capture` on a mock card's stream: a minute of frames of 2 TX, 4 RX, 128 chirps and 256
// samples at 10 a second, once whole and once with 1% of its packets lost or exchanged.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import type { RadarDescription } from "../src/contract/radar.js";
import { encodeFrame } from "../src/formats/frame-writer.js";
import { Random } from "../src/math/random.js";
import { indices, median } from "../src/math/scalar.js";
import { simulatePhysical } from "../src/radar/physical/simulate.js";
import { createRadar } from "../src/radar/radar.js";
import { datagramsOf, PAYLOAD_BYTES, startMockCard } from "../test/support/mock-card.js";
import { STREET_RADAR } from "../test/support/street.js";
import { COMMAND, judge } from "./built-server.js";

const [FRAME_COUNT, PERIOD_MS, SCATTERERS] = [600, 100, 20];
/** The collector lets some 64 MiB of dead buffers gather. A leak of each frame would be 100 more. */
const MAX_GROWTH_MIB = 32;

const RADAR: RadarDescription = {
  ...STREET_RADAR,
  chirpSlopeHzPerS: 30e12,
  input: { format: "dca1000-2lane", samples: 256 },
};

/** Loaded into the command, to print its resident MiB and its processor time twice a second. */
const REPORT_USAGE = `data:text/javascript,import { isMainThread } from "node:worker_threads";
  const report = ({ user, system } = process.cpuUsage()) =>
    console.error("usage", process.memoryUsage.rss() / 2 ** 20, (user + system) / 1e3);
  if (isMainThread) setInterval(report, 500).unref();`;

function simulateFrames(): Uint8Array[] {
  const [radar, random] = [createRadar(RADAR), new Random(4098)];
  return indices(10).map((seed) => {
    const points = indices(SCATTERERS).map((k) => ({
      rangeM: 3 + 2 * k + random.uniform(0, 1),
      azimuthDeg: random.uniform(-50, 50),
      rangeRateMps: k % 4 === 0 ? random.uniform(-10, 10) : 0,
      snrDb: random.uniform(25, 45),
    }));
    return encodeFrame(simulatePhysical(radar, { points, seed }).raw, radar);
  });
}

/** Half of the faults lose a packet, and half exchange it with the next. */
function disturb(datagrams: Buffer[], faultShare: number, random: Random): Buffer[] {
  const arrivals: Buffer[] = [];
  for (let i = 0; i < datagrams.length; i++) {
    const draw = random.uniform(0, 1);
    if (draw >= faultShare) arrivals.push(datagrams[i]);
    else if (draw < faultShare / 2) arrivals.push(...datagrams.slice(i, ++i + 1).reverse());
  }
  return arrivals;
}

async function measure(frames: Uint8Array[], faultShare: number) {
  const card = await startMockCard();
  const flags = `--listen 127.0.0.1:0 --card ${card.address} --frame-count ${FRAME_COUNT}`;
  const args = ["--import", REPORT_USAGE, COMMAND, "capture", ...flags.split(" ")];
  const child = spawn(process.execPath, [...args, "--radar", "-", "--format", "json"]);
  child.stdin.end(JSON.stringify(RADAR));
  const closed = once(child, "close");
  const [sentMs, delaysMs, targetCounts, memoryMiB]: number[][] = [[], [], [], []];
  let [summary, processorMs] = ["", 0];
  createInterface(child.stdout).on("line", (line) => {
    const { frameId, targets } = JSON.parse(line);
    delaysMs.push(performance.now() - sentMs[Number(frameId)]);
    targetCounts.push(targets.length);
  });
  try {
    const port = await new Promise<number>((resolve, reject) => {
      createInterface(child.stderr).on("line", (line) => {
        const [word, mib, ms] = line.split(" ");
        if (word === "usage") {
          memoryMiB.push(Number(mib));
          processorMs = Number(ms);
        } else {
          summary = line;
        }
        if (line.includes("listening")) resolve(Number(line.split(":").at(-1)));
      });
      void closed.then(() => reject(new Error(summary)));
    });
    const [random, startMs] = [new Random(1), performance.now()];
    // Like the card, it keeps a frame's last bytes until the next frame fills their packet.
    let [kept, packetCount] = [Buffer.alloc(0), 0];
    for (let n = 0; n <= FRAME_COUNT; n++) {
      await sleep(startMs + n * PERIOD_MS - performance.now());
      const bytes = Buffer.concat([kept, frames[n % frames.length]]);
      kept = bytes.subarray(bytes.length - (bytes.length % PAYLOAD_BYTES));
      const datagrams = datagramsOf(bytes.subarray(0, bytes.length - kept.length), packetCount);
      packetCount += datagrams.length;
      sentMs.push(performance.now());
      await card.send(disturb(datagrams, faultShare, random), port);
    }
    await Promise.race([closed, sleep(30_000, undefined, { ref: false })]);
  } finally {
    child.kill("SIGKILL");
    card.close();
  }
  const third = (i: number): number =>
    Math.round(
      median(memoryMiB.slice((i * memoryMiB.length) / 3, ((i + 1) * memoryMiB.length) / 3)),
    );
  return {
    summary,
    row: {
      "faulty packets": `${100 * faultShare}%`,
      answered: delaysMs.length,
      "targets, median": median(targetCounts),
      "processor ms a frame": Math.round(processorMs / delaysMs.length),
      "delay ms, median": Math.round(median(delaysMs)),
      "delay ms, worst": Math.round(Math.max(...delaysMs)),
      "MiB, 20 to 40 s": third(1),
      "MiB, 40 to 60 s": third(2),
    },
  };
}

export async function run(): Promise<void> {
  const frames = simulateFrames();
  const [whole, faulty] = [await measure(frames, 0), await measure(frames, 0.01)];
  console.table([whole.row, faulty.row]);
  console.log(`${whole.summary}\n${faulty.summary}`);
  judge(
    [whole, faulty].flatMap(({ row }) => {
      const growthMiB = row["MiB, 40 to 60 s"] - row["MiB, 20 to 40 s"];
      const stream = `with ${row["faulty packets"]} faulty packets`;
      return [
        [`every frame is answered ${stream}`, `${row.answered}`, row.answered === FRAME_COUNT],
        [`memory is level ${stream}`, `${growthMiB} MiB more`, growthMiB < MAX_GROWTH_MIB],
      ];
    }),
  );
}
