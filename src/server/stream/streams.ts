import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import { SlowtimeError } from "../../contract/errors.js";
import type { Service } from "../../runtime/service.js";
import type { RadarSession } from "../../runtime/radars/radar-session.js";
import { Connection } from "./connection.js";
import { IntakeBudget } from "./intake.js";

/** All open streams of a server. */
export class Streams {
  readonly #service: Service;
  readonly #budget: IntakeBudget;
  readonly #connections = new Set<Connection>();
  readonly #timers: NodeJS.Timeout[];

  constructor(service: Service) {
    const { streamBytes, heartbeatS, stallS } = service.limits;
    const tickS = Math.min(heartbeatS, stallS) / 5;
    this.#service = service;
    this.#budget = new IntakeBudget(streamBytes);
    this.#timers = [
      setInterval(() => this.#connections.forEach((each) => each.ping()), 1000 * heartbeatS),
      setInterval(() => this.#connections.forEach((each) => each.intake.tick(tickS)), 1000 * tickS),
    ].map((timer) => timer.unref());
    service.metrics.gauge("slowtime_streams", "Open streams.", () => this.#connections.size);
  }

  checkRoom(): void {
    const { streams } = this.#service.limits;
    if (this.#connections.size < streams) return;
    const detail = `The server has the limit of ${streams} open streams. Close one, or try later.`;
    throw new SlowtimeError("OVERLOADED", detail);
  }

  open(socket: WebSocket, raw: Socket, session: RadarSession, dropsOnOverload: boolean): void {
    const options = { socket, raw, session, dropsOnOverload };
    const connection = new Connection(this.#service, this.#budget, options);
    this.#connections.add(connection);
    socket.on("close", () => this.#connections.delete(connection));
  }

  /** Refuses frames from now on, and resolves when the earlier ones have been answered. */
  async drain(refusal: SlowtimeError): Promise<void> {
    await Promise.all([...this.#connections].map((connection) => connection.drain(refusal)));
  }

  close(code: number, reason: string): void {
    this.#timers.forEach(clearInterval);
    for (const connection of this.#connections) connection.close(code, reason);
  }
}
