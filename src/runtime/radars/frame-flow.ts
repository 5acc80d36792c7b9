// A frame's way through the service: decode, gather, estimate, track, publish, code loop.
import type { FrameAccepted, FrameResult } from "../../contract/frames.js";
import { checkExtent, checkWork } from "../../pipeline/checks.js";
import { viewData } from "../../pipeline/decode.js";
import { wholeFrame } from "../../pipeline/frame.js";
import { nameFrame, type NamedHeader } from "../../pipeline/header.js";
import { frameResult, NO_ORIGIN, type Origin } from "../../pipeline/result.js";
import type { Radar } from "../../radar/radar.js";
import type { Upload } from "../admission/admission.js";
import type { Arena, Memory } from "../admission/arena.js";
import { FairBudget } from "../admission/fair-budget.js";
import type { Context } from "../context.js";
import type { Recorder } from "../recording/recorder.js";
import { FrameDecoder, type SharedFrame } from "../workers/decode-frame.js";
import type { Job } from "../workers/executor.js";
import type { TooLarge } from "../workers/tasks/decoding.js";
import { asConfigured, type EstimateFrame } from "./calibrator.js";
import { FrameQueue } from "./frame-queue.js";
import { FrameTurns } from "./frame-turns.js";
import { KeptFrames } from "./kept-frames.js";
import { startOf, type HeldFrame, type HeldPart } from "./open-frame.js";
import { OpenFrames, type CompleteFrame, type PartStore } from "./open-frames.js";
import type { RadarSession, Revision } from "./radar-session.js";
import type { Subscriber } from "./subscribers.js";

/** What is known of a frame, or of a part of one, before its data. */
export interface Envelope {
  session: RadarSession;
  revision: Revision;
  header: NamedHeader;
  sender?: Subscriber;
}

export interface Body {
  /** The flow releases it. */
  upload: Upload;
  isJson: boolean;
}

type Submission = Envelope & Body;
type Estimated = HeldFrame & { result: FrameResult };

export class FrameFlow {
  readonly kept: KeptFrames;
  readonly #context: Context;
  readonly #arena: Arena;
  readonly #parts: PartStore;
  readonly #turns: FrameTurns;
  readonly #decoder: FrameDecoder;
  readonly #queues = new WeakMap<RadarSession, FrameQueue>();
  readonly #recorder: Recorder | undefined;
  #depth = 0;

  /** @param arena For frames that are decoded, or gathered from parts. */
  constructor(context: Context, arena: Arena, recorder?: Recorder) {
    const { executor, limits } = context;
    this.kept = new KeptFrames(limits);
    this.#context = context;
    this.#arena = arena;
    this.#recorder = recorder;
    this.#parts = { limits, arena, budget: new FairBudget(() => limits.openFrameBytes) };
    this.#decoder = new FrameDecoder(executor, arena);
    this.#turns = new FrameTurns(executor, limits);
  }

  /** Frames and parts that were admitted and have not been answered. */
  get depth(): number {
    return this.#depth;
  }

  /**
   * Returns the answer's JSON. One radar's frames are estimated side by side, but are published
   * and answered in the order of these calls.
   */
  async submit(submission: Submission): Promise<string> {
    const { session, revision, header, upload } = submission;
    const { metrics } = this.#context;
    const queue = this.#queueOf(session);
    const admittedMs = performance.now();
    const decodePart = (radar: Radar): Promise<HeldPart> => this.#decodePart(radar, submission);
    const accepted: FrameAccepted = { type: "accepted", frameId: header.frameId };
    this.#depth++;
    try {
      const json = await queue.enqueue(
        (earlier) =>
          queue.open.take({ header, revision, decodePart, earlier }).catch((error) => {
            this.#recorder?.addLoss(session, header, error);
            throw error;
          }),
        async (complete, earlier) =>
          complete
            ? this.#finishAndRecord(complete, submission, earlier)
            : JSON.stringify(accepted),
      );
      if (!header.more) metrics.observeLatency((performance.now() - admittedMs) / 1000);
      metrics.countFrame(header.more ? "accepted" : "targets");
      return json;
    } finally {
      this.#depth--;
      upload.release();
    }
  }

