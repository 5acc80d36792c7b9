// Self-calibration on the physical road: each board learns on one road, and is scored on others.
import { readFileSync } from "node:fs";
import { EchoHistory } from "../src/calibration/echo-history.js";
import { reviewRound } from "../src/calibration/learning.js";
import type { FrameResult } from "../src/contract/frames.js";
import type { TrueScatterer } from "../src/contract/physical-scene.js";
import type { RadarDescription } from "../src/contract/radar.js";
import { matrixFrom } from "../src/math/complex.js";
import { Random } from "../src/math/random.js";
import { indices, mean, median } from "../src/math/scalar.js";
import { Pipeline } from "../src/pipeline/pipeline.js";
import { roadScene, UNCALIBRATED_BOARD } from "../src/radar/physical/road.js";
import { createRadar } from "../src/radar/radar.js";
import { scorePhysicalFrames } from "../src/scoring/physical-score.js";
import { observe } from "../test/radar/physical-support.js";

const [BOARDS, LEARNING_FRAMES, SCORED_FRAMES] = [12, 4, 2];

export async function run(): Promise<void> {
  const description = JSON.parse(
    readFileSync("examples/road-radar.json", "utf8"),
  ) as RadarDescription;
  const radar = createRadar(description);
  const frames: Record<string, { truth: TrueScatterer[]; result: FrameResult }[]> = {
    off: [],
    on: [],
  };
  for (const board of indices(BOARDS)) {
    const hardware = { ...UNCALIBRATED_BOARD, seed: board };
    const off = new Pipeline(radar);
    const on = new Pipeline(createRadar({ ...description, selfCalibration: true }));
    for (const i of indices(LEARNING_FRAMES)) {
      const scene = { ...roadScene({ seed: board }), hardware, timeS: 0.05 * i, seed: i };
      on.process({ cube: (await observe(radar, scene)).cube, warnings: [] });
    }
    for (const i of indices(SCORED_FRAMES)) {
      const scene = { ...roadScene({ seed: 100 + SCORED_FRAMES * board + i }), hardware };
      const { cube, truth } = await observe(radar, scene);
      frames.off.push({ truth, result: off.process({ cube, warnings: [] }) });
      frames.on.push({ truth, result: on.process({ cube, warnings: [] }) });
    }
  }
  const rows = Object.entries(frames).map(([name, each]) => {
    const score = scorePhysicalFrames(
      radar,
      each.map(({ truth, result }) => ({ truth: { scatterers: truth }, found: result.targets })),
    );
    const targetCount = mean(each.map(({ result }) => result.targets.length));
    const row = {
      "channel error, dB": +mean(each.map(({ result }) => result.quality!.channelErrorDb!)).toFixed(
        1,
      ),
      resolved: +(targetCount - score.ghostsPerFrame - score.repeatsPerFrame).toFixed(1),
      ghosts: +score.ghostsPerFrame.toFixed(2),
      "azimuths within 2σ, %": +(100 * score.azimuthDeg.within2Sigma!).toFixed(0),
      "median, σ": +score.azimuthDeg.medianSigmas!.toFixed(2),
    };
    return [`selfCalibration ${name}`, row];
  });
  console.table(Object.fromEntries(rows));
  for (const count of [4, 32])
    console.log(`${count} × ${count} channels: ${timeRound(count).toFixed(1)} ms of CPU a round`);
}

/** With a full history that calls for new gains, which is the most work. */
function timeRound(count: number): number {
  const radar = createRadar({
    txPositionsLambda: indices(count).map((m) => 2 * m),
    rxPositionsLambda: indices(count).map((r) => r / 2),
    code: { family: "random", chirps: 64 },
  });
  const [random, history] = [new Random(0), new EchoHistory(radar)];
  for (const i of indices(128)) {
    const channels = matrixFrom(count, count, (r) => ({
      re: 1 + 0.2 * (r % 2),
      im: random.gaussian(1e-3).im,
    }));
    history.addFrame([{ rangeBin: 3 * i, u: 0, snr: 1e4, channels }]);
  }
  const times = indices(20).map(() => {
    const start = process.cpuUsage();
    reviewRound(radar, { distinct: history.distinct, latest: history.latest, learned: undefined });
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  });
  return median(times);
}
