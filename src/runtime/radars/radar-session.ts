import { SlowtimeError } from "../../contract/errors.js";
import type { FrameResult } from "../../contract/frames.js";
import type { RadarSummary } from "../../contract/requests.js";
import { createTracking } from "../../pipeline/track.js";
import type { Radar } from "../../radar/radar.js";
import { Subscribers, type Subscriber } from "./subscribers.js";
import { CodeBook } from "../store/code-book.js";
import { Calibrator } from "./calibrator.js";
import { CodeLoop } from "./code-loop.js";
import type { Context } from "../context.js";
import type { Folder } from "../store/folder.js";
import { FairSemaphore } from "../admission/fair-semaphore.js";
import { withFields } from "../json-text.js";
import { packRadar } from "../workers/packed-radar.js";
import type { DescribedCode, DescribedRadar, Proposal } from "../workers/tasks/radars.js";

export const RADAR_FILE = "radar.json";
const LATEST_FILE = "latest.json";
const codesFolder = (radar: Radar): string => `codes-${radar.txCount}x${radar.chirpCount}`;

/** A radar between two changes. A frame keeps the one that it was admitted under. */
export interface Revision extends DescribedRadar, Stages {
  readonly revision: number;
  readonly codes: CodeBook;
}

/** What learns from a radar's frames. Every PUT replaces it, since a front end sends one at power-up. */
interface Stages {
  /** How many PUTs came before the one that made these, since the server started. */
  putNumber: number;
  /** With `selfCalibration`. */
  calibrator?: Calibrator;
  /** Takes the results in frame order. */
  track: (result: FrameResult) => FrameResult;
}

/** One registered radar: its settings, its codes, its code loop and its subscribers. */
export class RadarSession {
  readonly id: string;
  readonly subscribers = new Subscribers();
  readonly #context: Context;
  readonly #folder: Folder;
  /** Changes take turns. Each is stored before it takes effect. */
  readonly #changes = new FairSemaphore(() => ({ total: 1, perOwner: 1 }));
  #current!: Revision;
  #latest: Proposal | undefined;
  #loop: CodeLoop | undefined;
  #putCount = 0;
  #isDeleted = false;

  /** Call `create` or `restore` next. */
  constructor(context: Context, id: string, folder: Folder) {
    this.#context = context;
    this.id = id;
    this.#folder = folder;
  }

  get current(): Revision {
    return this.#current;
  }

  get latest(): Proposal | undefined {
    return this.#latest;
  }

  get summary(): RadarSummary {
    const { revision, radar } = this.#current;
    return { radarId: this.id, revision, codeId: radar.codeId };
  }

  /** The radar as replies carry it. */
  get json(): string {
    return this.#describe(this.#current);
  }

  async create(described: DescribedRadar): Promise<void> {
    const first = { ...described, revision: 1, codes: await this.#openCodes(described.radar) };
    await this.#folder.write(RADAR_FILE, this.#describe(first));
    // Left by an earlier radar of this name whose file was moved away.
    await this.#folder.remove(LATEST_FILE);
    this.#adopt(first);
  }

  async restore(stored: DescribedRadar & { revision: number }): Promise<void> {
    this.#adopt({ ...stored, codes: await this.#openCodes(stored.radar) });
    const { phaseBits } = stored.radar.settings;
    // The folder reports a damaged file. The radar works without it.
    const latest = await this.#folder
      .read(LATEST_FILE, (file) =>
        this.#context.executor.run("restoreProposal", { file, phaseBits }),
      )
      .catch(() => undefined);
    const isCurrent = latest?.revision === stored.revision;
    if (!isCurrent || !this.#current.codes.has(latest.codeId)) return;
    this.#setLatest(latest);
    this.#loop?.resume(latest.codeId);
  }

  /** With the same settings, it only forgets the tracks and the gains that were learned. */
  update(described: DescribedRadar): Promise<void> {
    return this.#change(async () => {
      const old = this.#current;
      if (described.fingerprint === old.fingerprint) {
        Object.assign(old, this.#newStages(old.radar));
        return;
      }
      const keepsShape = codesFolder(described.radar) === codesFolder(old.radar);
      if (keepsShape && described.radar.codeId !== old.radar.codeId) {
        // Frames that name the old configured code may still be on their way.
        await old.codes.store(old.radar.codeId, await this.codeJson(old.radar));
      }
      const codes = keepsShape ? old.codes : await this.#openCodes(described.radar);
      const next = { ...described, revision: old.revision + 1, codes };
      await this.#folder.write(RADAR_FILE, this.#describe(next));
      this.#adopt(next);
      this.subscribers.publish("hello", this.#hello());
      if (keepsShape) await this.#trimCodes();
      else await this.#folder.remove(codesFolder(old.radar)).catch(() => {});
    });
  }

  /** @param erase Removes the radar's folder. */
  delete(erase: () => Promise<void>): Promise<void> {
    return this.#change(async () => {
      await erase();
      this.#isDeleted = true;
      this.#loop?.stop();
      this.#setLatest(undefined);
      this.subscribers.dismiss();
    });
  }

