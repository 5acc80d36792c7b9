// A client of the REST API and the stream, as a front end would write it.
import { once } from "node:events";
import type { FastifyInstance, InjectOptions } from "fastify";
import WebSocket, { type ClientOptions } from "ws";
import type { Problem } from "../../src/contract/errors.js";
import type { ServerMessage } from "../../src/contract/stream.js";

/** Bytes go as they are, and anything else as JSON. A string is JSON already. */
function encodeRequest(body: unknown, headers: object) {
  const isBytes = body instanceof Uint8Array;
  const type = isBytes ? "application/octet-stream" : "application/json";
  return {
    headers: { ...(body !== undefined && { "content-type": type }), ...headers },
    body: isBytes || typeof body === "string" ? body : JSON.stringify(body),
  };
}

function decodeReply(status: number, headers: Headers, bytes: Buffer) {
  const isJson = headers.get("content-type")?.includes("json");
  return { status, headers, bytes, json: isJson ? JSON.parse(bytes.toString()) : undefined };
}

/** A request over a socket. */
export async function call(url: string, method = "GET", body?: unknown, headers: object = {}) {
  const reply = await fetch(url, { method, ...encodeRequest(body, headers) });
  return decodeReply(reply.status, reply.headers, Buffer.from(await reply.arrayBuffer()));
}

/** The same request, handed straight to the app. */
export async function inject(
  app: FastifyInstance,
  path: string,
  method = "GET",
  body?: unknown,
  headers: object = {},
) {
  const request = encodeRequest(body, headers);
  const reply = await app.inject({
    url: path,
    method: method as InjectOptions["method"],
    headers: request.headers,
    // A copy, as a socket would deliver.
    body: request.body === undefined ? undefined : Buffer.from(request.body),
  });
  const fields = Object.entries(reply.headers).map(([name, value]) => [name, String(value)]);
  return decodeReply(reply.statusCode, new Headers(fields), reply.rawPayload);
}

/** A binary stream message: the header's length, the header and the data. */
export function frameMessage(header: object, data: Uint8Array): Buffer {
  const json = Buffer.from(JSON.stringify({ type: "frame", ...header }));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(json.length);
  return Buffer.concat([length, json, data]);
}

type MessageOf<Type> = Extract<ServerMessage, { type: Type }>;
type Answer = MessageOf<"targets" | "accepted" | "dropped" | "error">;

export type Stream = Awaited<ReturnType<typeof openStream>>;

/** Rejects with the problem document if the server refuses the upgrade. */
export async function openStream(url: string, options?: ClientOptions) {
  const socket = new WebSocket(url.replace(/^http/, "ws"), options);
  /** Those that no call has taken yet. */
  const messages: ServerMessage[] = [];
  let wake = () => {};
  socket.on("message", (data) => {
    messages.push(JSON.parse(String(data)));
    wake();
  });
  const closed = new Promise<number>((resolve) => socket.on("close", resolve));
  socket.on("close", () => wake());
  await new Promise((resolve, reject: (error: Error | Problem) => void) => {
    socket.on("open", resolve).on("error", reject);
    socket.on("unexpected-response", async (_request, response) => {
      reject(JSON.parse(Buffer.concat(await response.toArray()).toString()));
    });
  });

  /** Takes the first message that fits, waiting for it if need be. */
  async function take(fits: (message: ServerMessage) => boolean = () => true) {
    for (;;) {
      const index = messages.findIndex(fits);
      if (index >= 0) return messages.splice(index, 1)[0];
      if (socket.readyState === socket.CLOSED) throw new Error(`Closed with ${await closed}.`);
      await new Promise<void>((resolve) => (wake = resolve));
    }
  }
  const answer = () => take((message) => "reply" in message) as Promise<Answer>;
  return {
    socket,
    messages,
    closed,
    take,
    answer,
    next: <Type extends ServerMessage["type"]>(type: Type) =>
      take((message) => message.type === type) as Promise<MessageOf<Type>>,
    async answers(count: number) {
      const answers: Answer[] = [];
      while (answers.length < count) {
        answers.push(await answer());
        // Those that are here already go in one pass, since there may be tens of thousands.
        for (const message of messages.splice(0)) {
          if ("reply" in message && answers.length < count) answers.push(message as Answer);
          else messages.push(message);
        }
      }
      return answers;
    },
    /** Resolves once the server has read all that was sent, and all that it sent before is here. */
    async sync() {
      socket.ping();
      await once(socket, "pong");
    },
  };
}
