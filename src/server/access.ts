import { createHash, timingSafeEqual } from "node:crypto";
import { isIP } from "node:net";
import cors from "@fastify/cors";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { SlowtimeError } from "../contract/errors.js";
import { quote } from "../contract/wording.js";

export interface AccessOptions {
  /** Guards `/v1` and `/metrics`. */
  token?: string;
  /** Pages on other origins that may call the API, such as `https://lab.example:3000`. */
  allowedOrigins?: string[];
  /** Without a token: the names, besides localhost, under which the server may be reached. */
  allowedHosts?: string[];
}

/** By route, not by URL, which can spell one path in many ways. */
export function isGuarded(route = ""): boolean {
  return route.startsWith("/v1/") || route === "/metrics";
}

export async function guardAccess(app: FastifyInstance, options: AccessOptions): Promise<void> {
  const { token, allowedOrigins = [], allowedHosts = [] } = options;
  if (allowedOrigins.length > 0) {
    await app.register(cors, {
      origin: allowedOrigins,
      methods: ["GET", "PUT", "POST", "DELETE"],
      exposedHeaders: [
        "retry-after",
        "slowtime-frame-id",
        "slowtime-code-id",
        "slowtime-range-bin",
        "slowtime-echo-count",
      ],
      maxAge: 600,
      strictPreflight: false,
    });
  }
  const tokenDigest = token === undefined ? undefined : digest(token);
  app.addHook("onRequest", (request, reply, done) => {
    reply.header("x-content-type-options", "nosniff");
    if (isGuarded(request.routeOptions.url)) {
      checkOrigin(request, allowedOrigins);
      if (tokenDigest === undefined) checkHost(request, allowedHosts);
      else checkToken(request, tokenDigest);
    }
    done();
  });
}

/** Browsers let any page open a WebSocket or post a form, so CORS headers alone are not enough. */
function checkOrigin({ headers: { origin, host } }: FastifyRequest, allowed: string[]): void {
  if (origin === undefined || allowed.includes(origin)) return;
  if (URL.canParse(origin) && new URL(origin).host === host?.toLowerCase()) return;
  throw new SlowtimeError(
    "FORBIDDEN_ORIGIN",
    `Origin is ${quote(origin)}. To let that page in, start the server with --allow-origin.`,
  );
}

/** A page can point its own name at this machine. It cannot do so with an address or localhost. */
function checkHost({ hostname }: FastifyRequest, allowed: string[]): void {
  const name = hostname.toLowerCase().replace(/^\[(.*)\]$/, "$1");
  if (isIP(name) !== 0 || /^$|(^|\.)localhost$/.test(name) || allowed.includes(name)) return;
  throw new SlowtimeError(
    "FORBIDDEN_ORIGIN",
    `Host is ${quote(hostname)}. To serve that name, start the server with --token or --allow-host.`,
  );
}

function checkToken(request: FastifyRequest, tokenDigest: Buffer): void {
  const isStream = request.routeOptions.url?.endsWith("/stream");
  const inHeader = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? "")?.[1];
  const given = inHeader ?? (isStream ? (request.query as { token?: unknown }).token : undefined);
  // Digests have one length, so the comparison's time tells nothing of the token.
  if (typeof given === "string" && timingSafeEqual(digest(given), tokenDigest)) return;
  throw new SlowtimeError(
    "UNAUTHORIZED",
    `The token is ${given === undefined ? "missing" : "wrong"}. Send the server's as ` +
      `"Authorization: Bearer …"${isStream ? ", or as ?token=" : ""}.`,
  );
}

function digest(token: string): Buffer {
  return createHash("sha256").update(token).digest();
}
