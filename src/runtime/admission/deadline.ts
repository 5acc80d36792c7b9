import { SlowtimeError } from "../../contract/errors.js";
import type { Job } from "../workers/executor.js";

const TICK_MS = 1000;

/**
 * Runs `work` as a job that is also cancelled after `deadlineS`.
 * @param pace How fast the job's clock runs at present, from 0 to 1.
 */
export async function withDeadline<Result>(
  { owner, signal }: Job,
  deadlineS: number,
  work: (job: Job) => Promise<Result>,
  pace: () => number = () => 1,
): Promise<Result> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const forward = (): void => controller.abort(signal?.reason);
  let timer: NodeJS.Timeout | undefined;
  const countDown = (leftMs: number): void => {
    if (leftMs >= 1) {
      const stepMs = Math.min(leftMs, TICK_MS);
      timer = setTimeout(() => countDown(leftMs - stepMs * pace()), stepMs);
      return;
    }
    const detail =
      `The job was stopped at its deadline of ${deadlineS} s. ` +
      `Ask for less work at a time, or try again when the server is less busy.`;
    controller.abort(new SlowtimeError("DEADLINE_EXCEEDED", detail));
  };
  countDown(1000 * deadlineS);
  signal?.addEventListener("abort", forward);
  try {
    return await work({ owner, signal: controller.signal });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", forward);
  }
}
