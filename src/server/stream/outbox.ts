import type { WebSocket } from "ws";
import type { Broadcast } from "../../runtime/radars/subscribers.js";
import type { Metrics } from "../../runtime/metrics.js";

/** With more than this waiting to be written, a client counts as slow. */
const MAX_BUFFERED_BYTES = 256 * 1024;

/** What goes out on one stream. Whatever the client does, it holds only a few messages. */
export class Outbox {
  readonly #socket: WebSocket;
  readonly #metrics: Metrics;
  readonly #onRoom: () => void;
  /** The newest of each kind that a slow client has not been sent. */
  readonly #held = new Map<Broadcast["type"], Buffer>();
  #missedCount = 0;

  /** @param onRoom Called after each write that leaves room for more. */
  constructor(socket: WebSocket, metrics: Metrics, onRoom: () => void) {
    this.#socket = socket;
    this.#metrics = metrics;
    this.#onRoom = onRoom;
  }

  get isFull(): boolean {
    return this.#socket.bufferedAmount > MAX_BUFFERED_BYTES;
  }

  /** Answers are never left out. The connection stops reading frames instead. */
  answer(json: string): void {
    this.flush();
    this.#write(json);
  }

  broadcast({ type, json }: Broadcast): void {
    if (!this.isFull) {
      this.flush();
      this.#write(json);
    } else if (type === "targets") {
      this.#missedCount++;
      this.#metrics.countMissed();
    } else {
      if (type === "hello") this.#held.clear(); // What was held concerns the old revision.
      this.#held.set(type, json);
    }
  }

  /** Sends what a slow client is owed. */
  flush(): void {
    const count = this.#missedCount;
    if (count > 0) this.#write(JSON.stringify({ type: "missed", count }));
    for (const json of this.#held.values()) this.#write(json);
    this.#missedCount = 0;
    this.#held.clear();
  }

  #write(json: string | Buffer): void {
    if (this.#socket.readyState !== this.#socket.OPEN) return;
    this.#socket.send(json, { binary: false }, this.#afterWrite);
  }

  readonly #afterWrite = (): void => {
    if (this.isFull) return;
    this.flush();
    this.#onRoom();
  };
}
