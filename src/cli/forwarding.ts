import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { FrameResult } from "../contract/frames.js";
import { decodeSamples } from "../formats/samples/decoding.js";
import { withFindings } from "../pipeline/result.js";
import { createRadar } from "../radar/radar.js";
import { RadarClient } from "./client.js";
import { UsageError } from "./failure.js";
import type { SourceFrame } from "./frames.js";
import { answerInOrder, headerOf, type Processor } from "./processor.js";
import type { Rig } from "./rig.js";
import type { ServerOptions } from "./server-options.js";
import { printNote } from "./terminal.js";

/** Enough to keep a server's workers busy, and few enough to bound our memory. */
export const UNANSWERED_FRAMES = 8;

interface ForwardingOptions extends ServerOptions {
  /** The one id whose radar is replaced without asking. */
  ownId: string;
  /** The least time from one frame to the next. */
  paceS: number;
}

/** Describes the radar to a server, and has that estimate the frames, which are decoded here. */
export async function startForwarding(first: Rig, options: ForwardingOptions): Promise<Processor> {
  const client = new RadarClient(options.url, options.id, options.token);
  const ended = new AbortController();
  await register(client, first, options);
  await client.connect();
  return {
    async *process(rig, next) {
      // A live stream's first frames can change the sign of the code.
      if (rig.description !== first.description) await client.putRadar(rig.description);
      const send = sender(client, rig, options.paceS, ended.signal);
      yield* answerInOrder(next, UNANSWERED_FRAMES, send);
    },
    close() {
      ended.abort();
      client.close();
      return Promise.resolve();
    },
  };
}

/** The server gets the whole radar, since estimates depend on how the frames were recorded. */
async function register(client: RadarClient, rig: Rig, options: ForwardingOptions): Promise<void> {
  const existing = await client.getRadar();
  if (existing !== undefined) {
    const { settings } = createRadar(existing);
    if (isDeepStrictEqual(settings, rig.radar.settings)) return;
    if (options.id !== options.ownId && !options.replace) {
      // Its own front end relies on its `input`, so a radar that lacks only ours is used as it is.
      const bare = { ...rig.description, input: { window: rig.radar.settings.input.window } };
      if (!isDeepStrictEqual(settings, createRadar(bare).settings)) {
        throw otherRadar(options.id);
      }
      return printNote(
        `The radar "${options.id}" lacks this recording's input settings, so its results can ` +
          `differ from those of estimate. Give --replace to set them.`,
      );
    }
  }
  await client.putRadar(rig.description);
}

export const otherRadar = (id: string): UsageError =>
  new UsageError(
    `The server has another radar with the id "${id}". Choose another --id, or give --replace.`,
  );

/** Sends the i-th frame after the one before it, and no earlier than i periods after the first. */
function sender(
  client: RadarClient,
  { radar, framePeriodS }: Rig,
  paceS: number,
  signal: AbortSignal,
): (frame: SourceFrame) => Promise<FrameResult> {
  let startMs: number | undefined;
  let sentCount = 0;
  let previous: Promise<unknown> = Promise.resolve();
  return (frame) => {
    const turn = previous;
    let pass = (): void => {};
    previous = new Promise<void>((resolve) => (pass = resolve));
    return frame.use(async (samples) => {
      const { cube, ...findings } = decodeSamples(radar, samples);
      await turn;
      startMs ??= performance.now();
      const waitMs = startMs + 1e3 * paceS * sentCount++ - performance.now();
      if (waitMs > 0) await sleep(waitMs, undefined, { signal });
      const answer = client.send({ ...headerOf(frame, framePeriodS), rangeCompressed: true }, cube);
      pass();
      return withFindings(findings, await answer);
    });
  };
}
