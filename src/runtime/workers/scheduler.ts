import { LRUCache } from "lru-cache";
import { SERVER_LIMITS } from "../../contract/limits.js";
import { median } from "../../math/scalar.js";
import type { Job } from "./executor.js";
import { createControl, resetControl, setParked, stateOf, stopTask } from "./task-control.js";
import type { TaskControl } from "./task-control.js";
import { SLICE_MS } from "./tasks/task.js";

/** How often the choice of tasks is reviewed while some wait. */
const TICK_MS = SLICE_MS / 5;
/** An owner's past use of the threads fades with this time constant. */
const MEMORY_MS = 2000;
/** A task passes one that has taken this many times its own length. Equals never pass each other. */
const PASSING_RATIO = 2;
/** An owner's typical task is the median of so many, since a busy host can stall any one. */
const RECENT_TASKS = 5;
/** A task is given this long before it is evicted for one that is typically longer. */
const STALL_MS = 4 * SLICE_MS;
/** Each radar has up to two owners: itself, and its images. */
const MAX_ACCOUNTS = 4 * SERVER_LIMITS.radars;

/** What an attempt returns if it ended at a checkpoint, with its work undone. */
export const STOPPED = Symbol("stopped");

export interface TaskTraits {
  /**
   * How long it and the tasks that belong with it are known to take. Infinity keeps it off the spare
   * threads, as befits one that can be long and has no checkpoints.
   */
  leastMs?: number;
  /** Asked when a thread is free. If the need has passed, the task's result is undefined. */
  isNeeded?: () => boolean;
}

/** What one owner's tasks have cost. */
class Account {
  /** The length of its typical task. A newcomer is taken to be brief. */
  taskMs = SLICE_MS / PASSING_RATIO;
  #recentMs: number[] = [];
  #usedMs = 0;
  #updatedMs = 0;

  usedMs(nowMs: number): number {
    return this.#usedMs * Math.exp((this.#updatedMs - nowMs) / MEMORY_MS);
  }

  record(taskMs: number): void {
    this.#recentMs = [taskMs, ...this.#recentMs.slice(0, RECENT_TASKS - 1)];
    this.taskMs = median(this.#recentMs);
  }

  charge(ms: number, nowMs: number): void {
    this.#usedMs = this.usedMs(nowMs) + ms;
    this.#updatedMs = nowMs;
  }
}

interface Task {
  readonly account: Account;
  /** It is taken to last this long at least. Each eviction raises it. */
  leastMs: number;
}

interface Attempt {
  readonly task: Task;
  readonly control: TaskControl;
  readonly startMs: number;
  ranMs: number;
  isOnSpare: boolean;
}

/**
 * Shares threads among owners by the time that they use.
 *
 * - A free thread goes to the owner that has lately used least.
 * - A short task does not wait for long ones. It starts on a spare thread, and a task of the heaviest
 *   owner is parked at its next checkpoint meanwhile, so no more tasks run than before.
 * - A task that proves long on a spare thread is evicted when a shorter one needs that thread, and
 *   starts again later. So no number of long tasks can hold all the threads.
 */
export class Scheduler {
  readonly #threadCount: number;
  #spareCount: number;
  readonly #accounts = new LRUCache<string, Account>({ max: MAX_ACCOUNTS });
  /** In the order in which they came, with what starts each. */
  readonly #waiting = new Map<Task, (attempt: Attempt) => void>();
  readonly #attempts = new Set<Attempt>();
  readonly #freeControls: TaskControl[] = [];
  #nowMs = 0;
  #isReviewDue = false;

  constructor(threadCount: number, spareCount: number) {
    this.#threadCount = threadCount;
    this.#spareCount = spareCount;
  }

  addSpares(count: number): void {
    this.#spareCount += count;
    this.#review();
  }

