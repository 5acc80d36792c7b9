import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import type { ServerLimits } from "../../contract/limits.js";

/** Up to this much of a message is read whatever the budget says, so that pongs get through. */
const FREE_BYTES = 128 * 1024;
/** A masked control frame, without its payload. */
const CONTROL_BYTES = 6;

/**
 * The bytes of stream messages that are arriving or waiting, over all connections. A message does
 * not say in advance how long it is, so past the budget only one at a time is read to its end.
 */
export class IntakeBudget {
  readonly #maxBytes: number;
  /** Those that are past the budget, in order. The first reads on. */
  readonly #queue = new Set<Intake>();
  readonly #bytes = { arriving: 0, waiting: 0 };

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  add(kind: "arriving" | "waiting", byteCount: number): void {
    this.#bytes[kind] += byteCount;
    if (byteCount < 0) for (const intake of [...this.#queue]) intake.update();
  }

  /** Whether the intake may read on. If not, it is updated when that may have changed. */
  allows(intake: Intake): boolean {
    const { arriving, waiting } = this.#bytes;
    if (arriving + waiting <= this.#maxBytes) return true;
    const [first] = this.#queue.add(intake);
    // Waiting bytes leave by themselves. Arriving ones leave only if someone may finish.
    return first === intake && waiting <= this.#maxBytes;
  }

  leave(intake: Intake): void {
    if (!this.#queue.delete(intake)) return;
    const [next] = this.#queue;
    next?.update();
  }
}

/** Decides when one stream's socket is read, and closes it when its client has gone quiet. */
export class Intake {
  readonly #socket: WebSocket;
  readonly #budget: IntakeBudget;
  readonly #limits: ServerLimits;
  /** Of the message that is arriving. It may miss the first few, but never counts too many. */
  #arrivingBytes = 0;
  #isHeld = false;
  /** Seconds for which the socket was read: since its last bytes, and since this message began. */
  #quietS = 0;
  #arrivingS = 0;
  /** Of the newest ping, while a pong is being written. */
  #pingPayload: Buffer | undefined;

  constructor(socket: WebSocket, raw: Socket, budget: IntakeBudget, limits: ServerLimits) {
    this.#socket = socket;
    this.#budget = budget;
    this.#limits = limits;
    raw.prependListener("data", (chunk: Buffer) => {
      this.#quietS = 0;
      this.#count(chunk.length);
      this.update();
    });
    const onControl = (payload: Buffer): void => {
      this.#count(-Math.min(this.#arrivingBytes, CONTROL_BYTES + payload.length));
    };
    const onEnd = (): void => {
      this.#arrivingS = 0;
      this.#count(-this.#arrivingBytes);
      this.update();
    };
    socket.on("pong", onControl).on("message", onEnd).on("close", onEnd);
    socket.on("ping", (payload) => {
      onControl(payload);
      this.#answerPing(Buffer.from(payload));
    });
  }

  /** Stops or resumes reading. A large message is read to its end first, to free its budget. */
  hold(isHeld: boolean): void {
    this.#isHeld = isHeld;
    this.update();
  }

  update(): void {
    const needsBudget = this.#arrivingBytes > FREE_BYTES;
    if (!needsBudget) this.#budget.leave(this);
    const mayRead = needsBudget ? this.#budget.allows(this) : !this.#isHeld;
    if (mayRead && this.#socket.isPaused) this.#socket.resume();
    else if (!mayRead && !this.#socket.isPaused) this.#socket.pause();
  }

  /** Time during which the server does not read is never held against the client. */
  tick(elapsedS: number): void {
    if (this.#socket.isPaused) return;
    const { stallS, uploadS, heartbeatS } = this.#limits;
    const isArriving = this.#arrivingBytes > FREE_BYTES;
    this.#quietS += elapsedS;
    if (isArriving) this.#arrivingS += elapsedS;
    if (isArriving && (this.#quietS > stallS || this.#arrivingS > uploadS)) {
      this.#socket.close(
        1008,
        `UPLOAD_STALLED: a message paused for ${stallS} s, or took ${uploadS} s.`,
      );
    } else if (this.#quietS > 3 * heartbeatS) this.#socket.terminate();
  }

  #count(byteCount: number): void {
    this.#arrivingBytes += byteCount;
    this.#budget.add("arriving", byteCount);
  }

  /** `ws` would queue a pong for every ping, even for a client that reads none of them. */
  #answerPing(payload: Buffer): void {
    const isFirst = this.#pingPayload === undefined;
    this.#pingPayload = payload;
    if (!isFirst) return;
    this.#socket.pong(payload, false, () => {
      const newest = this.#pingPayload;
      this.#pingPayload = undefined;
      if (newest !== undefined && newest !== payload) this.#answerPing(newest);
    });
  }
}
