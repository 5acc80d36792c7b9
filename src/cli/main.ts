#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command } from "commander";
import { calibrateCommand } from "./commands/calibrate.js";
import { captureCommand } from "./commands/capture.js";
import { designCommand } from "./commands/design.js";
import { estimateCommand } from "./commands/estimate.js";
import { imageCommand } from "./commands/image.js";
import { replayCommand } from "./commands/replay.js";
import { scoreCommand } from "./commands/score.js";
import { serveCommand } from "./commands/serve.js";
import { simulateCommand } from "./commands/simulate.js";
import { workerCommand } from "./commands/worker.js";
import { EXIT_CODE_HELP, reportFailure } from "./failure.js";

const { version, description } = createRequire(import.meta.url)("../../package.json") as {
  version: string;
  description: string;
};

const commands = [
  serveCommand(),
  estimateCommand(),
  simulateCommand(),
  designCommand(),
  imageCommand(),
  scoreCommand(),
  calibrateCommand(),
  replayCommand(),
  captureCommand(),
  workerCommand(),
];

const program = new Command("slowtime").description(description).version(version).exitOverride();
program.addHelpText("after", EXIT_CODE_HELP);
for (const command of commands) program.addCommand(command.exitOverride());

// A reader that has seen enough, such as `head`, closes the pipe. That is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  process.exit(error.code === "EPIPE" ? process.exitCode : reportFailure(error));
});

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
}
