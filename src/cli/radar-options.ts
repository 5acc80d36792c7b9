// The options that describe a radar. They stay light, so that `--help` is quick; rig.ts applies them.
import { InvalidArgumentError, Option, type Command } from "commander";
import type { Radar } from "../radar/radar.js";
import { integerIn, parseInterval, parseNumber } from "./arguments.js";
import type { Override, RadarOptions, Rig } from "./rig.js";
import { printWarnings } from "./terminal.js";

export type { RadarOptions };

export function addRadarOptions(command: Command): Command {
  return command
    .optionsGroup("Radar:")
    .addOption(new Option("--radar <file>", "a radar description").conflicts(["tiCfg", "board"]))
    .option("--ti-cfg <file>", "a TI .cfg or .mmwave.json file, in place of --radar")
    .option("--board <name>", "the board that ran --ti-cfg, such as xWR1843BOOST")
    .option(
      "--set <field=value>",
      "change any field, such as estimator.order=bic; the value is JSON or a word, and null removes it",
      addOverride,
    )
    .optionsGroup("Options:");
}

/** Flags for the fields of `input`. */
export function addInputOptions(command: Command): Command {
  return addFieldFlags(command, "Layout of the recording:", [
    ["input.axes", "--axes <list>", "such as frame,chirp,rx,sample", (text) => text.split(",")],
    ["input.format", "--input-format <name>", "complex64, int16, dca1000-2lane, …", String],
    ["input.samples", "--samples <count>", "samples or bins a chirp, with no header", integerIn(1)],
    ["input.variable", "--variable <name>", "which array of a .npz or .mat file", String],
    ["input.real", "--real", "raw samples are real: they have no Q", () => true],
    ["input.swapIq", "--swap-iq", "exchange I and Q", () => true],
    ["input.swapIq", "--no-swap-iq", "do not, whatever the radar says", () => false],
    [
      "input.reordered",
      "--reordered",
      "the recorder exchanged the lanes' middle words",
      () => true,
    ],
    ["input.reordered", "--no-reordered", "it did not, whatever the samples show", () => false],
    ["input.unsigned16", "--unsigned16", "read 32768 … 65535 as negative", () => true],
    ["input.window", "--window <name>", "hann, hamming, blackman or rectangular", String],
  ]);
}

/** Flags for the common fields of `estimator`. */
export function addEstimatorOptions(command: Command): Command {
  return addFieldFlags(command, "Estimator:", [
    ["estimator.rangeBins", "--range-bins <first,last>", "report only these", parseInterval],
    ["estimator.azimuthDeg", "--azimuth-deg <first,last>", "report only these", parseInterval],
    ["estimator.dopplerRad", "--doppler-rad <first,last>", "report only these", parseInterval],
    ["estimator.falseAlarmRate", "--false-alarm-rate <rate>", "ghosts a range bin", parseNumber],
    ["estimator.maxTargets", "--max-targets <count>", "in one range bin", integerIn(1)],
    ["estimator.removeStatic", "--remove-static", "drop all at zero Doppler", () => true],
    [
      "channelErrorDb",
      "--channel-error-db <dB>",
      "the channel error (default: measured)",
      parseNumber,
    ],
  ]);
}

/**
 * The radar that the options describe, with what else its source says.
 * @param recording Its first frames settle the sign of a TI file's phases.
 */
export async function loadRig(
  options: RadarOptions,
  recording: string | readonly string[] = [],
): Promise<Rig> {
  const { readRig } = await import("./rig.js");
  let rig = await readRig(options);
  if (rig.hasShiftedPhases) {
    const { settleOnRecording } = await import("./phase-sign.js");
    rig = await settleOnRecording(rig, [recording].flat(), options);
  }
  printWarnings(rig.warnings);
  return rig;
}

export async function loadRadar(options: RadarOptions, recording?: string): Promise<Radar> {
  return (await loadRig(options, recording)).radar;
}

type FieldFlag = [path: string, flags: string, help: string, parse: (text: string) => unknown];

function addFieldFlags(command: Command, heading: string, fields: FieldFlag[]): Command {
  for (const [path, flags, help, parse] of fields) {
    const option = new Option(flags, help).helpGroup(heading).argParser((text) => {
      const earlier = (command.getOptionValue("set") ?? []) as Override[];
      command.setOptionValue("set", [...earlier, [path, parse(text)]]);
      return text;
    });
    command.addOption(option);
  }
  return command;
}

/** The value is JSON, or else a string. */
function addOverride(text: string, earlier: Override[] = []): Override[] {
  const [, path, value] = /^([a-z]\w*(?:\.[a-z]\w*)*)=(.+)$/is.exec(text) ?? [];
  if (path === undefined) throw new InvalidArgumentError("Write it as estimator.maxTargets=8.");
  try {
    return [...earlier, [path, JSON.parse(value)]];
  } catch {
    return [...earlier, [path, value]];
  }
}
