import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { NatsConnection, NodeConnectionOptions } from "@nats-io/transport-node";
import type { Logger } from "pino";
import { SlowtimeError } from "../../contract/errors.js";
import { messageOf } from "../../contract/wording.js";
import { connect } from "./transport.js";

const CONNECTION_OPTIONS: NodeConnectionOptions = {
  name: "slowtime",
  timeout: 10_000,
  maxReconnectAttempts: -1,
  reconnectTimeWait: 250,
  ignoreAuthErrorAbort: true,
  pingInterval: 5000,
};

/** How long a process that is stopping waits for the broker to confirm something. */
const FAREWELL_MS = 2000;

/**
 * Reads `nats://` or `tls://` URLs with commas between them. The client would ignore their
 * credentials and their scheme. No message repeats the text, which may hold a secret.
 */
export function parseNatsUrl(text: string): NodeConnectionOptions & { servers: string[] } {
  try {
    const urls = text.split(",").map((item) => new URL(item));
    const isUsable = ({ href, protocol }: URL): boolean =>
      /^(nats|tls):\/\/[^/?#]+\/?$/.test(href) && protocol === urls[0].protocol;
    if (urls.every(isUsable)) {
      const { username, password } = urls.find((url) => url.username !== "") ?? urls[0];
      const [user, pass] = [username, password].map(decodeURIComponent);
      return {
        servers: urls.map((url) => url.host),
        ...(pass ? { user, pass } : user && { token: user }),
        ...(urls[0].protocol === "tls:" && { tls: {} }),
      };
    }
  } catch {
    // Reported below.
  }
  throw new SlowtimeError(
    "INVALID_FIELD",
    `The NATS URL is malformed. Give nats://host:4222 or tls://host:4222, with user:password@ ` +
      `or token@ before the host, and percent-encode any punctuation in these.`,
  );
}

/** A connection to NATS that is renewed for ever, and knows whether it is up. */
export class Link {
  readonly nats: NatsConnection;
  #session = newSession();

  /** @throws UNAVAILABLE if the first attempt fails, so that a wrong URL shows at once. */
  static async open(url: string, log: Logger): Promise<Link> {
    const options = parseNatsUrl(url);
    try {
      return new Link(await connect({ ...CONNECTION_OPTIONS, ...options }), log);
    } catch (error) {
      throw new SlowtimeError(
        "UNAVAILABLE",
        `NATS at ${options.servers.join(", ")} cannot be used: ${messageOf(error)}. ` +
          `Start it, or correct the URL and its credentials.`,
      );
    }
  }

  private constructor(nats: NatsConnection, log: Logger) {
    this.nats = nats;
    void this.#watch(log);
  }

  /** Aborted when the present connection ends. Whatever was on its way is then lost. */
  get session(): AbortSignal {
    return this.#session.signal;
  }

  get isUp(): boolean {
    return !this.session.aborted;
  }

  /** Makes a last round trip to the broker. One that is gone or frozen is not waited for. */
  async farewell(roundTrip: () => Promise<void>): Promise<void> {
    if (!this.isUp) return;
    const patience = sleep(FAREWELL_MS, undefined, { ref: false });
    await Promise.race([roundTrip().catch(() => {}), patience]);
  }

  async close(): Promise<void> {
    await this.farewell(() => this.nats.flush());
    this.#session.abort();
    await this.nats.close();
  }

  async #watch(log: Logger): Promise<void> {
    for await (const status of this.nats.status()) {
      if (status.type === "disconnect") {
        log.warn({ server: status.server }, "NATS is out of reach. Reconnecting");
        this.#session.abort();
      } else if (status.type === "reconnect") {
        log.info({ server: status.server }, "NATS is back");
        this.#session = newSession();
      } else if (status.type === "error") {
        log.error(`NATS reports: ${status.error.message}`);
      }
    }
    this.#session.abort();
  }
}

function newSession(): AbortController {
  const session = new AbortController();
  setMaxListeners(0, session.signal); // Each channel listens.
  return session;
}
