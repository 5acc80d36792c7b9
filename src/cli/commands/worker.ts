import { Command, Option } from "commander";
import { addDaemonOptions, nextSignal, openLog, startPool, type DaemonOptions } from "../daemon.js";

export function workerCommand(): Command {
  const command = new Command("worker").description("fit range bins for servers, over NATS");
  const nats = new Option("--nats <url>", "the one that `serve --nats` was given");
  return addDaemonOptions(command, [nats.makeOptionMandatory()]).action(work);
}

async function work(options: DaemonOptions & { nats: string }): Promise<void> {
  const [log, { Link }, { NatsWorker }] = await Promise.all([
    openLog(options),
    import("../../runtime/nats/link.js"),
    import("../../runtime/nats/worker.js"),
  ]);
  const link = await Link.open(options.nats, log);
  try {
    const pool = await startPool(options, log);
    const stopped = nextSignal();
    const worker = new NatsWorker(link, pool, log);
    console.log(`slowtime worker ${worker.id} is ready`);
    log.info({ signal: await stopped }, "Stopping once the claimed batches are reported");
    await worker.stop();
    await pool.close();
  } finally {
    await link.close();
  }
}
