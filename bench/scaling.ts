// Whether the server's time and memory grow faster than a physical scene's size: raw samples from
// an uncalibrated board to targets over REST, with default settings.
import { Random } from "../src/math/random.js";
import { indices, median } from "../src/math/scalar.js";
import { UNCALIBRATED_BOARD } from "../src/radar/physical/road.js";
import { createRadar } from "../src/radar/radar.js";
import { scorePhysicalFrames } from "../src/scoring/physical-score.js";
import { judge, memoryMiB, withServer } from "./built-server.js";
import { figure, percent, printMarkdown } from "./markdown.js";
import { record, ROAD_RADARS, ROAD_WAVEFORM } from "./scenes.js";
import { TimedRadar } from "./timed-radar.js";

const [SEEDS, WARM_UP_S, TURN_S] = [[1, 2, 3], 3, 1];

const BASE = { bins: 256, chirps: 128, scatterers: 40 };
const SIZES = {
  Base: BASE,
  "Ten times the bins": { ...BASE, bins: 10 * BASE.bins },
  "Ten times the chirps": { ...BASE, chirps: 10 * BASE.chirps },
  "Ten times the scatterers": { ...BASE, scatterers: 10 * BASE.scatterers },
};

/** On a server of its own, so that the peak of memory is this size's. */
function measure({ bins, chirps, scatterers }: typeof BASE) {
  const description = {
    ...ROAD_RADARS.random,
    code: { family: "random" as const, chirps },
    input: { ...ROAD_WAVEFORM.input, samples: bins },
  };
  const frames = SEEDS.map((seed) => {
    const random = new Random(seed);
    const points = indices(scatterers).map(() => ({
      rangeM: random.uniform(0.03, 0.97) * bins * ROAD_WAVEFORM.rangeBinM,
      azimuthDeg: random.uniform(-50, 50),
      rangeRateMps: random.uniform(-30, 30),
      snrDb: random.uniform(20, 45),
    }));
    return record(description, { points, hardware: { ...UNCALIBRATED_BOARD, seed }, seed });
  });
  return withServer("default", async (url, pid) => {
    const radar = await TimedRadar.put(url, "scaling", description);
    await radar.time(frames[0].bytes, WARM_UP_S);
    const turns = [];
    for (const { bytes, truth } of frames) {
      const { targets, ...times } = await radar.time(bytes, TURN_S);
      turns.push({ truth, found: targets, ...times });
    }
    return {
      ...scorePhysicalFrames(createRadar(description), turns),
      wallMs: median(turns.map(({ wallMs }) => wallMs)),
      processorMs: median(turns.map(({ processorMs }) => processorMs)),
      peakMiB: await memoryMiB(url, pid),
    };
  });
}

export async function run(): Promise<void> {
  const results = [];
  for (const [name, size] of Object.entries(SIZES)) {
    results.push({ name, ...(await measure(size)) });
  }
  const [base, ...larger] = results;
  console.log(
    `The base is 4 × 4 × ${BASE.chirps}, ${BASE.bins} bins and ${BASE.scatterers} scatterers.`,
  );
  printMarkdown(
    results.map(({ name, detectionRate, ghostsPerFrame, wallMs, processorMs, peakMiB }) => ({
      Size: name,
      Found: percent(detectionRate),
      Ghosts: ghostsPerFrame.toFixed(1),
      "Wall, ms": figure(wallMs),
      "Processor, ms": figure(processorMs),
      "Processor, over the base": (processorMs / base.processorMs).toFixed(1),
      "Peak, MiB": peakMiB,
    })),
  );
  judge(
    larger.flatMap(({ name, detectionRate, processorMs, peakMiB }) => {
      const [time, memory] = [processorMs / base.processorMs, peakMiB / base.peakMiB];
      return [
        [`${name}: 90% are found`, percent(detectionRate), detectionRate! >= 0.9],
        [`${name}: at most ten times the time`, `${time.toFixed(1)} times`, time <= 10],
        [`${name}: at most ten times the memory`, `${memory.toFixed(1)} times`, memory <= 10],
      ];
    }),
  );
}
