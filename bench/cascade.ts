// TI's whole cascade beside its nine level transmitters: raw samples to targets over REST.
import type { RadarDescription } from "../src/contract/radar.js";
import { indices, median } from "../src/math/scalar.js";
import { roadScene } from "../src/radar/physical/road.js";
import { CASCADE } from "../test/support/arrays.js";
import type { Timed } from "./baselines.js";
import { judge, memoryMiB, withServer } from "./built-server.js";
import { LEVEL_CASCADE, record, slowedDown } from "./scenes.js";
import { TimedRadar } from "./timed-radar.js";

const [LOOPS, SCENES] = [32, 3];
/** The road moves at a tenth of its speed, which twelve transmitters in turn can follow. */
const SLOWDOWN = 10;

async function setUp(url: string, id: string, array: typeof LEVEL_CASCADE) {
  const description: RadarDescription = {
    ...array,
    code: { family: "tdm", chirps: LOOPS * array.txPositionsLambda.length },
    carrierHz: 77e9,
    chirpPeriodS: 12e-6,
    rangeBinM: 0.42,
    chirpSlopeHzPerS: 36e12,
    input: { axes: ["chirp", "rx", "sample", "iq"], format: "int16", samples: 256 },
  };
  const frames = indices(SCENES).map((seed) => {
    const road = slowedDown(roadScene({ seed, lengthM: 100, bridgeM: 50 }), SLOWDOWN);
    return record(description, { ...road, hardware: { channelErrorDb: -25, seed } }).bytes;
  });
  const radar = await TimedRadar.put(url, id, description);
  for (const frame of frames) await radar.time(frame, 0); // Warms the server up.
  return { id, radar, frames, turns: [] as Timed[] };
}

export async function run(): Promise<void> {
  const { sides, peakMiB } = await withServer(2, async (url, pid) => {
    const sides = [await setUp(url, "level", LEVEL_CASCADE), await setUp(url, "whole", CASCADE)];
    // The two take turns, so that a drift of the machine's speed falls on both alike.
    for (const scene of indices(SCENES)) {
      for (const { radar, frames, turns } of sides) turns.push(await radar.time(frames[scene], 0));
    }
    return { sides, peakMiB: await memoryMiB(url, pid) };
  });
  const [level, whole] = sides.map(({ id, turns }) => ({
    array: id,
    targets: median(turns.map(({ targets }) => targets.length)),
    "wall, ms": Math.round(median(turns.map(({ wallMs }) => wallMs))),
    "processor, ms": Math.round(median(turns.map(({ processorMs }) => processorMs))),
  }));
  console.table([level, whole]);
  const ratio = whole["wall, ms"] / level["wall, ms"];
  judge([
    ["the whole cascade takes under three times as long", `${ratio.toFixed(2)} times`, ratio < 3],
    ["the server stays under 1 GiB", `${peakMiB} MiB`, peakMiB < 1024],
  ]);
}
