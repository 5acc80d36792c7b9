// Usage: npm run bench [-- name…], where `soak:fairness` names one of the soak's loads, and the
// names after `race` are its cases.
// Run it on a machine that is doing nothing else.
import { availableParallelism, cpus } from "node:os";

const BENCHES = [
  "race",
  "quality",
  "scaling",
  "estimators",
  "accuracy",
  "road",
  "planar",
  "cascade",
  "tracking",
  "cleaning",
  "calibration",
  "service",
  "code-loop",
  "images",
  "recordings",
  "sessions",
  "capture",
  "soak",
  "limits",
];

const args = process.argv.slice(2);
const raceCases = args.includes("race") ? args.splice(args.indexOf("race") + 1) : [];
const names = args.length > 0 ? args : BENCHES;
const unknown = names.find((name) => !BENCHES.includes(name.split(":")[0]));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from ${BENCHES.join(", ")}.`);
  process.exit(2);
}

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node.js ${process.version}`);
for (const name of names) {
  console.log(`\n# ${name}`);
  const [file, ...parts] = name.split(":");
  const bench = (await import(`./${file}.js`)) as { run: (...parts: string[]) => Promise<void> };
  await bench.run(...(file === "race" ? [...parts, ...raceCases] : parts));
}
