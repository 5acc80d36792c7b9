// One radar's code loop, beside radars whose IAA images keep every background thread busy.
import { setTimeout as sleep } from "node:timers/promises";
import { median, sum } from "../../src/math/scalar.js";
import { call } from "../../test/support/client.js";
import { judge } from "../built-server.js";
import { frameOf, radarOf, repeat } from "./loads.js";

const [LOAD_S, PAUSE_MS, POLL_MS] = [12, 200, 10];
const COSTLY_IDS = ["a", "b", "c"];
const COSTLY = radarOf(2, 4, 256);
const CHEAP = { ...radarOf(3, 4, 64), codeLoop: { everyFrames: 1 } };

/** A design that keeps the code sends no message, so the metrics tell when one has ended. */
async function countDesigns(url: string): Promise<number> {
  const text = (await call(`${url}/metrics`)).bytes.toString();
  const counts = text.matchAll(/^slowtime_designs_total\{outcome="(?:proposed|kept)"\} (\d+)$/gm);
  return sum([...counts].map(([, count]) => Number(count)));
}

/** From sending a frame to the end of the design that it starts. */
async function timeDesign(url: string, frame: Uint8Array): Promise<number> {
  const before = await countDesigns(url);
  const startMs = performance.now();
  await call(`${url}/v1/radars/cheap/frames`, "POST", frame);
  while ((await countDesigns(url)) === before) {
    if (performance.now() - startMs > 1000 * LOAD_S) throw new Error("A design never ended.");
    await sleep(POLL_MS);
  }
  return performance.now() - startMs;
}

export async function designs(url: string): Promise<void> {
  const frame = frameOf(CHEAP, 3, 1);
  await call(`${url}/v1/radars/cheap`, "PUT", CHEAP);
  await timeDesign(url, frame);
  const radarUrls = COSTLY_IDS.map((id) => `${url}/v1/radars/${id}`);
  for (const radarUrl of radarUrls) {
    await call(radarUrl, "PUT", COSTLY);
    await call(`${radarUrl}/frames`, "POST", frameOf(COSTLY, 1, 4));
  }
  const end = AbortSignal.timeout(1000 * LOAD_S);
  const images = Promise.all(
    radarUrls.map((radarUrl) => repeat(end, () => call(`${radarUrl}/image?method=iaa`))),
  );
  const designsMs: number[] = [];
  for (await sleep(PAUSE_MS); !end.aborted; await sleep(PAUSE_MS)) {
    designsMs.push(await timeDesign(url, frame));
  }
  // Background threads start when they are first needed, which the first design waits for.
  const firstMs = designsMs.shift()!;
  const [worstMs, imageMs] = [Math.max(...designsMs), median((await images).flat())];
  judge([
    [
      "beside IAA images: each design after the first takes under a tenth of their time",
      `first ${firstMs.toFixed(0)} ms, then ${designsMs.length} with median ${median(designsMs).toFixed(0)} ms, ` +
        `worst ${worstMs.toFixed(0)} ms against ${imageMs.toFixed(0)} ms`,
      designsMs.length > 0 && worstMs < imageMs / 10,
    ],
  ]);
}
