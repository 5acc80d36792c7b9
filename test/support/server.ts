import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { startLocalPool, type LocalPool } from "../../src/runtime/workers/local-pool.js";
import { listen, type ServerOptions } from "../../src/server/server.js";

export type TestServer = Awaited<ReturnType<typeof startServer>>;

const pools = new Map<number, Promise<LocalPool>>();

/** Threads are slow to start, so the tests of a process share them. Closing the pool does nothing. */
export function sharedPool(workers = 1) {
  const start = async () =>
    Object.assign(await startLocalPool({ workers }), { close: async () => {} });
  if (!pools.has(workers)) pools.set(workers, start());
  return pools.get(workers)!;
}

/** A server on a free port of loopback. Without `dataDir`, it has a temporary one. */
export async function startServer(options: Partial<ServerOptions> & { workers?: number } = {}) {
  const dataDir = options.dataDir ?? (await mkdtemp(join(tmpdir(), "slowtime-test-")));
  const { url, app } = await listen({
    ...options,
    host: options.host ?? "127.0.0.1",
    port: options.port ?? 0,
    log: options.log ?? pino({ level: "error" }),
    executor: options.executor ?? (await sharedPool(options.workers)),
    dataDir,
  });
  const close = async () => {
    await app.close();
    if (options.dataDir === undefined) await rm(dataDir, { recursive: true, force: true });
  };
  return { url, app, dataDir, close };
}
