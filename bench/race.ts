// The built server with default settings, over REST, against the NumPy baselines on one thread.
// Usage: npm run bench -- race [case…]
import { indices, median } from "../src/math/scalar.js";
import { withBaselines, type RunBaseline, type Timed } from "./baselines.js";
import { memoryMiB, withServer } from "./built-server.js";
import { figure, printMarkdown } from "./markdown.js";
import { CASES, isAtHand } from "./race/cases.js";
import { TimedRadar } from "./timed-radar.js";

const [TURNS, TURN_S] = [10, 0.3];
const [WARM_UP_S, FRAME_RATE_S, IN_FLIGHT] = [2, 3, 4];

async function race(name: string, url: string, runBaseline: RunBaseline) {
  const { frame, method } = CASES[name];
  const heats = CASES[name].heats();
  const frames = heats.map(({ server }) => server.bytes);
  const radar = await TimedRadar.put(url, "race", heats[0].server.radar);
  await radar.frameRate(frames, 1, WARM_UP_S);

  // The two take turns, so that a drift of the machine's speed falls on both alike.
  const turns: [ours: Timed, theirs: Timed][] = [];
  for (const turn of indices(TURNS)) {
    const { server, baseline, check } = heats[turn % heats.length];
    const ours = await radar.time(server.bytes, TURN_S);
    const theirs = await runBaseline(method, baseline.radar, baseline.bytes, TURN_S);
    check(ours.targets, theirs.targets);
    turns.push([ours, theirs]);
  }

  const both = (read: (side: Timed) => number, write: (value: number) => string): string =>
    [0, 1].map((side) => write(median(turns.map((turn) => read(turn[side]))))).join(" / ");
  const ratio = (time: "wallMs" | "processorMs"): string => {
    const speedup = median(turns.map(([ours, theirs]) => theirs[time] / ours[time]));
    return speedup >= 1 ? `${figure(speedup)}× less` : `${figure(1 / speedup)}× more`;
  };
  return {
    Case: name,
    Frame: frame,
    Baseline: method,
    Targets: both(
      ({ targets }) => targets.length,
      (count) => count.toFixed(),
    ),
    "Wall, ms": both(({ wallMs }) => wallMs, figure),
    "Our wall time": ratio("wallMs"),
    "Processor, ms": both(({ processorMs }) => processorMs, figure),
    "Our processor time": ratio("processorMs"),
    "Frames/s": figure(await radar.frameRate(frames, IN_FLIGHT, FRAME_RATE_S)),
  };
}

export async function run(...chosen: string[]): Promise<void> {
  const all = Object.keys(CASES);
  const unknown = chosen.find((name) => !all.includes(name));
  if (unknown !== undefined) {
    throw new Error(`The race has no case "${unknown}". Choose from ${all.join(", ")}.`);
  }
  const names = (chosen.length > 0 ? chosen : all).filter((name) => {
    if (isAtHand(CASES[name])) return true;
    const { path, source } = CASES[name].recording!;
    console.log(`Skipped ${name}: it needs $SLOWTIME_TEST_DATA/${path}, which is ${source}.`);
    return false;
  });
  if (names.length === 0) return;

  await withBaselines((runBaseline) =>
    withServer("default", async (url, pid) => {
      const rows = [];
      for (const name of names) {
        console.error(`Racing ${name}…`);
        rows.push(await race(name, url, runBaseline));
      }
      printMarkdown(rows);
      console.log(
        [
          `Pairs are slowtime / baseline, as medians of ${TURNS} turns. Each ratio is the median of the turns' own.`,
          `slowtime's times are the REST round trip and all the server's threads. Frames/s has ${IN_FLIGHT} in flight.`,
          `The server peaked at ${await memoryMiB(url, pid)} MiB.`,
        ].join("\n"),
      );
    }),
  );
}
