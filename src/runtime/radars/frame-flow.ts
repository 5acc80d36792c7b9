// A frame's way through the service: decode, fit, merge, publish, code loop.
import { randomUUID } from "node:crypto";
import { SlowtimeError } from "../../contract/errors.js";
import type { FrameAccepted, FrameHeader, FrameResult } from "../../contract/frames.js";
import { LIMITS } from "../../contract/limits.js";
import type { Target } from "../../contract/targets.js";
import { estimationWork, fittedBins } from "../../estimation/estimator.js";
import { viewFrame, type DecodedFrame } from "../../formats/frame.js";
import { power } from "../../math/complex.js";
import type { Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import type { Upload } from "../admission/admission.js";
import type { Subscriber } from "./subscribers.js";
import type { Context } from "../context.js";
import { withDeadline } from "../admission/deadline.js";
import type { Job } from "../workers/executor.js";
import { Frame, type FittedPart, type NamedHeader } from "./frame.js";
import { FairSemaphore } from "../admission/fair-semaphore.js";
import { KeptFrames } from "./kept-frames.js";
import { OpenFrames } from "./open-frames.js";
import { packRadar } from "../workers/packed-radar.js";
import type { Revision, RadarSession } from "./radar-session.js";

/** A frame or a part of one, as it was admitted. */
export interface Submission {
  session: RadarSession;
  revision: Revision;
  header: NamedHeader;
  /** The flow releases it. */
  upload: Upload;
  isJson: boolean;
  sender?: Subscriber;
}

export interface NewestBin {
  frameId: string;
  rangeBin: number;
  cube: Cube;
  radar: Radar;
  targets: Target[];
}

/** What the flow holds for one radar. */
interface FrameQueue {
  readonly open: OpenFrames;
  /** Settles when every part admitted so far has been answered. */
  tail: Promise<unknown>;
  newest?: { frame: Frame; radar: Radar; targets: Target[] };
}

/** Names a frame that came without a name. */
export function nameFrame(header: FrameHeader): NamedHeader {
  if (header.more && header.frameId === undefined) {
    const detail = "more is true, but frameId is missing. Give all parts of a frame one frameId.";
    throw new SlowtimeError("INVALID_FIELD", detail);
  }
  return { ...header, frameId: header.frameId ?? randomUUID() };
}

export class FrameFlow {
  readonly #kept: KeptFrames;
  readonly #context: Context;
  readonly #queues = new WeakMap<RadarSession, FrameQueue>();
  readonly #revisions = new WeakMap<Frame, Revision>();
  /** Bounds the decoded frames in memory. One place is always left for another radar. */
  readonly #inProgress: FairSemaphore;
  #depth = 0;

  constructor(context: Context) {
    const { executor, limits } = context;
    this.#context = context;
    this.#kept = new KeptFrames(limits.keptFrameBytes);
    this.#inProgress = new FairSemaphore(() => ({
      total: executor.concurrency + 2,
      perOwner: executor.concurrency + 1,
    }));
  }

  /** Frames and parts that were admitted and have not been answered. */
  get depth(): number {
    return this.#depth;
  }

  /**
   * Returns the answer's JSON. One radar's parts are fitted side by side, but are merged,
   * published and answered in the order of these calls.
   */
  submit(submission: Submission): Promise<string> {
    const queue = this.#queueOf(submission.session);
    const answer = this.#process(submission, queue, queue.tail);
    queue.tail = answer.catch(() => {});
    return answer;
  }

  /** Takes note of a part that will not be submitted, so that its frame's result warns of it. */
  skip(session: RadarSession, revision: Revision, header: NamedHeader): void {
    try {
      const { frame, settle } = this.#join(this.#queueOf(session), revision, header);
      frame.lose(header.firstRangeBin ?? 0);
      settle(true);
    } catch {
      // The part does not belong to an open frame.
    }
  }

  /** The result of a `/v1/estimate` request, which leaves no trace. */
  estimate(body: Uint8Array, job: Job): Promise<FrameResult> {
    const { executor, limits } = this.#context;
    return this.#inTurn(job, async (job) => {
      const startMs = performance.now();
      const { radar, ...decoded } = await executor.run("readEstimateRequest", body, job);
      const frame = new Frame(randomUUID(), radar.codeId, Promise.resolve(radar));
      frame.add(
        await this.#fit(radar, decoded, 0, job, startMs),
        undefined,
        limits.targetsPerFrame,
      );
      return frame.finish(executor, { radarId: null, revision: null }, job);
    });
  }

  /** A range bin of the radar's newest frame: by default its strongest target's, or its first. */
  newestBin(session: RadarSession, rangeBin?: number): NewestBin | undefined {
    const newest = this.#queues.get(session)?.newest;
    if (newest === undefined) return undefined;
    const { frame, radar, targets } = newest;
    rangeBin ??= targets.toSorted((a, b) => power(b.amplitude) - power(a.amplitude))[0]?.rangeBin;
    const bin = this.#kept.copyBin(frame, rangeBin);
    return bin && { ...bin, frameId: frame.id, radar, targets };
  }

  /** Frees the samples of the radar's newest frame. */
  forget(session: RadarSession): void {
    const newest = this.#queues.get(session)?.newest;
    if (newest !== undefined) this.#kept.discard(newest.frame);
  }

  async #process(
    submission: Submission,
    queue: FrameQueue,
    earlier: Promise<unknown>,
  ): Promise<string> {
    const { session, header, upload } = submission;
    const { metrics } = this.#context;
    const admittedMs = performance.now();
    let joined: ReturnType<OpenFrames["join"]> | undefined;
    this.#depth++;
    try {
      joined = this.#join(queue, submission.revision, header);
      const { frame } = joined;
      // The turn lasts until the part is merged, or decoded parts could pile up behind a slow one.
      // Nothing may be awaited before it: later parts would take the turns, and wait for this one.
      const json = await this.#inTurn({ owner: session.id }, async (job) => {
        const radar = await frame.radar;
        const part = await this.#decodeAndFit(radar, submission, job);
        await earlier;
        this.#addPart(frame, part, submission);
        if (!header.more) return this.#publish(frame, radar, submission, job);
        return JSON.stringify({ type: "accepted", frameId: frame.id } satisfies FrameAccepted);
      });
      joined.settle(false);
      if (!header.more) metrics.observeLatency((performance.now() - admittedMs) / 1000);
      metrics.countFrame(header.more ? "accepted" : "targets");
      return json;
    } catch (error) {
      await earlier;
      joined?.frame.lose(header.firstRangeBin ?? 0, error);
      joined?.settle(true);
      throw error;
    } finally {
      this.#depth--;
      upload.release();
    }
  }

  #join(
    queue: FrameQueue,
    revision: Revision,
    header: NamedHeader,
  ): ReturnType<OpenFrames["join"]> {
    return queue.open.join(header, () => {
      const { frameId, codeId = revision.radar.codeId } = header;
      const radar = revision.codes.resolve(revision.radar, codeId);
      radar.catch(() => {}); // Each part reports it.
      const frame = new Frame(frameId, codeId, radar);
      this.#revisions.set(frame, revision);
      return frame;
    });
  }

  #inTurn<Result>(job: Job, work: (job: Job) => Promise<Result>): Promise<Result> {
    return this.#inProgress.run(job, () => withDeadline(job, this.#context.limits.deadlineS, work));
  }

  async #decodeAndFit(radar: Radar, submission: Submission, job: Job): Promise<FittedPart> {
    const { header, upload, isJson } = submission;
    const { bytes } = upload;
    const startMs = performance.now();
    const view = isJson ? undefined : viewFrame(bytes, radar);
    const decoded = view
      ? { cube: view, warnings: [] }
      : await this.#context.executor.run(
          "decodeUpload",
          { radar: packRadar(radar), bytes, isJson },
          job,
        );
    return this.#fit(radar, decoded, header.firstRangeBin ?? 0, job, startMs);
  }

  async #fit(
    radar: Radar,
    { cube, warnings }: DecodedFrame,
    firstRangeBin: number,
    job: Job,
    startMs: number,
  ): Promise<FittedPart> {
    checkWork(radar, firstRangeBin, cube.binCount, this.#context.limits.frameWorkS);
    const fits = await this.#context.executor.fitBins(radar, cube, firstRangeBin, job);
    return { firstRangeBin, cube, fits, warnings, computeMs: performance.now() - startMs };
  }

  #addPart(frame: Frame, part: FittedPart, { header, upload }: Submission): void {
    const { firstRangeBin, cube } = part;
    frame.add(part, header.timestampS, this.#context.limits.targetsPerFrame);
    const { buffer } = cube.samples;
    const memory =
      buffer instanceof SharedArrayBuffer
        ? { byteLength: upload.bytes.length, free: upload.keep() }
        : { byteLength: buffer.byteLength };
    this.#kept.add(frame, { firstRangeBin, cube, ...memory });
  }

  async #publish(
    frame: Frame,
    radar: Radar,
    { session, sender }: Submission,
    job: Job,
  ): Promise<string> {
    const revision = this.#revisions.get(frame)!;
    const origin = { radarId: session.id, revision: revision.revision };
    const result = await frame.finish(this.#context.executor, origin, job);
    const json = JSON.stringify(result);
    this.forget(session);
    this.#queueOf(session).newest = { frame, radar, targets: result.targets };
    session.subscribers.publish("targets", json, sender);
    session.observe(revision, { frameId: frame.id, targets: result.targets });
    return json;
  }

  #queueOf(session: RadarSession): FrameQueue {
    let queue = this.#queues.get(session);
    if (queue === undefined) {
      const open = new OpenFrames(this.#context.limits, (frame) => this.#kept.discard(frame));
      queue = { open, tail: Promise.resolve() };
      this.#queues.set(session, queue);
    }
    return queue;
  }
}

function checkWork(radar: Radar, firstRangeBin: number, binCount: number, maxWorkS: number): void {
  const end = firstRangeBin + binCount;
  if (end > LIMITS.rangeBins) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `firstRangeBin ${firstRangeBin} and ${binCount} range bins reach bin ${end - 1}, past the ` +
        `limit of ${LIMITS.rangeBins} bins. Lower firstRangeBin, or send fewer bins.`,
    );
  }
  const [first, last] = fittedBins(radar.settings.estimator);
  const searched = Math.max(0, Math.min(end, last + 1) - Math.max(firstRangeBin, first));
  const workS = estimationWork(radar, searched) / 1e6;
  if (workS <= maxWorkS) return;
  throw new SlowtimeError(
    "LIMIT_EXCEEDED",
    `Searching ${searched} range bins of this radar takes some ${workS.toFixed(0)} s, past the ` +
      `limit of ${maxWorkS} s. Send fewer bins at a time, or narrow estimator.rangeBins.`,
  );
}
