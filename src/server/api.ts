// What the routes share.
import type { TypeBoxTypeProvider } from "@fastify/type-provider-typebox";
import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from "fastify";
import { Type, type TSchema } from "../contract/typebox.js";
import { Problem, SlowtimeError } from "../contract/errors.js";
import { quote } from "../contract/wording.js";
import { withDeadline } from "../runtime/admission/deadline.js";
import type { Job } from "../runtime/workers/executor.js";

export type Api = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  TypeBoxTypeProvider
>;

export const JSON_TYPE = "application/json";
export const BYTES_TYPE = "application/octet-stream";
export const NPY_TYPE = "application/x-npy";
export const PNG_TYPE = "image/png";
export const PROBLEM_TYPE = "application/problem+json";

export const Bytes = Type.String({ format: "binary" });
/** With no `type`, as OpenAPI 3.1 has it. Generated clients would otherwise ask for a string. */
export const UploadedBytes = Type.Unknown({ format: "binary" });

/** A smaller reply is gone as soon as it is written. */
const LARGE_REPLY_BYTES = 2 ** 20;

/** OpenAPI's `content`, from schemas by media type. */
export function content(schemas: Record<string, TSchema>): object {
  const entries = Object.entries(schemas).map(([type, schema]) => [type, { schema }] as const);
  return { content: Object.fromEntries(entries) };
}

/** A route's replies, for the API reference: one success, or else a problem. */
export function replies(
  description: string,
  schemas?: Record<string, TSchema>,
  status = schemas === undefined ? 204 : 200,
): object {
  const problem = content({ [PROBLEM_TYPE]: Problem });
  return {
    [status]: { description, ...(schemas === undefined ? { type: "null" } : content(schemas)) },
    "4xx": { description: "The request was refused.", ...problem },
    "5xx": { description: "The server could not answer.", ...problem },
  };
}

/** The offered type that the Accept header likes best. The first wins a tie. */
export function negotiate(request: FastifyRequest, offered: string[]): string {
  const accept = request.headers.accept?.trim() || "*/*";
  const ranges = accept.split(",").map((range) => ({
    name: range.split(";")[0].trim().toLowerCase(),
    quality: Number(/;\s*q=([\d.]+)/i.exec(range)?.[1] ?? 1),
  }));
  const liking = (type: string): number => {
    const names = [type, type.replace(/\/.*/, "/*"), "*/*"];
    const [range] = names.flatMap((name) => ranges.filter((range) => range.name === name));
    // At equal quality, a type that is named beats one that a wildcard lets in.
    return range?.quality ? range.quality - 1e-6 * names.indexOf(range.name) : 0;
  };
  const [best] = offered.toSorted((a, b) => liking(b) - liking(a));
  if (liking(best) > 0) return best;
  const detail = `Accept is ${quote(accept)}. Accept ${offered.join(" or ")}.`;
  throw new SlowtimeError("NOT_ACCEPTABLE", detail);
}

/** Whose share a request counts toward: its radar's, or else its route's. */
export function ownerOf(request: FastifyRequest): string {
  return (request.params as { id?: string }).id ?? request.routeOptions.url ?? "";
}

/** Runs a request's work under the deadline, and cancels it if the client goes away. */
export function runJob<Result>(
  reply: FastifyReply,
  work: (job: Job) => Promise<Result>,
): Promise<Result> {
  const gone = new AbortController();
  reply.raw.once("close", () => {
    if (!reply.raw.writableEnded) gone.abort(clientGone());
  });
  const job = { owner: ownerOf(reply.request), signal: gone.signal };
  return withDeadline(job, reply.server.service.limits.deadlineS, work);
}

export function clientGone(): SlowtimeError {
  return new SlowtimeError("INVALID_MESSAGE", "The client closed the connection early.");
}

/** Sends what is serialized already. A large reply counts toward the budget until it is read. */
export function send(
  reply: FastifyReply,
  body: string | Uint8Array,
  type = JSON_TYPE,
): FastifyReply {
  if (body.length > LARGE_REPLY_BYTES && !reply.raw.destroyed) {
    const { admission, limits } = reply.server.service;
    reply.raw.once("close", admission.hold(ownerOf(reply.request), body.length));
    reply.raw.setTimeout(1000 * limits.stallS, () => reply.raw.destroy());
  }
  return reply.type(type).send(body);
}
