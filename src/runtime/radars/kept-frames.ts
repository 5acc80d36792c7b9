import { LRUCache } from "lru-cache";
import { SlowtimeError } from "../../contract/errors.js";
import type { Target } from "../../contract/targets.js";
import { power } from "../../math/complex.js";
import { endOf, type Frame } from "../../pipeline/frame.js";
import { sliceBins, type Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import type { Memory } from "../admission/arena.js";
import { packRadar } from "../workers/packed-radar.js";
import type { RadarSession } from "./radar-session.js";

/** The objects around one run's samples. */
const RUN_BYTES = 512;

interface KeptFrame extends Pick<Frame, "id" | "radar" | "runs"> {
  memory: Memory;
  /** As text, since its size is then known. */
  resultJson: string;
  /** That of the strongest target, or else the first. */
  defaultBin: number;
}

export interface KeptBin {
  frameId: string;
  radar: Radar;
  rangeBin: number;
  cube: Cube;
  resultJson: string;
}

/** Each radar's newest frame and its result, in one budget. Those unused for longest give way. */
export class KeptFrames {
  readonly #cache: LRUCache<RadarSession, KeptFrame>;

  constructor(maxBytes: number) {
    const maxSize = Math.ceil(maxBytes);
    this.#cache = new LRUCache({
      maxSize,
      // A frame that is larger than the budget has it to itself.
      sizeCalculation: (frame) => Math.min(maxSize, byteLengthOf(frame)),
      dispose: ({ memory }) => memory.free(),
    });
  }

  /** Takes over the memory of the frame's samples. */
  keep(
    session: RadarSession,
    { id, radar, runs }: Frame,
    memory: Memory,
    targets: readonly Target[],
    resultJson: string,
  ): void {
    const strongest = targets.reduce<Target | undefined>(
      (best, each) => (best && power(best.amplitude) >= power(each.amplitude) ? best : each),
      undefined,
    );
    const defaultBin = strongest?.rangeBin ?? runs[0].firstRangeBin;
    this.#cache.set(session, { id, radar, runs, memory, resultJson, defaultBin });
  }

  /** A copy, since the next frame may take the memory at any moment. Undefined if none is kept. */
  copyBin(session: RadarSession, wanted?: number): KeptBin | undefined {
    const frame = this.#cache.get(session);
    if (frame === undefined) return undefined;
    const { id, radar, runs, resultJson } = frame;
    const rangeBin = wanted ?? frame.defaultBin;
    const run = runs.find((run) => run.firstRangeBin <= rangeBin && rangeBin < endOf(run));
    if (run === undefined) {
      throw new SlowtimeError(
        "NOT_FOUND",
        `rangeBin is ${rangeBin}, but the newest frame has no such bin. Give one of its bins, ` +
          `which lie in ${runs[0].firstRangeBin} … ${endOf(runs.at(-1)!) - 1}.`,
      );
    }
    const bin = rangeBin - run.firstRangeBin;
    const view = sliceBins(run.cube, bin, bin + 1);
    const cube = { ...view, samples: view.samples.slice() };
    return { frameId: id, radar, rangeBin, cube, resultJson };
  }

  discard(session: RadarSession): void {
    this.#cache.delete(session);
  }
}

/** A character takes up to two bytes. The radar, held as an object and packed, may be an old one. */
function byteLengthOf({ radar, runs, memory, resultJson }: KeptFrame): number {
  const radarBytes = 2 * packRadar(radar).bytes.length;
  return memory.byteLength + RUN_BYTES * runs.length + 2 * resultJson.length + radarBytes;
}
