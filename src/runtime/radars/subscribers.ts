import type { ServerMessage } from "../../contract/stream.js";

/** A message for all of a radar's subscribers, who share its bytes. */
export interface Broadcast {
  readonly type: Extract<ServerMessage["type"], "hello" | "targets" | "code" | "warning">;
  readonly json: Buffer;
}

export interface Subscriber {
  /** Never waits and never throws, whatever state the subscriber is in. */
  deliver(message: Broadcast): void;
  radarDeleted(): void;
}

/** The subscribers of one radar. */
export class Subscribers {
  readonly #subscribers = new Set<Subscriber>();

  /** Returns what ends the subscription. */
  add(subscriber: Subscriber): () => void {
    this.#subscribers.add(subscriber);
    return () => this.#subscribers.delete(subscriber);
  }

  /** @param sender Gets the same result as a reply, and so is left out. */
  publish(type: Broadcast["type"], json: string, sender?: Subscriber): void {
    let message: Broadcast | undefined;
    for (const subscriber of this.#subscribers) {
      if (subscriber !== sender)
        subscriber.deliver((message ??= { type, json: Buffer.from(json) }));
    }
  }

  dismiss(): void {
    for (const subscriber of this.#subscribers) subscriber.radarDeleted();
  }
}