  /** Stops the code loop, and waits for what is being written. */
  stop(): Promise<void> {
    this.#loop?.stop();
    return this.#changes.run({}, async () => {});
  }

  /** Greets the subscriber. Returns what ends the subscription. */
  subscribe(subscriber: Subscriber): () => void {
    subscriber.deliver({ type: "hello", json: Buffer.from(this.#hello()) });
    if (this.#latest) subscriber.deliver({ type: "code", json: Buffer.from(this.#latest.json) });
    if (this.#isDeleted) subscriber.radarDeleted();
    return this.subscribers.add(subscriber);
  }

  codeJson(coded: Radar): Promise<string> {
    return this.#context.executor.run("codeJson", packRadar(coded), { owner: this.id });
  }

  /** Stores a user's code, and returns it as replies carry it. */
  registerCode(body: Uint8Array): Promise<string> {
    return this.#change(async () => {
      const input = { radar: packRadar(this.#current.radar), body };
      const code = await this.#context.executor.run("readCode", input, { owner: this.id });
      try {
        await this.#storeCode(code);
      } catch (error) {
        // Front ends register their codes at every start, which must not depend on free space.
        const stored = await this.#current.codes.findStored(this.#current.radar, code.radar.codeId);
        if (stored === undefined) throw error;
        return this.codeJson(stored);
      }
      await this.#trimCodes();
      return code.json;
    });
  }

  /** Feeds the code loop. */
  observe(revision: Revision, result: FrameResult): void {
    if (revision === this.#current) this.#loop?.offer(result);
  }

  #change<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#changes.run({}, () => {
      if (this.#isDeleted) throw unknownRadar(this.id);
      return change();
    });
  }

  #adopt(stored: Omit<Revision, keyof Stages>): void {
    const revision = { ...stored, ...this.#newStages(stored.radar) };
    this.#loop?.stop();
    this.#current = revision;
    this.#setLatest(undefined);
    this.#loop = CodeLoop.of(this.#context, revision, {
      radarId: this.id,
      subscribers: this.subscribers,
      announce: (...proposal) => this.#announce(...proposal),
    });
  }

  #newStages(radar: Radar): Stages {
    const { executor, log } = this.#context;
    const onError = (err: unknown): void => log.error({ err }, "Self-calibration failed");
    return {
      putNumber: this.#putCount++,
      calibrator: Calibrator.of(executor, radar, { owner: this.id, onError }),
      track: createTracking(radar),
    };
  }

  #announce(proposal: Proposal, code: DescribedCode, signal: AbortSignal): Promise<void> {
    return this.#change(async () => {
      signal.throwIfAborted(); // The radar changed while this waited.
      try {
        await this.#storeCode(code);
        await this.#folder.write(LATEST_FILE, proposal.json);
        this.#setLatest(proposal);
        this.subscribers.publish("code", proposal.json);
      } finally {
        await this.#trimCodes();
      }
    });
  }

  async #storeCode({ radar: coded, json }: DescribedCode): Promise<void> {
    const { codes, radar } = this.#current;
    await codes.store(coded.codeId, json);
    codes.remember(radar, coded);
  }

  #trimCodes(): Promise<void> {
    return this.#current.codes.trim([this.#current.radar.codeId, this.#latest?.codeId]);
  }

  #openCodes(radar: Radar): Promise<CodeBook> {
    return CodeBook.open(this.#context, this.id, this.#folder.child(codesFolder(radar)));
  }

  #setLatest(proposal: Proposal | undefined): void {
    this.#latest = proposal;
    this.#context.metrics.setCodeGain(this.id, proposal?.gainDb);
  }

  #describe({ revision, json }: Pick<Revision, "revision" | "json">): string {
    return withFields({ radarId: this.id, revision }, json);
  }

  #hello(): string {
    return JSON.stringify({ type: "hello", ...this.summary });
  }
}

export function unknownRadar(id: string): SlowtimeError {
  return new SlowtimeError(
    "UNKNOWN_RADAR",
    `There is no radar "${id}". Describe it with PUT /v1/radars/${id}, or see GET /v1/radars.`,
  );
}
