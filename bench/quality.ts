// What slowtime's time buys: its targets beside the FFT chain's, on the same simulated highways.
// Everything is seeded, and repeats exactly.
import { decodeFrame } from "../src/formats/frame.js";
import { indices, mean } from "../src/math/scalar.js";
import { Pipeline } from "../src/pipeline/pipeline.js";
import { createRadar, type Radar } from "../src/radar/radar.js";
import {
  scorePhysicalFrames,
  type Measurement,
  type PhysicalScoredFrame,
} from "../src/scoring/physical-score.js";
import { withBaselines, type RunBaseline } from "./baselines.js";
import { percent, printMarkdown } from "./markdown.js";
import { recordHighway, ROAD_RADARS } from "./scenes.js";

const FRAME_COUNT = 15;

type Code = keyof typeof ROAD_RADARS;

/** Four transmitters in turn have a quarter of the range of velocities, so TDM gets slower traffic. */
const TRAFFIC: { speeds: string; slowdown: number; codes: Code[] }[] = [
  { speeds: "A quarter", slowdown: 4, codes: ["TDM", "DDM", "random"] },
  { speeds: "Full", slowdown: 1, codes: ["DDM", "random"] },
];

interface Entrant {
  method: "FFT chain" | "slowtime";
  code: Code;
  radar: Radar;
  frames: (PhysicalScoredFrame & { found: Measurement[] })[];
}

/** Under one code, both methods get the same bytes. The chain cannot decode a random code. */
async function runBoth(runBaseline: RunBaseline, code: Code, slowdown: number): Promise<Entrant[]> {
  const description = ROAD_RADARS[code];
  const radar = createRadar(description);
  const pipeline = new Pipeline(radar);
  const chain: Entrant = { method: "FFT chain", code, radar, frames: [] };
  const slowtime: Entrant = { method: "slowtime", code, radar, frames: [] };
  for (const seed of indices(FRAME_COUNT)) {
    const { bytes, truth } = recordHighway(description, seed, slowdown);
    const { targets } = pipeline.process(await decodeFrame(bytes, radar));
    slowtime.frames.push({ truth, found: targets });
    if (code === "random") continue;
    const reply = await runBaseline("FFT chain", description, bytes);
    chain.frames.push({ truth, found: reply.targets });
  }
  return code === "random" ? [slowtime] : [chain, slowtime];
}

/** Whether every entrant has to find scatterer k of frame n, and does. */
function isFoundByAll(entrants: Entrant[], n: number, k: number): boolean {
  return entrants.every(({ radar, frames }) => {
    const { truth, found } = frames[n];
    const alone = { truth: { scatterers: [truth.scatterers[k]] }, found };
    return scorePhysicalFrames(radar, [alone]).detections === 1;
  });
}

function rowsOf(speeds: string, entrants: Entrant[]) {
  const isShared = entrants[0].frames.map(({ truth }, n) =>
    truth.scatterers.map((_, k) => isFoundByAll(entrants, n, k)),
  );
  return entrants.map(({ method, code, radar, frames }) => {
    const { detectionRate, ghostsPerFrame, repeatsPerFrame } = scorePhysicalFrames(radar, frames);
    // The scorer takes no error of a scatterer that is too weak, but still counts it as a neighbour.
    const errors = scorePhysicalFrames(
      radar,
      frames.map(({ truth, found }, n) => {
        const scatterers = truth.scatterers.map((scatterer, k) =>
          isShared[n][k] ? scatterer : { ...scatterer, snrDb: -Infinity },
        );
        return { truth: { scatterers }, found };
      }),
    );
    const reported = mean(frames.map(({ found }) => found.length));
    return {
      Speeds: speeds,
      Method: method,
      Code: code,
      Found: percent(detectionRate),
      Resolved: (reported - ghostsPerFrame - repeatsPerFrame).toFixed(1),
      Ghosts: ghostsPerFrame.toFixed(2),
      Repeats: repeatsPerFrame.toFixed(2),
      "Azimuth, °": errors.azimuthDeg.rmse!.toFixed(2),
      "Range, mm": (1000 * errors.rangeM.rmse!).toFixed(1),
      "Range rate, mm/s": (1000 * errors.rangeRateMps.rmse!).toFixed(1),
      "Errors over": errors.isolated,
    };
  });
}

export async function run(): Promise<void> {
  const rows = await withBaselines(async (runBaseline) => {
    const rows = [];
    for (const { speeds, slowdown, codes } of TRAFFIC) {
      const entrants: Entrant[] = [];
      for (const code of codes) entrants.push(...(await runBoth(runBaseline, code, slowdown)));
      entrants.sort((a, b) => a.method.localeCompare(b.method));
      rows.push(...rowsOf(speeds, entrants));
    }
    return rows;
  });
  printMarkdown(rows);
  console.log(
    [
      `${FRAME_COUNT} highways a row, raw, from uncalibrated boards of 4 × 4 × 384, with default settings.`,
      "At a quarter of its speeds, all traffic lies within TDM's ±15 m/s.",
      "Every code gets the same SNR, for which TDM needs four times the power in each transmitter.",
      "Found: the share of scatterers above 18 dB with a target in their gate. One may stand for several.",
      "Resolved: the scatterers of any strength with a target of their own. Like ghosts and repeats, a frame.",
      "Errors: RMS, over the lone scatterers that every row of the same speeds finds.",
    ].join("\n"),
  );
}
