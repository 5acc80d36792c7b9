import { SlowtimeError } from "../../contract/errors.js";
import { quote } from "../../contract/wording.js";
import type { Radar } from "../../radar/radar.js";
import type { Context } from "../context.js";
import type { Folder } from "./folder.js";
import { packRadar } from "../workers/packed-radar.js";

const CODE_FILE = /^([0-9a-f]{16})\.json$/;
/** How stale a file's time of last use may be. */
const TOUCH_INTERVAL_MS = 10_000;

/** The stored codes of one radar, all of one shape. They are read from the disk on demand. */
export class CodeBook {
  readonly #context: Context;
  readonly #radarId: string;
  readonly #folder: Folder;
  /** When each code's file was last touched, least recently used first. */
  readonly #touchedMs: Map<string, number>;

  static async open(context: Context, radarId: string, folder: Folder): Promise<CodeBook> {
    const codeIds = (await folder.list()).flatMap((name) => CODE_FILE.exec(name)?.[1] ?? []);
    return new CodeBook(context, radarId, folder, codeIds);
  }

  private constructor(context: Context, radarId: string, folder: Folder, codeIds: string[]) {
    this.#context = context;
    this.#radarId = radarId;
    this.#folder = folder;
    this.#touchedMs = new Map(codeIds.map((codeId) => [codeId, 0]));
  }

  has(codeId: string): boolean {
    return this.#touchedMs.has(codeId);
  }

  /** The radar as it sends the named code. No name means the configured code, never the latest. */
  async resolve(configured: Radar, codeId = configured.codeId): Promise<Radar> {
    if (codeId === configured.codeId) return configured;
    if (!this.has(codeId)) {
      const name = `${codeId}.json`;
      throw (CODE_FILE.test(name) && this.#folder.objection(name)) || this.#unknown(codeId);
    }
    this.#use(codeId);
    const cached = this.#context.codedRadars.get(cacheKey(configured, codeId));
    return cached ?? this.#cache(configured, codeId, this.#load(configured, codeId));
  }

  /** Caches a radar that was just built under a stored code. */
  remember(configured: Radar, coded: Radar): void {
    void this.#cache(configured, coded.codeId, Promise.resolve(coded));
  }

  async store(codeId: string, json: string): Promise<void> {
    await this.#folder.write(`${codeId}.json`, json);
    this.#touchedMs.delete(codeId);
    this.#touchedMs.set(codeId, Date.now());
  }

  /** The radar under a code that is on the disk now, or undefined. */
  async findStored(configured: Radar, codeId: string): Promise<Radar | undefined> {
    if (codeId === configured.codeId) return configured;
    if (!this.has(codeId)) return undefined;
    this.#use(codeId);
    return this.#load(configured, codeId).catch(() => undefined);
  }

  /** Removes the least recently used codes past the limit, which `pinned` ones do not count toward. */
  async trim(pinned: (string | undefined)[]): Promise<void> {
    const others = [...this.#touchedMs.keys()].filter((codeId) => !pinned.includes(codeId));
    for (const codeId of others.slice(0, -this.#context.limits.codesPerRadar)) {
      this.#touchedMs.delete(codeId);
      // The folder logs a failure, and the file counts again after a restart.
      await this.#folder.remove(`${codeId}.json`).catch(() => {});
    }
  }

  #use(codeId: string): void {
    let touchedMs = this.#touchedMs.get(codeId)!;
    if (Date.now() - touchedMs > TOUCH_INTERVAL_MS) {
      touchedMs = Date.now();
      this.#folder.touch(`${codeId}.json`);
    }
    this.#touchedMs.delete(codeId);
    this.#touchedMs.set(codeId, touchedMs);
  }

  async #load(configured: Radar, codeId: string): Promise<Radar> {
    const input = { radar: packRadar(configured), codeId };
    const coded = await this.#folder.read(`${codeId}.json`, (file) =>
      this.#context.executor.run("restoreCode", { ...input, file }, { owner: this.#radarId }),
    );
    if (coded === undefined) throw this.#unknown(codeId);
    return coded;
  }

  #cache(configured: Radar, codeId: string, coded: Promise<Radar>): Promise<Radar> {
    const { codedRadars } = this.#context;
    const key = cacheKey(configured, codeId);
    // Each is held twice: as an object, and packed.
    codedRadars.set(key, coded, { size: 2 * packRadar(configured).bytes.length });
    coded.catch(() => codedRadars.delete(key));
    return coded;
  }

  #unknown(codeId: string): SlowtimeError {
    const detail =
      codeId === "latest"
        ? `codeId is "latest", but only the front end knows which code it sent. Give that code's id.`
        : `codeId is ${quote(codeId)}, but radar ${this.#radarId} has no such code. Give the id of ` +
          `a proposal, or register the code with POST /v1/radars/${this.#radarId}/codes.`;
    return new SlowtimeError("UNKNOWN_CODE", detail);
  }
}

function cacheKey(configured: Radar, codeId: string): string {
  return packRadar(configured).key + codeId;
}
