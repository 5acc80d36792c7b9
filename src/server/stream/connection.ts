import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import type { SlowtimeError } from "../../contract/errors.js";
import type { DroppedMessage, ErrorMessage } from "../../contract/stream.js";
import { copyInto } from "../../runtime/admission/arena.js";
import type { Broadcast, Subscriber } from "../../runtime/radars/subscribers.js";
import { withFields } from "../../runtime/json-text.js";
import type { Service } from "../../runtime/service.js";
import {
  unknownRadar,
  type Revision,
  type RadarSession,
} from "../../runtime/radars/radar-session.js";
import { freeNow } from "../buffers.js";
import { reportProblem } from "../problems.js";
import { Intake, type IntakeBudget } from "./intake.js";
import { readMessage, type ReadFrame } from "./message.js";
import { Outbox } from "./outbox.js";

/** Past either of these a connection is overloaded. Parts with `more` do not count as frames. */
const MAX_WAITING_FRAMES = 4;
const MAX_WAITING_BYTES = 32 * 2 ** 20;
/** Dropped and refused frames keep their place in the order, so they too must be bounded. */
const MAX_UNANSWERED = 8192;

/** One message's place in the order of answers. */
interface Slot {
  json?: string;
}

interface Waiting extends ReadFrame {
  /** Of which `data` is a view. */
  message: Buffer;
  slot: Slot;
  revision: Revision;
}

export interface ConnectionOptions {
  socket: WebSocket;
  raw: Socket;
  session: RadarSession;
  dropsOnOverload: boolean;
}

/** One stream. Each message gets exactly one answer, in order. */
export class Connection implements Subscriber {
  readonly intake: Intake;
  readonly #service: Service;
  readonly #budget: IntakeBudget;
  readonly #options: ConnectionOptions;
  readonly #outbox: Outbox;
  readonly #slots: Slot[] = [];
  readonly #waiting: Waiting[] = [];
  readonly #backlog = { frames: 0, bytes: 0 };
  #running = 0;
  #hasSent = false;
  #isAwaitingRoom = false;
  #ending: { refusal: SlowtimeError; answered: Promise<void>; resolve: () => void } | undefined;

  constructor(service: Service, budget: IntakeBudget, options: ConnectionOptions) {
    const { socket, raw, session } = options;
    this.#service = service;
    this.#budget = budget;
    this.#options = options;
    this.intake = new Intake(socket, raw, budget, service.limits);
    this.#outbox = new Outbox(socket, service.metrics, () => this.#advance());
    socket.on("message", (message: Buffer, isBinary) => this.#receive(message, isBinary));
    const unsubscribe = session.subscribe(this);
    socket.on("close", () => {
      unsubscribe();
      this.#advance(); // Frames that were read are still published.
    });
  }

  deliver(message: Broadcast): void {
    this.#outbox.broadcast(message);
  }

  radarDeleted(): void {
    const refusal = unknownRadar(this.#options.session.id);
    void this.drain(refusal).then(() => this.close(1000, "The radar was deleted."));
  }

  ping(): void {
    this.#options.socket.ping();
  }

  /** Refuses frames from now on, and resolves when the earlier ones have been answered. */
  drain(refusal: SlowtimeError): Promise<void> {
    if (this.#ending === undefined) {
      let resolve!: () => void;
      const answered = new Promise<void>((done) => (resolve = done));
      this.#ending = { refusal, answered, resolve };
      this.#advance();
    }
    return this.#ending.answered;
  }

  close(code: number, reason: string): void {
    this.#outbox.flush();
    this.#options.socket.close(code, reason);
    this.intake.hold(false); // The client's own close frame has to be read.
  }

  #receive(message: Buffer, isBinary: boolean): void {
    const { socket, session, dropsOnOverload } = this.#options;
    if (socket.readyState !== socket.OPEN) return;
    this.#hasSent = true;
    const slot: Slot = {};
    this.#slots.push(slot);
    const frame = readMessage(message, isBinary);
    if ("error" in frame) {
      slot.json = this.#refusal(frame.header?.frameId ?? null, frame.error);
      const { header } = frame;
      if (header) this.#service.frames.skip({ session, revision: session.current, header });
    } else if (this.#ending) {
      slot.json = this.#refusal(frame.header.frameId, this.#ending.refusal);
    } else {
      this.#waiting.push({ ...frame, message, slot, revision: session.current });
      this.#countBacklog(frame, 1);
      this.#startFrames();
      // A client that does not read its answers is not an overload, and loses nothing.
      while (dropsOnOverload && this.#isOverloaded && !this.#outbox.isFull) this.#dropOldest();
    }
    this.#advance();
  }

  get #isOverloaded(): boolean {
    const { frames, bytes } = this.#backlog;
    return frames > MAX_WAITING_FRAMES || (bytes > MAX_WAITING_BYTES && this.#waiting.length > 1);
  }

  #advance(): void {
    const { socket } = this.#options;
    this.#startFrames();
    while (this.#slots[0]?.json !== undefined) this.#outbox.answer(this.#slots.shift()!.json!);
    if (this.#slots.length === 0) this.#ending?.resolve();
    // A client that only listens is read on, however slow it is, so that its pongs are seen.
    const mustWait =
      this.#isOverloaded ||
      this.#slots.length > MAX_UNANSWERED ||
      (this.#hasSent && this.#outbox.isFull);
    this.intake.hold(mustWait && socket.readyState === socket.OPEN);
  }

  #startFrames(): void {
    const { admission, executor } = this.#service;
    const owner = this.#options.session.id;
    while (this.#waiting.length > 0 && this.#running <= executor.concurrency) {
      if (admission.hasRoom(owner, this.#waiting[0].data.length)) {
        void this.#run(this.#takeOldest());
        continue;
      }
      if (this.#isAwaitingRoom) return;
      this.#isAwaitingRoom = true;
      admission.afterRelease(() => {
        this.#isAwaitingRoom = false;
        this.#advance();
      });
      return;
    }
  }

  async #run({ message, header, data, isJson, slot, revision }: Waiting): Promise<void> {
    const { admission, frames } = this.#service;
    const { session } = this.#options;
    this.#running++;
    // The copy also aligns the samples, which may lie at any offset of the message.
    const upload = admission.admit(session.id, data.length);
    copyInto(upload.bytes, data, 0);
    freeNow(message);
    try {
      const json = await frames.submit({ session, revision, header, upload, isJson, sender: this });
      slot.json = withFields({ reply: true }, json);
    } catch (error) {
      slot.json = this.#refusal(header.frameId, error);
    }
    this.#running--;
    this.#advance();
  }

  #dropOldest(): void {
    const { message, header, slot, revision } = this.#takeOldest();
    freeNow(message);
    const answer: DroppedMessage = { type: "dropped", frameId: header.frameId, reply: true };
    slot.json = JSON.stringify(answer);
    this.#service.frames.skip({ session: this.#options.session, revision, header });
    this.#service.metrics.countFrame("dropped");
  }

  #takeOldest(): Waiting {
    const frame = this.#waiting.shift()!;
    this.#countBacklog(frame, -1);
    return frame;
  }

  #countBacklog({ header, data }: ReadFrame, sign: 1 | -1): void {
    if (!header.more) this.#backlog.frames += sign;
    this.#backlog.bytes += sign * data.length;
    this.#budget.add("waiting", sign * data.length);
  }

  #refusal(frameId: string | null, error: unknown): string {
    const problem = reportProblem(this.#service, error);
    this.#service.metrics.countFrame("error");
    return JSON.stringify({ type: "error", frameId, problem, reply: true } satisfies ErrorMessage);
  }
}
