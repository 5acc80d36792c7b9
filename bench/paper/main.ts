// Runs the experiments of Shang and Cheng's paper, and writes docs/paper.md's figures and tables.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { SingleBar } from "cli-progress";
import { Command } from "commander";
import { Piscina } from "piscina";
import { integerIn } from "../../src/cli/arguments.js";
import { MAX_COUNT, reproduce, type Run } from "./reproduce.js";

const DOCS = fileURLToPath(new URL("../../docs", import.meta.url));

const { trials, scenes, output } = new Command("npm run paper --")
  .option("--trials <count>", "for each code and SNR", integerIn(1, MAX_COUNT), 500)
  .option("--scenes <count>", "for the spread of the gains", integerIn(1, MAX_COUNT), 20)
  .option("--output <folder>", "where the page and its figures go", DOCS)
  .parse()
  .opts<{ trials: number; scenes: number; output: string }>();

const pool = new Piscina({
  filename: new URL("worker.js", import.meta.url).href,
  maxThreads: availableParallelism(),
});
const progress = new SingleBar({
  format: "{bar} {value} of {total} experiments, {duration_formatted}",
  noTTYOutput: true,
  notTTYSchedule: 10_000,
});

const perform: Run["perform"] = async (name, input) => {
  progress.setTotal(progress.getTotal() + 1);
  const result = await pool.run({ name, input });
  progress.increment();
  return result;
};

progress.start(0, 0);
const page = readFileSync(join(DOCS, "paper.md"), "utf8");
const files = await reproduce({ trials, scenes, page, perform }).finally(() => {
  progress.stop();
  return pool.destroy();
});

for (const [name, content] of Object.entries(files)) {
  const path = join(output, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  console.log(`Wrote ${path}`);
}
