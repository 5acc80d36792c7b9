// The server's side: cuts frames into batches, and sees each one through to its report.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { SlowtimeError } from "../../contract/errors.js";
import { countSteps, sliceWorkload, workUsOf } from "../../pipeline/estimate.js";
import type { Fit, Workload } from "../../pipeline/estimate.js";
import type { Radar } from "../../radar/radar.js";
import type { Executor, Job } from "../workers/executor.js";
import { FairSemaphore } from "../admission/fair-semaphore.js";
import { packRadar, type PackedRadar } from "../workers/packed-radar.js";
import { Channel, ChannelClosed } from "./channel.js";
import { Link } from "./link.js";
import { BATCHES_PER_THREAD, EXTRA_BATCHES, OFFER_SUBJECT } from "./protocol.js";
import type { Batch, Claim, Offer, Report } from "./protocol.js";
import { Roster } from "./roster.js";

/** A batch that has cost this many workers may be what kills them. */
const MAX_LOSSES = 3;
/** Frames wait out a restart of NATS or of the only worker. After that they fail at once. */
const MAX_OUTAGE_MS = 10_000;
const MAX_PAUSE_MS = 20;

/** A smaller batch is not worth its messages, and a larger one keeps other radars waiting. */
const [MIN_BATCH_US, MAX_BATCH_US] = [2000, 50_000];
/** These bound the memory of a batch and of its report. One step may be larger. */
const [MAX_BATCH_BYTES, MAX_BATCH_STEPS] = [2 ** 20, 256];

/**
 * Fits range bins on the `slowtime worker` processes at `url`. All other tasks go to `local`,
 * which is closed with the executor, or at once if NATS cannot be reached.
 */
export async function connectNatsExecutor(
  url: string,
  local: Executor,
  log: Logger,
): Promise<Executor> {
  try {
    return new NatsExecutor(await Link.open(url, log), local, log);
  } catch (error) {
    await local.close();
    throw error;
  }
}

class NatsExecutor implements Executor {
  readonly fitsHere = false;
  readonly run: Executor["run"];
  readonly #link: Link;
  readonly #local: Executor;
  readonly #log: Logger;
  readonly #roster: Roster;
  /** Bounds the batches on their way, and lets radars take turns. */
  readonly #semaphore: FairSemaphore = new FairSemaphore(() => {
    return { total: this.#room, perOwner: this.#room, reserved: EXTRA_BATCHES };
  });

  constructor(link: Link, local: Executor, log: Logger) {
    this.run = local.run.bind(local);
    this.#link = link;
    this.#local = local;
    this.#log = log;
    this.#roster = new Roster(link, log);
  }

  get concurrency(): number {
    return this.#roster.threadCount;
  }

  get idleThreads(): number {
    return this.#local.idleThreads;
  }

  /** How many batches the workers take, besides extra ones. */
  get #room(): number {
    return BATCHES_PER_THREAD * Math.max(1, this.concurrency);
  }

  isReady(): boolean {
    return this.concurrency > 0 && this.#local.isReady();
  }

  prepareToShare(): Promise<void> {
    return this.#local.prepareToShare();
  }

  async fit(radar: Radar, workload: Workload, job: Job = {}): Promise<Fit[]> {
    const failure = new AbortController();
    const signal = AbortSignal.any([failure.signal, ...(job.signal ? [job.signal] : [])]);
    setMaxListeners(0, signal); // Each batch listens.
    const { owner } = job;
    const packed = packRadar(radar);
    const fits = await Promise.all(
      cutIntoBatches(radar, workload, this.concurrency).map((slice) =>
        this.#semaphore
          .run({ owner, signal }, () => this.#fitBatch(packed, { workload: slice, owner }, signal))
          .catch((error: unknown) => {
            failure.abort(error);
            return [];
          }),
      ),
    );
    signal.throwIfAborted();
    return fits.flat();
  }

  async close(): Promise<void> {
    this.#roster.close();
    await Promise.all([this.#link.close(), this.#local.close()]);
  }

  async #fitBatch(radar: PackedRadar, batch: Batch, signal: AbortSignal): Promise<Fit[]> {
    let [refusals, losses] = [0, 0];
    for (;;) {
      await this.#awaitWorkers(signal);
      const report = await this.#offer(radar, batch, signal);
      signal.throwIfAborted();
      if (report === undefined) {
        // The queue group picks at random, so another worker may have room at once.
        const pauseMs = Math.min(++refusals - this.concurrency, MAX_PAUSE_MS);
        if (pauseMs > 0) await sleep(pauseMs);
      } else if ("fits" in report) {
        return report.fits;
      } else if (report.code === "WORKER_FAILED" && ++losses < MAX_LOSSES) {
        this.#log.warn({ owner: batch.owner, cause: report.detail }, "Sending a batch again");
      } else {
        throw new SlowtimeError(report.code, report.detail);
      }
    }
  }

  async #awaitWorkers(signal: AbortSignal): Promise<void> {
    while (this.concurrency === 0) {
      signal.throwIfAborted();
      if (this.#roster.outageMs >= MAX_OUTAGE_MS || this.#link.nats.isClosed()) {
        const detail = this.#link.isUp
          ? `No worker is on NATS. Start "slowtime worker" of the server's release, and try again.`
          : "NATS is out of reach. Try again once it is back.";
        throw new SlowtimeError("UNAVAILABLE", detail);
      }
      await sleep(MAX_PAUSE_MS);
    }
  }

  /** Undefined if nobody claims it. Each try has its own channel, so a late report meets none. */
  async #offer(radar: PackedRadar, batch: Batch, signal: AbortSignal): Promise<Report | undefined> {
    signal.throwIfAborted();
    const channel = new Channel(this.#link, OFFER_SUBJECT);
    const cancel = (): void => channel.close();
    signal.addEventListener("abort", cancel);
    let claim: Claim | undefined;
    try {
      const isExtra = this.#semaphore.running > this.#room;
      channel.send({ radarKey: radar.key, isExtra } satisfies Offer);
      claim = await channel.receive<Claim>();
      channel.send({ ...batch, radarBytes: claim.needsRadar ? radar.bytes : undefined });
      return await channel.receive<Report>();
    } catch (error) {
      if (!(error instanceof ChannelClosed)) throw error;
      const detail = `A NATS worker was lost with its batch (${error.message}). Try again.`;
      return claim && { code: "WORKER_FAILED", detail };
    } finally {
      signal.removeEventListener("abort", cancel);
      channel.close();
    }
  }
}

/** Several batches for each thread, since costly steps cluster. */
function cutIntoBatches(radar: Radar, workload: Workload, threads: number): Workload[] {
  const stepCount = countSteps(workload);
  const stepUs = workUsOf(radar, workload) / stepCount;
  const stepBytes = workload.cube.samples.byteLength / stepCount;
  const wanted = Math.max(stepCount / (4 * Math.max(1, threads)), MIN_BATCH_US / stepUs);
  const allowed = Math.min(MAX_BATCH_US / stepUs, MAX_BATCH_BYTES / stepBytes, MAX_BATCH_STEPS);
  const size = Math.max(1, Math.min(Math.ceil(wanted), Math.floor(allowed)));
  const batches: Workload[] = [];
  for (let step = 0; step < stepCount; step += size) {
    batches.push(sliceWorkload(workload, step, step + size));
  }
  return batches;
}
