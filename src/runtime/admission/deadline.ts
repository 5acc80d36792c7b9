import { SlowtimeError } from "../../contract/errors.js";
import type { Job } from "../workers/executor.js";

/** Runs `work` as a job that is also cancelled after `deadlineS`. */
export async function withDeadline<Result>(
  { owner, signal }: Job,
  deadlineS: number,
  work: (job: Job) => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const forward = (): void => controller.abort(signal?.reason);
  const timer = setTimeout(() => {
    const detail =
      `The job was stopped at its deadline of ${deadlineS} s. ` +
      `Ask for less work at a time, or try again when the server is less busy.`;
    controller.abort(new SlowtimeError("DEADLINE_EXCEEDED", detail));
  }, 1000 * deadlineS);
  signal?.addEventListener("abort", forward);
  try {
    return await work({ owner, signal: controller.signal });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", forward);
  }
}
