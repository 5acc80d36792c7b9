// The NATS client's transport, with three faults mended. It has no option for any of them. This
// reaches into the client, which is why package.json pins its version.
import { once } from "node:events";
import { createConnection, type Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import {
  NatsConnectionImpl,
  setTransportFactory,
  type NatsConnection,
  type NodeConnectionOptions,
  type TlsOptions,
} from "@nats-io/transport-node";
import { NodeTransport } from "@nats-io/transport-node/lib/node_transport.js";

/** Leaves names to the system's resolver. The client's own ignores /etc/hosts. */
export function connect(options: NodeConnectionOptions): Promise<NatsConnection> {
  setTransportFactory({ factory: () => new Transport() });
  return NatsConnectionImpl.connect({ ...options, resolve: false });
}

class Transport extends NodeTransport {
  #host = "";

  /** Keeps the socket from the start, so that `close` can reach it. */
  override async dial({ hostname, port }: { hostname: string; port: number }): Promise<Socket> {
    this.#host = hostname;
    this.socket = createConnection({ host: hostname, port, noDelay: true });
    await once(this.socket, "connect");
    return this.socket;
  }

  /** Without `host`, Node.js checks the certificate of an IP address against "localhost". */
  override startTLS(): Promise<TLSSocket> {
    const tls = { ...this.options.tls, host: this.#host } as TlsOptions;
    this.options = { ...this.options, tls };
    return super.startTLS();
  }

  /** The client leaves a socket open until it is greeted, which keeps the process from ending. */
  override async close(error?: Error): Promise<void> {
    await super.close(error);
    this.socket?.destroy();
  }

  /** The client would first wait to write its last bytes to the broker that it has given up on. */
  override disconnect(): void {
    void this.close();
  }
}
