import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { naming } from "../contract/errors.js";
import { isCascadeFile } from "../formats/files/cascade.js";
import { openSamples } from "../formats/recording.js";
import type { FrameSamples } from "../formats/samples/decoding.js";
import type { Radar } from "../radar/radar.js";
import { UsageError } from "./failure.js";
import { protectInputs } from "./files.js";
import type { RadarOptions } from "./rig.js";

export interface RecordingOptions extends RadarOptions {
  frames?: [number, number];
  output?: string;
}

export interface SourceFrame {
  /** Counts the source's frames, also those that it leaves out. */
  number: number;
  /** Reads the frame for `work`, and names it in any error. */
  use<Result>(work: (frame: FrameSamples) => Result): Promise<Awaited<Result>>;
}

/** Calls resolve in their order, with nothing once the source has ended. */
export type NextFrame = () => Promise<SourceFrame | undefined>;

/** The frames of a recording that the options choose. */
export interface Frames {
  first: number;
  count: number;
  /** Runs `work` on one frame. The first also carries the warnings about the whole file. */
  use<Result>(index: number, work: (frame: FrameSamples) => Result): Promise<Awaited<Result>>;
}

/** Opens a recording of one file, of several or of a folder, for as long as `work` runs. */
export async function withFrames<Result>(
  named: string | readonly string[],
  radar: Radar,
  options: RecordingOptions,
  work: (frames: Frames) => Promise<Result>,
): Promise<Result> {
  const paths = [named].flat();
  const files = (await Promise.all(paths.map(listFiles))).flat();
  await protectInputs(options.output, [...files, options.radar, options.tiCfg]);
  const path = paths.length > 1 ? `${paths[0]} and ${paths.length - 1} more` : paths[0];
  const recording = await naming(path, () => openSamples(paths, radar));
  try {
    const end = recording.frameCount - 1;
    const [first, last] = options.frames ?? [0, end];
    if (![first, last].every(Number.isInteger) || first < 0 || first > end) {
      throw new UsageError(`--frames is ${first},${last}, but ${path} has frames 0 to ${end}.`);
    }
    return await work({
      first,
      count: Math.min(last, end) - first + 1,
      use: (index, useFrame) =>
        naming(end > 0 ? `${path}, frame ${index}` : path, async () => {
          const frame = await recording.readFrame(index);
          const ofFile = index === first ? recording.warnings : [];
          return useFrame({ ...frame, warnings: [...ofFile, ...frame.warnings] });
        }),
    });
  } finally {
    await recording.close();
  }
}

/** A missing file fails here as it does in every other place. */
async function listFiles(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  return (await readdir(path)).filter(isCascadeFile).map((name) => join(path, name));
}

/** Gives the frames in order, and starts again at their end until it has given `count`. */
export function readerOf(frames: Frames, count = frames.count): NextFrame {
  let given = 0;
  return () => {
    if (given >= count) return Promise.resolve(undefined);
    const [number, index] = [frames.first + given, frames.first + (given % frames.count)];
    given++;
    return Promise.resolve({ number, use: (work) => frames.use(index, work) });
  };
}

/** The results of `start(0)`, `start(1)`, … in order, with at most `depth` under way or unread. */
export async function* inOrder<Result>(
  count: number,
  depth: number,
  start: (index: number) => Promise<Result>,
): AsyncGenerator<Result> {
  const underWay: Promise<Result>[] = [];
  for (let next = 0; next < count || underWay.length > 0;) {
    for (; next < count && underWay.length < depth; next++) {
      const result = start(next);
      result.catch(() => {}); // A failure is thrown when its turn comes, not before.
      underWay.push(result);
    }
    yield await underWay.shift()!;
  }
}

/** Starts `answer` on the items in their order, with at most `depth` under way or unread. */
export async function* mapInOrder<Item, Result>(
  items: AsyncGenerator<Item>,
  depth: number,
  answer: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const start = async (): Promise<{ result: Result } | undefined> => {
    const next = await items.next();
    return next.done ? undefined : { result: await answer(next.value) };
  };
  try {
    for await (const answered of inOrder(Infinity, depth, start)) {
      if (answered === undefined) return;
      yield answered.result;
    }
  } finally {
    await items.return(undefined);
  }
}
