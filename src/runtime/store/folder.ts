import { randomUUID } from "node:crypto";
import { lstatSync } from "node:fs";
import { mkdir, open, readdir, readFile, rename, rm, stat, utimes } from "node:fs/promises";
import { dirname, join, relative, resolve, sep } from "node:path";
import type { BaseLogger } from "pino";
import { SlowtimeError } from "../../contract/errors.js";
import { messageOf } from "../../contract/wording.js";
import type { DirectoryLock } from "./directory-lock.js";
import { toStored } from "./stored-format.js";

/** Marks what a crash may leave behind: a file not yet complete, or a folder not yet removed. */
const SCRAP = /\.[0-9a-f-]{36}\.tmp$/;
const scrapName = (path: string): string => `${path}.${randomUUID()}.tmp`;

export type Log = Pick<BaseLogger, "info" | "warn" | "error">;

interface Root {
  path: string;
  log: Log;
  lock: DirectoryLock | undefined;
  /** Files and folders that could not be understood, by path. They are never replaced or removed. */
  unreadable: Map<string, SlowtimeError>;
}

/** A folder of the data directory. A change is on the disk, whole, when its promise resolves. */
export class Folder {
  readonly #root: Root;
  readonly #path: string;

  /** @param lock Confirmed before each change. A folder that no other process knows needs none. */
  static at(path: string, log: Log, lock?: DirectoryLock): Folder {
    return new Folder({ path: resolve(path), log, lock, unreadable: new Map() }, resolve(path));
  }

  private constructor(root: Root, path: string) {
    this.#root = root;
    this.#path = path;
  }

