import { greatest } from "d3-array";
import { SlowtimeError } from "../../contract/errors.js";
import type { FrameResult } from "../../contract/frames.js";
import type { FrameQuery } from "../../contract/history.js";
import type { ServerLimits } from "../../contract/limits.js";
import { power } from "../../math/complex.js";
import { sum } from "../../math/scalar.js";
import { endOf, type Frame } from "../../pipeline/frame.js";
import { sliceBins, type Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import type { Memory } from "../admission/arena.js";
import { packRadar } from "../workers/packed-radar.js";
import { frameGone, FrameHistory, type Recorded } from "./frame-history.js";
import type { RadarSession } from "./radar-session.js";

/** The objects around one run's samples. */
const RUN_BYTES = 512;

interface KeptFrame extends Recorded, Pick<Frame, "radar" | "runs"> {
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

type History = FrameHistory<KeptFrame>;

/**
 * Each radar's recent frames and their results, in one budget. Spare frames give way first and held
 * ones next, each time from the radar that keeps the most. A radar's newest frame goes last.
 * A stream alone fills only a part of the budget: the rest is for frames that someone has asked to hold.
 */
export class KeptFrames {
  readonly #maxBytes: number;
  readonly #recentBytes: number;
  /** None is empty. The radar that was used last comes last. */
  readonly #histories = new Map<RadarSession, History>();
  #byteLength = 0;

  constructor({ keptFrameBytes, recentFrameBytes }: ServerLimits) {
    this.#maxBytes = keptFrameBytes;
    this.#recentBytes = recentFrameBytes;
  }

  /** Whether so much more is sure to push out no frame. */
  hasRoom(byteLength: number): boolean {
    return this.#byteLength + byteLength <= Math.min(this.#recentBytes, this.#maxBytes);
  }

  /** Takes over the memory of the frame's samples. */
  keep(
    session: RadarSession,
    { id, radar, runs }: Frame,
    memory: Memory,
    { targets, computeMs }: FrameResult,
    resultJson: string,
  ): void {
    const strongest = greatest(targets, ({ amplitude }) => power(amplitude));
    const defaultBin = strongest?.rangeBin ?? runs[0].firstRangeBin;
    const frame = { id, computeMs, radar, runs, memory, resultJson, defaultBin };
    const byteLength = byteLengthOf(frame);
    const history = this.#use(session) ?? new FrameHistory();
    this.#histories.set(session, history);
    history.add({ ...frame, byteLength });
    this.#byteLength += byteLength;

    const nowMs = performance.now();
    for (const old of history.expired(nowMs)) this.#drop(history, old);
    const heldBytes = sum([...this.#histories.values()].map((each) => each.heldBytes(nowMs)));
    while (this.#byteLength - heldBytes > this.#recentBytes) {
      if (!this.#dropFromLargest((each) => each.unheld(nowMs))) break;
    }
    while (this.#byteLength > this.#maxBytes) {
      if (this.#dropFromLargest((each) => each.spare(nowMs))) continue;
      if (this.#dropFromLargest((each) => each.leastHeld())) continue;
      const [idlest] = this.#histories.keys();
      if (idlest === session) return; // A frame that is larger than the budget has it to itself.
      this.discard(idlest);
    }
  }

  newestResultJson(session: RadarSession): string {
    return this.#historyFor(session, {}).newest.resultJson;
  }

  /** Keeps a frame and its neighbours for a while, however many frames follow. */
  hold(session: RadarSession, query: FrameQuery): void {
    this.#historyFor(session, query).hold(query, performance.now());
  }

  /** A copy, since the next frame may take the memory at any moment. */
  copyBin(session: RadarSession, query: FrameQuery & { rangeBin?: number }): KeptBin {
    const frame = this.#historyFor(session, query).find(query);
    const { id, radar, runs, resultJson } = frame;
    const rangeBin = query.rangeBin ?? frame.defaultBin;
    const run = runs.find((run) => run.firstRangeBin <= rangeBin && rangeBin < endOf(run));
    if (run === undefined) {
      throw new SlowtimeError(
        "NOT_FOUND",
        `rangeBin is ${rangeBin}, but the frame has no such bin. Give one of its bins, ` +
          `which lie in ${runs[0].firstRangeBin} … ${endOf(runs.at(-1)!) - 1}.`,
      );
    }
    const bin = rangeBin - run.firstRangeBin;
    const view = sliceBins(run.cube, bin, bin + 1);
    const cube = { ...view, samples: view.samples.slice() };
    return { frameId: id, radar, rangeBin, cube, resultJson };
  }

  discard(session: RadarSession): void {
    const history = this.#histories.get(session);
    history?.frames.forEach((frame) => this.#drop(history, frame));
    this.#histories.delete(session);
  }

  #use(session: RadarSession): History | undefined {
    const history = this.#histories.get(session);
    if (history === undefined) return undefined;
    this.#histories.delete(session);
    this.#histories.set(session, history);
    return history;
  }

  #historyFor(session: RadarSession, { frameId }: FrameQuery): History {
    const history = this.#use(session);
    if (history !== undefined) return history;
    if (frameId !== undefined) throw frameGone(frameId);
    const detail = `No frame of radar ${session.id} is at hand. Send one, and ask again.`;
    throw new SlowtimeError("NO_FRAME", detail);
  }

  /** Drops the frame that `offer` names in the largest history where it names one. */
  #dropFromLargest(offer: (history: History) => KeptFrame | undefined): boolean {
    const offering = [...this.#histories.values()].filter(offer);
    const largest = greatest(offering, ({ byteLength }) => byteLength);
    if (largest !== undefined) this.#drop(largest, offer(largest)!);
    return largest !== undefined;
  }

  #drop(history: History, frame: KeptFrame): void {
    history.remove(frame);
    frame.memory.free();
    this.#byteLength -= frame.byteLength;
  }
}

/** A character takes up to two bytes. The radar, held as an object and packed, may be an old one. */
function byteLengthOf({ radar, runs, memory, resultJson }: Omit<KeptFrame, "byteLength">): number {
  const radarBytes = 2 * packRadar(radar).bytes.length;
  return memory.byteLength + RUN_BYTES * runs.length + 2 * resultJson.length + radarBytes;
}
