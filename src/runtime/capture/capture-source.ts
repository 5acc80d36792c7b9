// A DCA1000's frames as they arrive. The socket has a thread of its own: decoding a frame or writing
// to a full pipe holds the caller's for longer than the system keeps datagrams.
import { Worker } from "node:worker_threads";
import { SlowtimeError } from "../../contract/errors.js";
import type { Warning } from "../../contract/warnings.js";
import { unwrap } from "../../formats/dca1000/wrapping.js";
import { readFrame } from "../../formats/frame.js";
import type { FrameSamples } from "../../formats/samples/decoding.js";
import type { Radar } from "../../radar/radar.js";
import { threadEntry } from "../workers/thread-entry.js";
import type { Answer, Calls } from "./receiver-thread.js";
import type { CaptureSummary, ReceivedFrame, ReceiverOptions } from "./receiver.js";

type ResultOf<Name extends keyof Calls> = Awaited<ReturnType<Calls[Name]>>;

export class CaptureSource {
  readonly #thread: Worker;
  readonly #unanswered = new Map<number, (answer: Answer) => void>();
  #callCount = 0;
  #loss?: Error;

  constructor() {
    const { filename, execArgv } = threadEntry(import.meta.url, "receiver-thread");
    this.#thread = new Worker(new URL(filename), { execArgv });
    this.#thread.on("message", (answer: Answer) => this.#unanswered.get(answer.id)?.(answer));
    this.#thread.on("error", (error) => {
      this.#loss = error;
      for (const [id, settle] of this.#unanswered) settle({ id, error });
    });
  }

  /** Resolves with the address that it listens on, and the bytes that the system keeps for it. */
  listen(options: ReceiverOptions): Promise<ResultOf<"open">> {
    return this.#call("open", options);
  }

  /** Calls resolve in their order. Nothing once the capture has ended. */
  next(): Promise<ReceivedFrame | undefined> {
    return this.#call("next");
  }

  /** Takes no more packets. The frames that have come can still be asked for. */
  stop(): Promise<void> {
    return this.#call("stop");
  }

  /** Resolves once the raw capture is on the disk. */
  finish(): Promise<CaptureSummary> {
    return this.#call("close");
  }

  async close(): Promise<void> {
    await this.finish().catch(() => {}); // Whatever ended the capture early has been thrown.
    await this.#thread.terminate();
  }

  async #call<Name extends keyof Calls>(
    name: Name,
    options?: ReceiverOptions,
  ): Promise<ResultOf<Name>> {
    if (this.#loss) throw this.#loss;
    const id = this.#callCount++;
    this.#thread.postMessage({ id, name, options });
    const { value, problem, error } = await new Promise<Answer>((settle) =>
      this.#unanswered.set(id, settle),
    );
    this.#unanswered.delete(id);
    if (problem) throw new SlowtimeError(problem.code, problem.detail);
    if (error) throw error;
    return value as ResultOf<Name>;
  }
}

/** The frame's samples, with warnings of what it and the frames before it lost. */
export async function readReceived(frame: ReceivedFrame, radar: Radar): Promise<FrameSamples> {
  const { stored, wrapping, lostBytes, lostChirps, lostBefore, droppedBefore } = frame;
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  const samples = await readFrame(unwrap(bytes, wrapping), radar);
  const warnings: Warning[] = [];
  if (droppedBefore > 0) {
    const message =
      `Results fall behind the card. Frames dropped before this one: ${droppedBefore}. ` +
      `Lower the frame rate, narrow estimator.rangeBins, or save the capture and estimate it later.`;
    warnings.push({ code: "FRAME_GAP", message });
  }
  if (lostBefore > 0) {
    const message = `Frames before this one that lost most of their packets: ${lostBefore}.`;
    warnings.push({ code: "FRAME_GAP", message });
  }
  if (lostChirps > 0) {
    const message =
      `Lost or late packets leave out ${lostBytes} of ${stored.length} bytes. ` +
      `The chirps that they touch, ${lostChirps} of ${radar.chirpCount}, are not used.`;
    warnings.push({ code: "ZERO_FILLED", message });
  }
  return { ...samples, warnings: [...warnings, ...samples.warnings] };
}
