import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { startLocalPool } from "../../src/runtime/workers/local-pool.js";
import { listen, type ServerOptions } from "../../src/server/server.js";

export type TestServer = Awaited<ReturnType<typeof startServer>>;

/** A server on a free port of loopback. Without `dataDir`, it has a temporary one. */
export async function startServer(options: Partial<ServerOptions> & { workers?: number } = {}) {
  const dataDir = options.dataDir ?? (await mkdtemp(join(tmpdir(), "slowtime-test-")));
  const { url, app } = await listen({
    ...options,
    host: options.host ?? "127.0.0.1",
    port: options.port ?? 0,
    log: options.log ?? pino({ level: "error" }),
    executor: options.executor ?? (await startLocalPool({ workers: options.workers ?? 1 })),
    dataDir,
  });
  const close = async () => {
    await app.close();
    if (options.dataDir === undefined) await rm(dataDir, { recursive: true, force: true });
  };
  return { url, app, dataDir, close };
}
