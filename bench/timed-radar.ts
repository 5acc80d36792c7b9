// Times a radar's frames over REST, with as little of the client's own work in them as can be.
import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import type { RadarDescription } from "../src/contract/radar.js";
import { indices, median } from "../src/math/scalar.js";
import { call } from "../test/support/client.js";
import type { Timed } from "./baselines.js";
import { metric } from "./built-server.js";

const MIN_RUNS = 3;

export class TimedRadar {
  readonly #serverUrl: string;
  readonly #framesUrl: string;

  private constructor(serverUrl: string, framesUrl: string) {
    this.#serverUrl = serverUrl;
    this.#framesUrl = framesUrl;
  }

  static async put(serverUrl: string, id: string, radar: RadarDescription): Promise<TimedRadar> {
    const url = `${serverUrl}/v1/radars/${id}`;
    const { status, bytes } = await call(url, "PUT", radar);
    if (status >= 300) throw new Error(`The server refused the radar: ${bytes}`);
    return new TimedRadar(serverUrl, `${url}/frames`);
  }

  /**
   * Sends one frame again and again, one at a time. It gives the median round trip, and the mean
   * processor time of all the server's threads.
   */
  async time(frame: Uint8Array, seconds: number): Promise<Timed> {
    const usedMs = async () => 1000 * (await metric(this.#serverUrl, "process_cpu_seconds_total"));
    const beforeMs = await usedMs();
    const endMs = performance.now() + 1000 * seconds;
    const runsMs: number[] = [];
    let targets: Timed["targets"] = [];
    while (runsMs.length < MIN_RUNS || performance.now() < endMs) {
      const startMs = performance.now();
      targets = await this.#post(frame);
      runsMs.push(performance.now() - startMs);
    }
    const processorMs = ((await usedMs()) - beforeMs) / runsMs.length;
    return { targets, wallMs: median(runsMs), processorMs };
  }

  /** Frames a second, with several in flight. */
  async frameRate(frames: Uint8Array[], inFlight: number, seconds: number): Promise<number> {
    const startMs = performance.now();
    let sent = 0;
    const send = async (): Promise<void> => {
      while (performance.now() < startMs + 1000 * seconds) {
        await this.#post(frames[sent++ % frames.length]);
      }
    };
    await Promise.all(indices(inFlight).map(send));
    return (1000 * sent) / (performance.now() - startMs);
  }

  /** Not through `fetch`, which copies the body first. */
  async #post(frame: Uint8Array): Promise<Timed["targets"]> {
    const options = { method: "POST", headers: { "content-type": "application/octet-stream" } };
    const body = await new Promise<Buffer>((resolve, reject) => {
      request(this.#framesUrl, options, (reply) => resolve(buffer(reply)))
        .on("error", reject)
        .end(frame);
    });
    const { targets, detail } = JSON.parse(body.toString());
    if (targets === undefined) throw new Error(`The server refused a frame: ${detail}`);
    return targets;
  }
}
