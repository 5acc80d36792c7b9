// The time of one image of one range bin, in this process.
import type { ImageMethod } from "../src/contract/images.js";
import type { RadarDescription } from "../src/contract/radar.js";
import { imageToPng } from "../src/formats/plot/image-png.js";
import { formImage } from "../src/imaging/image.js";
import { Random } from "../src/math/random.js";
import { indices, median } from "../src/math/scalar.js";
import { createRadar } from "../src/radar/radar.js";
import { simulate } from "../src/radar/simulate.js";
import { countAmongPeaks } from "../test/support/peaks.js";
import { PAPER_NOISE_POWER, PAPER_RADAR, paperScene } from "../test/support/scenes.js";
import { board } from "./scenes.js";

const CASES: Record<string, RadarDescription> = {
  "4 TX, 4 RX, 64 chirps": board(4, 64),
  "10 TX, 10 RX, 64 chirps": PAPER_RADAR,
  "2 TX, 4 RX, 256 chirps": board(2, 256),
};

/** The median of some runs, after one that warms up. */
function time<Result>(runs: number, work: () => Result): { ms: number; result: Result } {
  const result = work();
  const times = indices(runs).map(() => {
    const start = performance.now();
    work();
    return performance.now() - start;
  });
  return { ms: Number(median(times).toPrecision(3)), result };
}

export async function run(): Promise<void> {
  const targets = paperScene(new Random(0));
  const rows = Object.entries(CASES).map(([name, description]) => {
    const radar = createRadar(description);
    const cube = simulate(radar, { targets, noisePower: PAPER_NOISE_POWER });
    const form = (method: ImageMethod, runs: number) =>
      time(runs, () => formImage(radar, cube, method));
    const [matched, iaa] = [form("matched-filter", 31), form("iaa", 3)];
    const row = {
      points: `${iaa.result.azimuthDeg.length} × ${iaa.result.dopplerRad.length}`,
      "matched filter, ms": matched.ms,
      "IAA, ms": iaa.ms,
      "PNG, ms": time(3, () => imageToPng(matched.result)).ms,
      "of 20 in IAA's top 25": countAmongPeaks(radar, iaa.result, targets, 25),
    };
    return [name, row] as const;
  });
  console.table(Object.fromEntries(rows));
}
