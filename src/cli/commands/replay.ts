import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { Command, InvalidArgumentError, Option } from "commander";
import type { FrameResult } from "../../contract/frames.js";
import { withFindings } from "../../pipeline/result.js";
import type { RadarClient } from "../client.js";
import { UsageError } from "../failure.js";
import type { Frames } from "../frames.js";
import { loadRig } from "../radar-options.js";
import { addResultOptions, type ResultOptions } from "../result-options.js";
import type { Rig } from "../rig.js";
import { printNote } from "../terminal.js";

/** The one id whose radar is replaced without asking. */
const DEFAULT_ID = "replay";
/** Enough to keep a server's workers busy, and few enough to bound our memory. */
const UNANSWERED_FRAMES = 8;

interface Options extends ResultOptions {
  url: URL;
  id: string;
  token?: string;
  replace?: boolean;
  flatOut?: boolean;
  loop?: boolean;
}

export function replayCommand(): Command {
  const url = new Option("--url <address>", "the server").env("SLOWTIME_URL").argParser(parseUrl);
  const command = new Command("replay")
    .description("stream a recording into a running server, and write its answers")
    .argument("<recording>", "any file that `estimate` reads")
    .addOption(url.default(new URL("http://127.0.0.1:8080"), "http://127.0.0.1:8080"))
    .addOption(new Option("--token <token>", "the server's token").env("SLOWTIME_TOKEN"))
    .option("--id <radar>", "the radar's id on the server", DEFAULT_ID)
    .option("--replace", "replace another radar that has this id")
    .option("--flat-out", "send as fast as the server answers")
    .option("--loop", "start again at the end, until stopped");
  return addResultOptions(command).action(run);
}

function parseUrl(text: string): URL {
  const address = text.includes("://") ? text.replace(/^ws/, "http") : `http://${text}`;
  if (/^https?:/.test(address) && URL.canParse(address)) return new URL(address);
  throw new InvalidArgumentError("Give an address such as http://127.0.0.1:8080.");
}

async function run(path: string, options: Options): Promise<void> {
  const { RadarClient } = await import("../client.js");
  const { inOrder, timeOf, withFrames } = await import("../frames.js");
  const { writeResults } = await import("../results.js");

  const rig = await loadRig(options);
  const periodS = options.framePeriodS ?? rig.framePeriodS;
  await withFrames(path, rig.radar, options, async (frames) => {
    const count = options.loop ? Infinity : frames.count;
    if (periodS === undefined && !options.flatOut && count > 1) {
      throw new UsageError("The frame rate is not known. Give --frame-period-s, or --flat-out.");
    }
    const client = new RadarClient(options.url, options.id, options.token);
    const ended = new AbortController();
    await register(client, rig, options);
    try {
      await client.connect();
      const paceS = options.flatOut ? 0 : (periodS ?? 0);
      const send = sender(client, frames, paceS, (n) => timeOf(n, periodS), ended.signal);
      await writeResults(inOrder(count, UNANSWERED_FRAMES, send), count, rig, options);
    } finally {
      ended.abort();
      client.close();
    }
  });
}

/** The server gets the whole radar, since estimates depend on how the frames were recorded. */
async function register(client: RadarClient, rig: Rig, options: Options): Promise<void> {
  const { createRadar } = await import("../../radar/radar.js");
  const existing = await client.getRadar();
  if (existing !== undefined) {
    const { settings } = createRadar(existing);
    if (isDeepStrictEqual(settings, rig.radar.settings)) return;
    if (options.id !== DEFAULT_ID && !options.replace) {
      // Its own front end relies on its `input`, so a radar that lacks only ours is used as it is.
      const bare = { ...rig.description, input: { window: rig.radar.settings.input.window } };
      if (!isDeepStrictEqual(settings, createRadar(bare).settings)) {
        throw new UsageError(
          `The server has another radar with the id "${options.id}". Choose another --id, or give --replace.`,
        );
      }
      return printNote(
        `The radar "${options.id}" lacks this recording's input settings, so its results can ` +
          `differ from those of estimate. Give --replace to set them.`,
      );
    }
  }
  await client.putRadar(rig.description);
}

/** Sends the i-th frame after the one before it, and no earlier than i periods after the first. */
function sender(
  client: RadarClient,
  frames: Frames,
  paceS: number,
  timestampOf: (frameNumber: number) => number | undefined,
  signal: AbortSignal,
): (i: number) => Promise<FrameResult> {
  let startMs: number | undefined;
  let previous: Promise<unknown> = Promise.resolve();
  return (i) => {
    const turn = previous;
    let pass = (): void => {};
    previous = new Promise<void>((resolve) => (pass = resolve));
    return frames.use(frames.first + (i % frames.count), async ({ cube, ...findings }) => {
      await turn;
      startMs ??= performance.now();
      const waitMs = startMs + 1e3 * paceS * i - performance.now();
      if (waitMs > 0) await sleep(waitMs, undefined, { signal });
      const number = frames.first + i;
      const answer = client.send(
        { frameId: String(number), timestampS: timestampOf(number), rangeCompressed: true },
        cube,
      );
      pass();
      return withFindings(findings, await answer);
    });
  };
}
