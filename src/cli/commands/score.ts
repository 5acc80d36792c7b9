import { Command, Option } from "commander";
import type { Accuracy, Score } from "../../scoring/score.js";
import { integerIn, numberIn } from "../arguments.js";
import { EXIT_CODES } from "../failure.js";
import { printNote } from "../terminal.js";

type Threshold = [flag: string, help: string, figure: (score: Score) => number | null];

const THRESHOLDS: Threshold[] = [
  ["--min-detection-rate", "from 0 to 1", (score) => score.detectionRate],
  ["--max-ghosts-per-frame", "results that are no true target", (score) => score.ghostsPerFrame],
  ["--max-azimuth-rmse-deg", "over the detections", (score) => score.azimuthDeg.rmse],
  ["--max-doppler-rmse-rad", "over the detections", (score) => score.dopplerRad.rmse],
  ["--max-crb-ratio", "error over its bound, in azimuth and in Doppler", worseCrbRatio],
];

function worseCrbRatio({ azimuthDeg, dopplerRad }: Score): number | null {
  const ratios = [azimuthDeg.crbRatio, dopplerRad.crbRatio].filter((ratio) => ratio !== null);
  return ratios.length > 0 ? Math.max(...ratios) : null;
}

interface Options {
  truth: string;
  format: "table" | "json";
  gateCells: number;
  gateBins: number;
}

export function scoreCommand(): Command {
  const command = new Command("score")
    .description("compare results with ground truth, and fail when a threshold is missed")
    .argument("<results>", "from `estimate --format json`; - reads standard input")
    .requiredOption("--truth <file>", "from `simulate --truth`")
    .addOption(new Option("--format <name>").choices(["table", "json"]).default("table"))
    .option("--gate-cells <cells>", "how far off a detection may be", numberIn(0), 0.5)
    .option("--gate-bins <count>", "the same in range bins", integerIn(0), 1)
    .optionsGroup("Thresholds:");
  for (const [flag, help] of THRESHOLDS) command.option(`${flag} <value>`, help, numberIn(0));
  return command.optionsGroup("Options:").action(run);
}

async function run(path: string, options: Options, command: Command): Promise<void> {
  const { scoreFrames } = await import("../../scoring/score.js");
  const { joinFrames, parseResults, parseTruth } = await import("../../formats/truth.js");
  const { createRadar } = await import("../../radar/radar.js");
  const { formatJson, readInput, readJsonFile, writeOutput } = await import("../files.js");

  const results = parseResults(await readInput(path), path);
  const truth = parseTruth(await readJsonFile(options.truth));
  const frames = joinFrames(truth, results);
  const unanswered = frames.filter(({ found }) => found === undefined).length;
  if (unanswered > 0) {
    printNote(`${unanswered} of ${frames.length} frames have no result. Their targets are misses.`);
  }
  const gate = { cells: options.gateCells, rangeBins: options.gateBins };
  const score = scoreFrames(createRadar(truth.radar), frames, gate);

  // The verdict comes first, so that it stands even if the reader of the table goes away.
  for (const [flag, , figure] of THRESHOLDS) {
    const limit = command.getOptionValue(new Option(flag).attributeName()) as number | undefined;
    const value = figure(score);
    if (limit === undefined) continue;
    if (value !== null && (flag.startsWith("--min") ? value >= limit : value <= limit)) continue;
    printNote(`missed ${flag} ${limit}: ${value === null ? "nothing to measure" : brief(value)}`);
    process.exitCode = EXIT_CODES.thresholdMissed;
  }
  await writeOutput(undefined, options.format === "json" ? formatJson(score) : tabulate(score));
}

const brief = (value: number | null): string =>
  String(value === null ? "-" : +value.toPrecision(4));

function tabulate(score: Score): string {
  const figures = ({ rmse, rootCrb, crbRatio }: Accuracy): string[] =>
    [rmse, rootCrb, crbRatio].map(brief);
  const rows = [
    ["frames", `${score.frames}`],
    ["detections", `${score.detections}`, `rate ${brief(score.detectionRate)}`],
    ["misses", `${score.misses}`],
    ["ghosts", `${score.ghosts}`, `${brief(score.ghostsPerFrame)} a frame`],
    [],
    ["", "RMSE", "root CRB", "ratio"],
    ["azimuth °", ...figures(score.azimuthDeg)],
    ["Doppler rad", ...figures(score.dopplerRad)],
  ];
  const line = (cells: string[]): string => cells.map((cell) => cell.padEnd(13)).join("");
  return rows.map((cells) => `${line(cells).trimEnd()}\n`).join("");
}
