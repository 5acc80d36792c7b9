import { setTimeout as sleep } from "node:timers/promises";
import websocket from "@fastify/websocket";
import type { FastifyInstance } from "fastify";
import { SlowtimeError } from "../contract/errors.js";
import { Streams } from "./stream/streams.js";
import { SOCKET_OPTIONS } from "./stream/socket.js";

declare module "fastify" {
  interface FastifyInstance {
    streams: Streams;
  }
}

/** How long a client has, at the very end, to take its last bytes. */
const FAREWELL_MS = 2000;

export function stopping(): SlowtimeError {
  return new SlowtimeError("UNAVAILABLE", "The server is stopping. Try again once it is back.");
}

/** On closing: refuse new work, answer what was admitted, close streams with 1001, stop workers. */
export async function closeGently(app: FastifyInstance): Promise<void> {
  const { service } = app;
  const streams = new Streams(service);
  let isClosing = false;
  app.decorate("streams", streams);

  // The plugin sees `ws` through its CommonJS types, under which no imported class is a WebSocket.
  const options: object = { ...SOCKET_OPTIONS, closeTimeout: FAREWELL_MS };
  await app.register(websocket, {
    options,
    // `ws` has already sent the close code that fits a broken or oversized message.
    errorHandler: (error) => app.log.debug({ err: error }, "A stream failed"),
    preClose: (done) => done(),
  });

  app.addHook("onRequest", (request, _reply, done) => {
    const isRefused =
      isClosing && !["/healthz", "/metrics"].includes(request.routeOptions.url ?? "");
    done(isRefused ? stopping() : undefined);
  });
  app.addHook("preClose", async () => {
    isClosing = true;
    const answered = streams.drain(stopping()).then(() => service.admission.idle());
    await Promise.race([answered, sleep(1000 * service.limits.deadlineS, null, { ref: false })]);
    streams.close(1001, "The server is stopping.");
    setTimeout(() => app.server.closeAllConnections(), FAREWELL_MS).unref();
  });
  app.addHook("onClose", () => service.close());
}