  /** How many more tasks would start at once, and park none. */
  get idleThreads(): number {
    return Math.max(0, this.#threadCount - this.#attempts.size - this.#waiting.size);
  }

  /**
   * Calls `work` when a thread is free for it, and again if it was evicted.
   */
  async run<Result>(
    { owner = "", signal }: Job,
    { leastMs = 0, isNeeded }: TaskTraits,
    work: (control: TaskControl) => Promise<Result | typeof STOPPED>,
  ): Promise<Result | undefined> {
    const account = this.#accounts.get(owner) ?? new Account();
    this.#accounts.set(owner, account);
    const task = { account, leastMs };
    for (;;) {
      signal?.throwIfAborted();
      const attempt = await this.#waitForThread(task, signal);
      try {
        if (isNeeded?.() === false) return undefined;
        const result = await work(attempt.control);
        this.#chargeTime();
        if (result !== STOPPED) {
          account.record(attempt.ranMs);
          return result;
        }
        // Its length is unknown. The time that it ran says little, as it may have been parked.
        task.leastMs = PASSING_RATIO * Math.max(task.leastMs, this.#nowMs - attempt.startMs);
        account.record(task.leastMs);
      } finally {
        this.#end(attempt);
      }
    }
  }

  #waitForThread(task: Task, signal: AbortSignal | undefined): Promise<Attempt> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.#waiting.delete(task);
        reject(signal?.reason as Error);
      };
      signal?.addEventListener("abort", giveUp);
      this.#waiting.set(task, (attempt) => {
        signal?.removeEventListener("abort", giveUp);
        resolve(attempt);
      });
      this.#review();
    });
  }

  #end(attempt: Attempt): void {
    this.#chargeTime();
    this.#attempts.delete(attempt);
    this.#freeControls.push(attempt.control);
    this.#review();
  }

  #review(): void {
    this.#chargeTime();
    this.#fillThreads();
    this.#fillSpares();
    const lightestFirst = [...this.#attempts].sort((a, b) => this.#use(a.task) - this.#use(b.task));
    lightestFirst.forEach(({ control }, rank) => setParked(control, rank >= this.#threadCount));
    const isContended = this.#waiting.size > 0 || this.#attempts.size > this.#threadCount;
    if (!isContended || this.#isReviewDue) return;
    this.#isReviewDue = true;
    setTimeout(() => {
      this.#isReviewDue = false;
      this.#review();
    }, TICK_MS).unref();
  }

  #chargeTime(): void {
    const nowMs = performance.now();
    for (const attempt of this.#attempts) {
      if (stateOf(attempt.control) === "parked") continue;
      attempt.ranMs += nowMs - this.#nowMs;
      attempt.task.account.charge(nowMs - this.#nowMs, nowMs);
    }
    this.#nowMs = nowMs;
  }

  /** A task on a spare thread competes too. If it wins, the free thread becomes the spare. */
  #fillThreads(): void {
    for (let free = this.#threadCount - this.#on("regular").length; free > 0; free--) {
      const onSpares = this.#on("spare");
      const tasks = [...onSpares.map(({ task }) => task), ...this.#waiting.keys()];
      const next = least(tasks, (task) => this.#use(task));
      if (next === undefined) return;
      const started = onSpares.find(({ task }) => task === next);
      if (started) started.isOnSpare = false;
      else this.#start(next, false);
    }
  }

  #fillSpares(): void {
    while (this.#waiting.size > 0) {
      const [regular, onSpares] = [this.#on("regular"), this.#on("spare")];
      const passing = [...this.#waiting.keys()].filter((task) =>
        regular.some((other) => this.#mayPass(task, other)),
      );
      const shortest = least(passing, expectedMs);
      if (shortest === undefined) return;
      if (onSpares.length === this.#spareCount) return this.#evictFor(shortest, onSpares);
      this.#start(shortest, true);
    }
  }

  /** Every attempt gets its slice. Of those past it, the youngest has least to lose. */
  #evictFor(task: Task, onSpares: Attempt[]): void {
    if (onSpares.some(({ control }) => stateOf(control) === "stopped")) return;
    const youngest = onSpares.findLast((other) => {
      const graceMs = expectedMs(task) <= expectedMs(other.task) ? SLICE_MS + TICK_MS : STALL_MS;
      return this.#nowMs - other.startMs > graceMs && this.#mayPass(task, other);
    });
    if (youngest) stopTask(youngest.control);
  }

  /** Costly owners do not pass each other, which would keep the spare threads from the cheap. */
  #mayPass(task: Task, other: Attempt): boolean {
    const lengthMs = expectedMs(task);
    const isShorter = PASSING_RATIO * lengthMs < this.#nowMs - other.startMs;
    if (!isShorter || task.account === other.task.account) return false;
    return lengthMs < SLICE_MS || PASSING_RATIO * this.#use(task) < this.#use(other.task);
  }

  #start(task: Task, isOnSpare: boolean): void {
    const control = resetControl(this.#freeControls.pop() ?? createControl());
    const attempt = { task, control, startMs: this.#nowMs, ranMs: 0, isOnSpare };
    this.#attempts.add(attempt);
    this.#waiting.get(task)!(attempt);
    this.#waiting.delete(task);
  }

  #on(kind: "regular" | "spare"): Attempt[] {
    return [...this.#attempts].filter(({ isOnSpare }) => isOnSpare === (kind === "spare"));
  }

  #use({ account }: Task): number {
    return account.usedMs(this.#nowMs);
  }
}

const expectedMs = ({ account, leastMs }: Task): number => Math.max(account.taskMs, leastMs);

/** The first of the items with the least value. */
function least<Item>(items: Item[], valueOf: (item: Item) => number): Item | undefined {
  let [best, bestValue]: [Item | undefined, number] = [undefined, Infinity];
  for (const item of items) {
    const value = valueOf(item);
    if (value < bestValue) [best, bestValue] = [item, value];
  }
  return best;
}
