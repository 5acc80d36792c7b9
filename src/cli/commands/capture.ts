import { Command, Option } from "commander";
import { integerIn, numberIn, parseAddress } from "../arguments.js";
import type { CaptureOptions } from "../capturing.js";
import { addResultOptions, workersOption } from "../result-options.js";
import { addServerOptions } from "../server-options.js";

export function captureCommand(): Command {
  const command = new Command("capture")
    .description("find the targets in a DCA1000's stream as it arrives")
    .requiredOption(
      "--listen <host:port>",
      "this machine's IPv4 address that the card sends to",
      parseAddress,
    )
    .option("--card <host:port>", "set up, start and stop the card at this address", parseAddress)
    .option("--packet-delay-us <time>", "the card's pause after each packet", numberIn(5, 500), 25)
    .option("--frame-count <count>", "end after so many frames, answered or not", integerIn(1))
    .option("--save <file>", "also save the raw frames as a new file, with zeros for what was lost")
    .option(
      "--backlog <frames>",
      "how many may wait, within 256 MiB, before the oldest is dropped",
      integerIn(1),
      32,
    )
    .addOption(workersOption().conflicts("url"));
  addServerOptions(command, new Option("--url <address>", "have this server estimate the frames"));
  return addResultOptions(command, true).action(async (options: CaptureOptions) => {
    const { capture } = await import("../capturing.js");
    await capture(options);
  });
}
