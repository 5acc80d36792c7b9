import { constants, mkdir, open, readFile, type FileHandle } from "node:fs/promises";
import { createRequire } from "node:module";
import { hostname } from "node:os";
import { dirname, join, resolve } from "node:path";
import type { BaseLogger } from "pino";
import { SlowtimeError } from "../../contract/errors.js";

const LOCK_FILE = "server.lock";
/** Windows bars reading what is locked, so there the lock covers one byte past the file's text. */
const LOCKED_RANGE = process.platform === "win32" ? [4096, 1] : [0, 0];

type Log = Pick<BaseLogger, "warn" | "error">;

/**
 * Keeps a data directory to one server, with the operating system's lock on a file. That lock ends
 * with its process and never sooner, so it depends on no process id, host name or heartbeat. A
 * lease such as proper-lockfile's would both delay a restart and let go of a paused server's data.
 *
 * The file can be deleted, and some file systems do not share their locks. So each server also
 * signs the file, and one that finds another's signature there makes no more changes.
 */
export class DirectoryLock {
  readonly #path: string;
  readonly #log: Log;
  #file: FileHandle | undefined;
  /** Undefined if the file could not be opened. */
  #signature: string | undefined;
  /** The newest check. Once one has found another server, all later ones fail with it. */
  #check: Promise<SlowtimeError | undefined> = Promise.resolve(undefined);

  /** @throws STORAGE_FAILED if another server has the directory. */
  static async acquire(dataDir: string, log: Log): Promise<DirectoryLock> {
    const lock = new DirectoryLock(resolve(join(dataDir, LOCK_FILE)), log);
    if (await lock.#take()) return lock;
    const holder = await readFile(lock.#path, "utf8").catch(() => "");
    throw new SlowtimeError(
      "STORAGE_FAILED",
      `Another server is using the data directory ${dirname(lock.#path)}` +
        `${holder && ` (${holder.trim()})`}. Stop it, or give this one its own --data-dir.`,
    );
  }

  private constructor(path: string, log: Log) {
    this.#path = path;
    this.#log = log;
  }

  /** Call it before each change. @throws STORAGE_FAILED if another server has been here. */
  async confirm(): Promise<void> {
    const earlier = this.#check;
    const check = earlier.then((loss) => loss ?? this.#findLoss());
    this.#check = check.catch(() => earlier);
    const loss = await check;
    if (loss !== undefined) throw loss;
  }

  /** The file stays. Were it removed, two servers could each lock a file of this name. */
  async release(): Promise<void> {
    await this.#file?.close();
  }

  /** False if another server has the lock. A directory that cannot be locked is still served. */
  async #take(): Promise<boolean> {
    await this.release();
    try {
      await mkdir(dirname(this.#path), { recursive: true });
      this.#file = await open(this.#path, constants.O_RDWR | constants.O_CREAT);
    } catch (error) {
      this.#warnUnlocked(error);
      this.#signature = undefined;
      return true;
    }
    try {
      if (!tryLock(this.#file)) return await this.release().then(() => false);
    } catch (error) {
      this.#warnUnlocked(error);
    }
    await this.#sign(this.#file);
    return true;
  }

  async #sign(file: FileHandle): Promise<void> {
    const text = `process ${process.pid} on ${hostname()}, since ${new Date().toISOString()}\n`;
    try {
      await file.truncate((await file.write(text, 0)).bytesWritten);
    } catch {
      // A full disk must not keep the server from starting. Whatever the file holds will do.
    }
    this.#signature = await file.readFile("utf8");
  }

  async #findLoss(): Promise<SlowtimeError | undefined> {
    if (this.#signature === undefined) return;
    const signature = await readFile(this.#path, "utf8").catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT") throw error;
    });
    if (signature === undefined ? await this.#take() : signature === this.#signature) return;
    const detail =
      "Another server has opened the data directory, so this one makes no more changes to it. " +
      "Stop one of the two, and restart the other.";
    this.#log.error({ file: this.#path, holder: signature?.trim() }, detail);
    return new SlowtimeError("STORAGE_FAILED", detail);
  }

  #warnUnlocked(err: unknown): void {
    const message = "The data directory cannot be locked. Make sure that no other server uses it";
    this.#log.warn({ err, file: this.#path }, message);
  }
}

/**
 * Node.js has no call for it. The addon is loaded here, since some platforms have no build of it.
 * package.json pins its version, because loading 1.6.0 crashes Node.js 20.
 */
function tryLock(file: FileHandle): boolean {
  const addon = createRequire(import.meta.url)("fs-native-extensions") as {
    tryLock(fd: number, ...offsetAndLength: number[]): boolean;
  };
  return addon.tryLock(file.fd, ...LOCKED_RANGE);
}
