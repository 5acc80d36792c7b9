// A cheap radar at 20 Hz, beside three radars that keep every worker busy, in one way after another.
import { setTimeout as sleep } from "node:timers/promises";
import type { RadarDescription } from "../../src/contract/radar.js";
import { indices, median } from "../../src/math/scalar.js";
import { call, frameMessage, openStream } from "../../test/support/client.js";
import { PAPER_RADAR } from "../../test/support/scenes.js";
import { judge } from "../built-server.js";
import { frameOf, radarOf, repeat } from "./loads.js";

const [LOAD_S, PERIOD_MS] = [8, 50];
const COSTLY_IDS = ["a", "b", "c"];
const REQUESTS_IN_FLIGHT = 2;

const CHEAP = radarOf(3, 4, 64);

/** Each load's radar, and its frame's bins and targets a bin. With no frame, it sends `PUT`s. */
const LOADS: [name: string, radar: RadarDescription, frame?: [number, number]][] = [
  ["large frames", radarOf(16, 16, 512), [256, 0]],
  ["cluttered frames", radarOf(4, 4, 256), [128, 32]],
  ["relax-cyclic frames", { ...PAPER_RADAR, estimator: { method: "relax-cyclic" } }, [1, 16]],
  ["large PUTs", radarOf(32, 32, 4096)],
];

/** Sends by the clock, as a live sensor does. */
async function sense(url: string, frame: Uint8Array, end: AbortSignal) {
  const { socket, answer } = await openStream(`${url}/v1/radars/cheap/stream?overload=drop`);
  const sentMs: number[] = [];
  const seen = { answered: 0, lost: 0, worstMs: 0 };
  const sending = (async () => {
    for (const startMs = performance.now(); !end.aborted;) {
      await sleep(startMs + PERIOD_MS * (sentMs.length + 1) - performance.now());
      sentMs.push(performance.now());
      socket.send(frameMessage({}, frame));
    }
  })();
  const takeAnswer = async () => {
    if ((await answer()).type !== "targets") seen.lost++;
    seen.worstMs = Math.max(seen.worstMs, performance.now() - sentMs[seen.answered++]);
  };
  while (!end.aborted) await takeAnswer();
  await sending;
  while (seen.answered < sentMs.length) await takeAnswer();
  socket.close();
  return seen;
}

export async function fairness(url: string): Promise<void> {
  const cheapFrame = frameOf(CHEAP, 16, 1);
  await call(`${url}/v1/radars/cheap`, "PUT", CHEAP);
  const checks: Parameters<typeof judge>[0] = [];
  for (const [name, radar, shape] of LOADS) {
    const frame = shape && frameOf(radar, ...shape);
    const radarUrls = COSTLY_IDS.map((id) => `${url}/v1/radars/${id}`);
    for (const radarUrl of radarUrls) await call(radarUrl, "PUT", radar);
    const end = AbortSignal.timeout(1000 * LOAD_S);
    const loads = radarUrls.flatMap((radarUrl) =>
      indices(REQUESTS_IN_FLIGHT).map(() =>
        repeat(end, () =>
          frame ? call(`${radarUrl}/frames`, "POST", frame) : call(radarUrl, "PUT", radar),
        ),
      ),
    );
    const [{ answered, lost, worstMs }, ...durations] = await Promise.all([
      sense(url, cheapFrame, end),
      ...loads,
    ]);
    const costlyMs = median(durations.flat());
    checks.push([
      `beside ${name}: no drop, and under a tenth of their time`,
      `${lost} of ${answered} lost, worst ${worstMs.toFixed(0)} ms against ${costlyMs.toFixed(0)} ms`,
      lost === 0 && worstMs < costlyMs / 10,
    ]);
  }
  judge(checks);
}
