// The worker's side: claims batches while it has room, and fits them on its own threads.
import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import type { Msg } from "@nats-io/transport-node";
import { LRUCache } from "lru-cache";
import type { Logger } from "pino";
import { SlowtimeError } from "../../contract/errors.js";
import type { Radar } from "../../radar/radar.js";
import type { Executor } from "../workers/executor.js";
import { unpackRadar } from "../workers/packed-radar.js";
import { Channel, ChannelClosed } from "./channel.js";
import type { Link } from "./link.js";
import {
  BATCHES_PER_THREAD,
  DIALECT,
  EXTRA_BATCHES,
  OFFER_SUBJECT,
  PRESENCE_MS,
  PRESENCE_SUBJECT,
  QUEUE_GROUP,
} from "./protocol.js";
import type { Batch, Claim, Offer, Presence, Report } from "./protocol.js";

const RADAR_CACHE_BYTES = 32 * 2 ** 20;

/** A member of the queue group, from its construction until `stop`. */
export class NatsWorker {
  readonly id = `${hostname()}-${randomUUID().slice(0, 8)}`;
  readonly #link: Link;
  readonly #pool: Executor;
  readonly #log: Logger;
  readonly #radars = new LRUCache<string, Radar>({ maxSize: RADAR_CACHE_BYTES });
  readonly #batches = new Set<Promise<void>>();
  readonly #timer = setInterval(() => this.#announce(), PRESENCE_MS);
  readonly #offers;
  #claimedCount = 0;
  #isStopping = false;

  constructor(link: Link, pool: Executor, log: Logger) {
    this.#link = link;
    this.#pool = pool;
    this.#log = log;
    this.#offers = link.nats.subscribe(OFFER_SUBJECT, {
      queue: QUEUE_GROUP,
      callback: (error, offer) => {
        if (!error) this.#consider(offer);
      },
    });
    this.#announce();
  }

  /** Leaves the group, and resolves once the batches that it has claimed are reported. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    clearInterval(this.#timer);
    this.#announce();
    // Draining turns down the offers that are on their way, which would otherwise time out.
    await this.#link.farewell(() => this.#offers.drain());
    await Promise.all(this.#batches);
  }

  get #threadCount(): number {
    return this.#isStopping || !this.#pool.isReady() ? 0 : this.#pool.concurrency;
  }

  #announce(): void {
    const presence: Presence = { id: this.id, dialect: DIALECT, threads: this.#threadCount };
    if (this.#link.isUp) this.#link.nats.publish(PRESENCE_SUBJECT, JSON.stringify(presence));
  }

  #consider(offer: Msg): void {
    const batch = this.#serve(new Channel(this.#link, offer));
    this.#batches.add(batch);
    void batch.then(() => this.#batches.delete(batch));
  }

  async #serve(channel: Channel): Promise<void> {
    try {
      const { radarKey, isExtra } = await channel.receive<Offer>();
      const room = BATCHES_PER_THREAD * this.#threadCount;
      if (room === 0 || this.#claimedCount >= room + (isExtra ? EXTRA_BATCHES : 0)) return;
      this.#claimedCount++;
      await this.#claim(channel, radarKey).finally(() => this.#claimedCount--);
    } catch (err) {
      if (!(err instanceof ChannelClosed)) this.#log.error({ err }, "A batch failed");
    } finally {
      channel.close();
    }
  }

  async #claim(channel: Channel, radarKey: string): Promise<void> {
    let radar = this.#radars.get(radarKey);
    channel.send({ needsRadar: radar === undefined } satisfies Claim);
    const batch = await channel.receive<Batch>();
    radar ??= this.#radars.get(radarKey) ?? this.#learn(radarKey, batch.radarBytes!);
    channel.send(await this.#fit(radar, batch, channel.signal));
  }

  #learn(key: string, bytes: Uint8Array): Radar {
    const radar = unpackRadar({ key, bytes });
    this.#radars.set(key, radar, { size: bytes.length });
    return radar;
  }

  async #fit(radar: Radar, batch: Batch, signal: AbortSignal): Promise<Report> {
    const { workload, owner } = batch;
    try {
      return { fits: await this.#pool.fit(radar, workload, { owner, signal }) };
    } catch (err) {
      signal.throwIfAborted();
      if (err instanceof SlowtimeError) return { code: err.code, detail: err.message };
      this.#log.error({ err }, "Unexpected error");
      return { code: "INTERNAL", detail: `This is a bug. Worker ${this.id} has logged it.` };
    }
  }
}