  /** Submits a frame or a part once its body has been read, and skips it if that fails. */
  receive(envelope: Envelope, reading: Promise<Body>): Promise<string> {
    return this.#queueOf(envelope.session).afterReading(envelope.header, reading, () =>
      reading.then(
        (body) => this.submit({ ...envelope, ...body }),
        (error: Error) => {
          this.skip(envelope);
          throw error;
        },
      ),
    );
  }

  /** Takes note of a part that will not be submitted, so that its frame's result warns of it. */
  skip({ session, revision, header }: Envelope): void {
    this.#recorder?.addLoss(session, header);
    const queue = this.#queueOf(session);
    void queue.enqueue(
      (earlier) => queue.open.lose(header, revision, earlier),
      async () => {},
    );
  }

  /** The result of a `/v1/estimate` request, which leaves no trace. */
  estimate(body: Uint8Array, job: Job): Promise<FrameResult> {
    const { executor, limits } = this.#context;
    return this.#turns.take(job, async () => {
      const startMs = performance.now();
      const { radar, ...decoded } = await executor.run("readEstimateRequest", body, job);
      const frame = wholeFrame(radar, decoded, nameFrame({}));
      checkWork(radar, frame.runs[0], limits.frameWorkS);
      const held = { frame, memory: NO_MEMORY, decodeMs: performance.now() - startMs };
      return (await this.#estimate(held, NO_ORIGIN, job, asConfigured(executor))).result;
    });
  }

  #finishAndRecord(
    complete: CompleteFrame,
    submission: Submission,
    earlier: Promise<void>,
  ): Promise<string> {
    const finish = (): Promise<string> => this.#finish(complete, submission, earlier);
    return this.#recorder?.addFrame(complete, submission, earlier, finish) ?? finish();
  }

  /** The turn lasts until the frame is published, or results could pile up behind a slow one. */
  async #finish(
    complete: CompleteFrame,
    submission: Submission,
    earlier: Promise<void>,
  ): Promise<string> {
    const { session } = submission;
    const { revision, radar, partCount, gathered } = complete;
    const origin = { radarId: session.id, revision: revision.revision };
    const job = { owner: session.id };
    const work = async (estimateFrame: EstimateFrame): Promise<Estimated> => {
      const estimate = (held: HeldFrame): Promise<Estimated> =>
        this.#turns.withDeadline(job, partCount, (job) =>
          this.#estimate(held, origin, job, estimateFrame),
        );
      return gathered
        ? estimate(gathered)
        : this.#withWholeFrame(await radar, submission, estimate);
    };
    const { calibrator, track } = revision;
    let failed = true;
    try {
      // Nothing may be awaited before it: later frames would take the turns, and wait for this one.
      return await this.#turns.take(job, async () => {
        const estimated = await (calibrator?.take(work) ??
          work(asConfigured(this.#context.executor)));
        await earlier;
        const tracked = withTracks(estimated, track);
        failed = false;
        return this.#publish(tracked, revision, submission);
      });
    } finally {
      complete.settle(failed);
    }
  }

  /** Decodes a frame that came in one piece, once there is room for its samples. */
  async #withWholeFrame(
    radar: Radar,
    submission: Submission,
    use: (held: HeldFrame) => Promise<Estimated>,
  ): Promise<Estimated> {
    const { header, upload } = submission;
    const hold = (shared: SharedFrame, startMs: number): HeldFrame => ({
      frame: wholeFrame(radar, shared.decoded, header),
      ...this.#hold(radar, shared, submission, startMs),
    });
    const view = submission.isJson ? undefined : viewData(radar, header, upload.bytes);
    if (view !== undefined) return use(hold({ decoded: view }, performance.now()));
    return this.#decode(radar, submission, false, (shared, startMs) => use(hold(shared, startMs)));
  }

  #decodePart(radar: Radar, submission: Submission): Promise<HeldPart> {
    return this.#decode(radar, submission, true, (shared, startMs) => {
      const { cube, ...findings } = shared.decoded;
      const firstRangeBin = startOf(submission.header);
      const held = this.#hold(radar, shared, submission, startMs);
      return { firstRangeBin, cube, findings, ...held, sent: this.#recorder?.copyPart(submission) };
    });
  }

  /** Only decoding tells a cube's size. One that is larger than expected is decoded again. */
  async #decode<Result extends HeldPart | Estimated>(
    radar: Radar,
    { session, header, upload, isJson }: Submission,
    isPart: boolean,
    use: (shared: SharedFrame, startMs: number) => Result | Promise<Result>,
  ): Promise<Result> {
    const { cubeSizes } = this.#queueOf(session);
    const job = { owner: session.id };
    const source = { header, bytes: upload.bytes, isJson, isPart };
    const uploadBytes = upload.bytes.length;
    const decodeInto = async (roomBytes: number): Promise<Result | TooLarge> => {
      const startMs = performance.now();
      const outcome = await this.#turns.withDeadline(job, 1, (job) =>
        this.#decoder.decode(radar, source, roomBytes, job),
      );
      if ("neededBytes" in outcome) return outcome;
      cubeSizes.note(uploadBytes, outcome.decoded.cube.samples.byteLength);
      return use(outcome, startMs);
    };
    for (let roomBytes = cubeSizes.expectedBytes(uploadBytes); ;) {
      const byteCount = Math.max(roomBytes, uploadBytes);
      const outcome = await this.#turns.withRoom(job, byteCount, () => decodeInto(roomBytes));
      if (!("neededBytes" in outcome)) return outcome;
      roomBytes = outcome.neededBytes;
    }
  }

  /** Checks decoded samples against the limits, and takes over their memory. */
  #hold(
    radar: Radar,
    { decoded: { cube }, memory: own }: SharedFrame,
    { header, upload }: Submission,
    startMs: number,
  ): { memory: Memory; decodeMs: number } {
    const run = { firstRangeBin: startOf(header), cube };
    try {
      checkExtent(run, header.rangeBinCount);
      checkWork(radar, run, this.#context.limits.frameWorkS);
    } catch (error) {
      own?.free();
      throw error;
    }
    const memory = own ?? { byteLength: upload.bytes.length, free: upload.keep() };
    return { memory, decodeMs: performance.now() - startMs };
  }

  /** Frees the frame's memory if it fails. */
  async #estimate(
    held: HeldFrame,
    origin: Origin,
    job: Job,
    estimateFrame: EstimateFrame,
  ): Promise<Estimated> {
    const { limits } = this.#context;
    const startMs = performance.now() - held.decodeMs;
    // While kept frames still grow, the next one needs new pages. The survey leaves a processor free.
    const { byteLength } = held.memory;
    if (this.kept.hasRoom(byteLength)) this.#arena.prefault(byteLength);
    try {
      const { frame, estimate } = await estimateFrame(held.frame, job, limits.targetsPerFrame);
      const result = frameResult(frame, estimate, origin, performance.now() - startMs);
      return { ...held, frame, result };
    } catch (error) {
      held.memory.free();
      throw error;
    }
  }

  #publish(
    { frame, memory, result }: Estimated,
    revision: Revision,
    { session, sender }: Envelope,
  ): string {
    const json = JSON.stringify(result);
    this.kept.keep(session, frame, memory, result, json);
    session.subscribers.publish("targets", json, sender);
    session.observe(revision, result);
    return json;
  }

  #queueOf(session: RadarSession): FrameQueue {
    let queue = this.#queues.get(session);
    if (queue === undefined) {
      queue = new FrameQueue(new OpenFrames(session.id, this.#parts));
      this.#queues.set(session, queue);
    }
    return queue;
  }
}

/** Frees the frame's memory if it fails. */
function withTracks(estimated: Estimated, track: Revision["track"]): Estimated {
  try {
    return { ...estimated, result: track(estimated.result) };
  } catch (error) {
    estimated.memory.free();
    throw error;
  }
}

/** For samples that the garbage collector frees. */
const NO_MEMORY: Memory = { byteLength: 0, free() {} };
