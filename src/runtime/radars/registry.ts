import { SlowtimeError } from "../../contract/errors.js";
import type { Radar } from "../../radar/radar.js";
import type { Context } from "../context.js";
import { folderName } from "../store/folder-name.js";
import type { Folder } from "../store/folder.js";
import { FairSemaphore } from "../admission/fair-semaphore.js";
import { RADAR_FILE, RadarSession, unknownRadar } from "./radar-session.js";

const FOLDER_NAME = /-[0-9a-f]{12}$/;

/** All radars, by id. */
export class Registry {
  readonly #context: Context;
  readonly #homeOf: (id: string) => Folder;
  readonly #sessions = new Map<string, RadarSession>();
  readonly #changes = new FairSemaphore(() => ({ total: 1, perOwner: 1 }));

  /** @param homeOf The folder that holds a radar's folder. */
  constructor(context: Context, homeOf: (id: string) => Folder) {
    this.#context = context;
    this.#homeOf = homeOf;
  }

  /** Sorted by id. */
  get sessions(): RadarSession[] {
    return [...this.#sessions.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** Loads every radar stored in `home`. One that cannot be read is reported, and the rest go on. */
  async restore(home: Folder): Promise<void> {
    for (const name of await home.list()) {
      const folder = home.child(name);
      // Clears away scraps, and reports a file in a radar's place. Other stray files are no fault.
      if (FOLDER_NAME.test(name)) await folder.list();
      const stored = await folder
        .read(RADAR_FILE, async (file) => {
          const radar = await this.#context.executor.run("restoreRadar", file);
          if (folderName(radar.radarId) === name) return radar;
          throw new Error(`It belongs in the folder ${folderName(radar.radarId)}.`);
        })
        .catch((error: SlowtimeError) => {
          if (error.code !== "STORED_DATA_UNREADABLE") throw error;
        });
      if (stored === undefined || this.#homeOf(stored.radarId) !== home) continue;
      const session = new RadarSession(this.#context, stored.radarId, folder);
      await session.restore(stored);
      this.#sessions.set(session.id, session);
    }
    if (this.#sessions.size > 1) await this.#context.executor.prepareToShare();
  }

  find(id: string): RadarSession | undefined {
    return this.#sessions.get(id);
  }

  get(id: string): RadarSession {
    const session = this.#sessions.get(id);
    if (session !== undefined) return session;
    throw this.#folderOf(id).objection(RADAR_FILE) ?? unknownRadar(id);
  }

  /** Creates or changes a radar, and returns it as replies carry it. */
  async put(id: string, body: Uint8Array): Promise<string> {
    const described = await this.#context.executor.run("readRadar", body, { owner: id });
    const hasOthers = this.#sessions.size > Number(this.#sessions.has(id));
    if (hasOthers) await this.#context.executor.prepareToShare();
    return this.#changes.run({ owner: id }, async () => {
      this.#checkRoom(id, described.radar);
      const existing = this.#sessions.get(id);
      const session = existing ?? new RadarSession(this.#context, id, this.#folderOf(id));
      await (existing ? session.update(described) : session.create(described));
      this.#sessions.set(id, session);
      return session.json;
    });
  }

  delete(id: string): Promise<RadarSession> {
    return this.#changes.run({ owner: id }, async () => {
      const session = this.get(id);
      await session.delete(() => this.#homeOf(id).remove(folderName(id), RADAR_FILE));
      this.#sessions.delete(id);
      return session;
    });
  }

  #folderOf(id: string): Folder {
    return this.#homeOf(id).child(folderName(id));
  }

  #checkRoom(id: string, radar: Radar): void {
    const { radars, codeElements } = this.#context.limits;
    const others = [...this.#sessions.values()].filter((session) => session.id !== id);
    const elements = others.reduce(
      (total, { current }) => total + current.radar.code.re.length,
      radar.code.re.length,
    );
    if (others.length < radars && elements <= codeElements) return;
    const fault =
      others.length >= radars
        ? `This server already has the limit of ${radars} radars.`
        : `With this code, TX × chirps of all radars would sum to ${elements}, past the limit of ` +
          `${codeElements}.`;
    throw new SlowtimeError("LIMIT_EXCEEDED", `${fault} Delete a radar, or use another server.`);
  }
}
