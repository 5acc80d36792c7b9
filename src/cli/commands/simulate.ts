import { resolve } from "node:path";
import { Command, Option } from "commander";
import { integerIn, numberIn } from "../arguments.js";
import { UsageError } from "../failure.js";
import { addRadarOptions, loadRig, type RadarOptions } from "../radar-options.js";
import type { Rig } from "../rig.js";
import type { SimulatedRecording, SimulationOptions } from "../simulations.js";
import { printNote } from "../terminal.js";

interface Options extends RadarOptions, SimulationOptions {
  output?: string;
  truth?: string;
  physical?: boolean;
}

export function simulateCommand(): Command {
  const command = new Command("simulate")
    .description("turn a scene into a recording, with its ground truth")
    .argument("<scene>", "{targets, noisePower, rangeBinCount?, seed?}, or a list of them")
    .option("-o, --output <file>", "write here in place of standard output")
    .option("--truth <file>", "write the ground truth that `score` reads")
    .option("--frame-count <count>", "repeat the scene with new noise", integerIn(1, 1e6))
    .option("--seed <number>", "in place of the scene's", integerIn(0, 2 ** 32 - 1))
    .option("--physical", "the scene is in metres: {points, objects, hardware, interferers, …}")
    .addOption(
      new Option(
        "--frame-period-s <seconds>",
        "with --physical, the scene moves on by this much",
      ).argParser(numberIn(1e-6, 86_400)),
    );
  return addRadarOptions(command).action(simulateRecording);
}

async function simulateRecording(path: string, options: Options): Promise<void> {
  const { protectInputs, readJsonFile, streamOutput, writeOutput } = await import("../files.js");

  const rig = await loadRig(options);
  const recording = await planRecording(await readJsonFile(path), rig, options);
  const { output, truth } = options;
  for (const file of [output, truth])
    await protectInputs(file, [path, options.radar, options.tiCfg]);
  if (truth !== undefined && resolve(truth) === resolve(output ?? "-")) {
    throw new UsageError("The recording and --truth would go to one place. Name two files.");
  }

  const lines: string[] = [];
  await streamOutput(output, async (write) => {
    for (let n = 0; n < recording.frameCount; n++) {
      const frame = recording.frame(n);
      if (n === 0) await write(frame.header);
      await write(frame.body);
      if (truth !== undefined) lines.push(JSON.stringify({ frameId: String(n), ...frame.truth }));
    }
  });
  if (truth !== undefined) {
    const radar = JSON.stringify(rig.description);
    await writeOutput(truth, `{"radar":${radar},"frames":[\n${lines.join(",\n")}\n]}\n`);
  }
  if (recording.note !== undefined) printNote(recording.note);
}

async function planRecording(
  scene: unknown,
  rig: Rig,
  options: Options,
): Promise<SimulatedRecording> {
  const { modelRecording, physicalRecording } = await import("../simulations.js");
  if (options.physical) {
    return physicalRecording(scene, rig.radar, { framePeriodS: rig.framePeriodS, ...options });
  }
  const { points, objects } = Object(scene) as Record<string, unknown>;
  if (points !== undefined || objects !== undefined || options.framePeriodS !== undefined) {
    throw new UsageError("Points, objects and --frame-period-s need --physical.");
  }
  return modelRecording(scene, rig.radar, options);
}