  /** @param name Made by this program, never by a user. */
  child(name: string): Folder {
    return new Folder(this.#root, join(this.#path, name));
  }

  get unreadableCount(): number {
    return this.#unreadablePaths().length;
  }

  /** Makes the folder if need be, and fails unless it can be listed. */
  create(): Promise<void> {
    return this.#change(this.#path, async () => {
      await makeFolder(this.#path);
      await readdir(this.#path);
    });
  }

  /**
   * The names in the folder, least recently touched first. Clears away scraps, so call it early.
   * What cannot be listed, such as a file in the folder's place, is reported and counts as empty.
   */
  async list(): Promise<string[]> {
    if (!isThere(this.#path)) return [];
    const names = await readdir(this.#path).catch((error: NodeJS.ErrnoException) => {
      this.#report(this.#path, `It cannot be read as a folder (${error.code}).`);
      return [];
    });
    const entries: { name: string; mtimeMs: number }[] = [];
    for (const name of names) {
      const path = join(this.#path, name);
      if (SCRAP.test(name)) await discard(path);
      else entries.push({ name, mtimeMs: (await stat(path).catch(() => undefined))?.mtimeMs ?? 0 });
    }
    return entries.sort((a, b) => a.mtimeMs - b.mtimeMs).map(({ name }) => name);
  }

  /**
   * What `interpret` makes of a file, or undefined if there is none.
   * @throws STORED_DATA_UNREADABLE, and protects the file from then on.
   */
  async read<Value>(
    name: string,
    interpret: (file: Uint8Array) => Promise<Value>,
  ): Promise<Value | undefined> {
    const path = join(this.#path, name);
    try {
      // Reading a named pipe would never end.
      if (!(await stat(path)).isFile()) throw new Error("It is not a file.");
      const value = await interpret(await readFile(path));
      this.#root.unreadable.delete(path);
      return value;
    } catch (error) {
      if (["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return;
      // A worker that was lost says nothing about the file.
      if (error instanceof SlowtimeError && error.toProblem().status >= 500) throw error;
      throw this.#report(path, messageOf(error));
    }
  }

  /** Why this file may not be changed: it, or a folder above it, could not be understood. */
  objection(name: string): SlowtimeError | undefined {
    const path = join(this.#path, name);
    const culprit = this.#unreadablePaths((other) => isWithin(path, other)).at(0);
    return culprit === undefined ? undefined : this.#root.unreadable.get(culprit);
  }

  /** Writes beside the file, flushes, and renames: a reader finds the old or the new, never a mix. */
  async write(name: string, objectText: string): Promise<void> {
    const objection = this.objection(name);
    if (objection !== undefined) throw objection;
    const path = join(this.#path, name);
    const draft = scrapName(path);
    await this.#change(path, async () => {
      await makeFolder(this.#path);
      try {
        const file = await open(draft, "wx");
        try {
          await file.writeFile(toStored(objectText));
          await file.sync();
        } finally {
          await file.close();
        }
        await rename(draft, path);
      } catch (error) {
        await discard(draft);
        throw error;
      }
      await syncFolder(this.#path);
    });
  }

  /**
   * Removes a file or a whole folder in one step. What could not be understood stays, and a folder
   * that holds any of it loses the rest piece by piece.
   * @param keyFile The piece whose removal then counts as the step. The others are only tried.
   */
  async remove(name: string, keyFile?: string): Promise<void> {
    const path = join(this.#path, name);
    if (this.objection(name) !== undefined || !isThere(path)) return;
    if (this.#unreadablePaths((other) => isWithin(other, path)).length > 0) {
      const folder = this.child(name);
      if (keyFile !== undefined) await folder.remove(keyFile);
      for (const piece of await folder.list()) await folder.remove(piece).catch(() => {});
      return;
    }
    const scrap = scrapName(path);
    await this.#change(path, async () => {
      await rename(path, scrap);
      await syncFolder(this.#path);
    });
    await discard(scrap);
  }

  /** Records a use. It only orders eviction after a restart, so a failure is of no account. */
  touch(name: string): void {
    utimes(join(this.#path, name), new Date(), new Date()).catch(() => {});
  }

  #report(path: string, cause: string): SlowtimeError {
    const detail =
      `${this.#show(path)} cannot be used. ${cause} It is left as it is: ` +
      `move it away, or repair it and restart.`;
    if (!this.#root.unreadable.has(path)) this.#root.log.error({ file: path }, detail);
    const failure = new SlowtimeError("STORED_DATA_UNREADABLE", detail);
    this.#root.unreadable.set(path, failure);
    return failure;
  }

  /** Those of the reported paths that are wanted. Any that has been moved away is forgotten. */
  #unreadablePaths(isWanted: (path: string) => boolean = () => true): string[] {
    const { unreadable } = this.#root;
    const paths = [...unreadable.keys()].filter(isWanted);
    for (const path of paths) if (!isThere(path)) unreadable.delete(path);
    return paths.filter((path) => unreadable.has(path));
  }

  async #change(path: string, change: () => Promise<void>): Promise<void> {
    try {
      await this.#root.lock?.confirm();
      await change();
    } catch (error) {
      if (error instanceof SlowtimeError) throw error;
      const { code = "" } = error as NodeJS.ErrnoException;
      const wayOut = ["ENOSPC", "EDQUOT"].includes(code)
        ? "The disk is full: free some space, and try again."
        : "Check that --data-dir names a folder that the server may write to.";
      this.#root.log.error({ err: error, file: path }, "The data directory could not be written");
      const detail = `${this.#show(path)} could not be written (${code}). ${wayOut}`;
      throw new SlowtimeError("STORAGE_FAILED", detail, { cause: error });
    }
  }

  /** Clients see these messages, so they name no path outside the data directory. */
  #show(path: string): string {
    const inner = relative(this.#root.path, path);
    return inner === "" ? "The data directory" : `${inner} in the data directory`;
  }
}

/** Unlike `existsSync`, it counts a link that leads nowhere. */
function isThere(path: string): boolean {
  try {
    lstatSync(path);
    return true;
  } catch {
    return false;
  }
}

function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder + sep);
}

async function makeFolder(path: string): Promise<void> {
  const firstNew = await mkdir(path, { recursive: true });
  if (firstNew === undefined) return;
  for (let made = path; made.length >= firstNew.length; made = dirname(made)) {
    await syncFolder(dirname(made));
  }
}

/** A new name survives a power cut only once its folder is flushed. Windows has no such call. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === "win32") return;
  const folder = await open(path, "r");
  await folder.sync().finally(() => folder.close());
}

/** What cannot be removed now is tried again at the next start. */
function discard(scrap: string): Promise<void> {
  return rm(scrap, { recursive: true, force: true }).catch(() => {});
}
