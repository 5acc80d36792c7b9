import { basename, extname } from "node:path";
import { Command, Option } from "commander";
import type { ImageMethod } from "../../contract/images.js";
import { LIMITS } from "../../contract/limits.js";
import type { DecodedFrame } from "../../formats/frame.js";
import type { Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import { integerIn, numberIn } from "../arguments.js";
import { UsageError } from "../failure.js";
import {
  addInputOptions,
  addRadarOptions,
  loadRadar,
  type RadarOptions,
} from "../radar-options.js";
import { printWarnings } from "../terminal.js";

interface ImageOptions extends RadarOptions {
  rangeBin?: number;
  frame: number;
  method: ImageMethod;
  elevationDeg?: number;
  output?: string;
  format?: "png" | "json";
  dynamicRangeDb?: number;
  title?: string;
}

const METHOD_NAMES: Record<ImageMethod, string> = {
  "matched-filter": "Matched filter",
  iaa: "IAA",
};

export function imageCommand(): Command {
  const command = new Command("image")
    .description("draw the angle-Doppler image of one range bin")
    .argument("<file>", "a recording, in any form that `estimate` reads");
  addRadarOptions(command)
    .option("--range-bin <index>", "from 0; needed when a frame has several", integerIn(0))
    .option(
      "--elevation-deg <degrees>",
      "the cut; on a planar array, by default through the strongest echo",
      numberIn(-LIMITS.cutElevationDeg, LIMITS.cutElevationDeg),
    )
    .option("--frame <index>", "from 0", integerIn(0), 0)
    .addOption(
      new Option("--method <name>", "iaa is sharper and slower")
        .choices(Object.keys(METHOD_NAMES))
        .default("matched-filter"),
    )
    .option("-o, --output <file>", "write here, not to standard output")
    .addOption(
      new Option("--format <name>", "by default, that of --output, or json").choices([
        "png",
        "json",
      ]),
    )
    .option(
      "--dynamic-range-db <dB>",
      "how far under the peak the colours reach (default: 50)",
      numberIn(1, 150),
    )
    .option("--title <text>", "the picture's title");
  return addInputOptions(command).action(writeImage);
}

async function writeImage(file: string, options: ImageOptions): Promise<void> {
  const format = formatOf(options);
  const { protectInputs, writeOutput } = await import("../files.js");
  const { formImage } = await import("../../imaging/image.js");
  const { sliceBins } = await import("../../radar/cube.js");
  await protectInputs(options.output, [file, options.radar, options.tiCfg]);
  const radar = await loadRadar(options, file);
  const { cube, warnings } = await readFrame(file, radar, options.frame);
  const rangeBin = chooseBin(cube, options.rangeBin);

  const { method, elevationDeg } = options;
  const image = formImage(radar, sliceBins(cube, rangeBin, rangeBin + 1), method, { elevationDeg });
  image.warnings.unshift(...warnings);
  printWarnings(image.warnings);
  if (format === "json") return writeOutput(options.output, `${JSON.stringify(image)}\n`);

  const { imageToPng } = await import("../../formats/plot/image-png.js");
  const { rangeBinM } = radar.settings;
  const range = rangeBinM === undefined ? "" : ` (${(rangeBin * rangeBinM).toFixed(2)} m)`;
  const title =
    options.title ??
    `${METHOD_NAMES[method]}, bin ${rangeBin}${range}, frame ${options.frame} of ` + basename(file);
  const { dynamicRangeDb } = options;
  return writeOutput(options.output, imageToPng(image, { title, dynamicRangeDb, radar }));
}

function formatOf({ format, output = "-" }: ImageOptions): "png" | "json" {
  const named = format ?? (extname(output).slice(1).toLowerCase() || "json");
  if (named === "png" || named === "json") return named;
  throw new UsageError(`${output} ends in neither .png nor .json. Rename it, or give --format.`);
}

async function readFrame(file: string, radar: Radar, index: number): Promise<DecodedFrame> {
  const { openRecording } = await import("../../formats/recording.js");
  const recording = await openRecording(file, radar);
  try {
    if (index >= recording.frameCount) {
      const last = recording.frameCount - 1;
      throw new UsageError(`--frame is ${index}, but ${file} ends with frame ${last}.`);
    }
    const { cube, warnings } = await recording.readFrame(index);
    return { cube, warnings: [...recording.warnings, ...warnings] };
  } finally {
    await recording.close();
  }
}

function chooseBin({ binCount }: Cube, rangeBin: number | undefined): number {
  if (rangeBin === undefined ? binCount === 1 : rangeBin < binCount) return rangeBin ?? 0;
  throw new UsageError(
    `Give a --range-bin from 0 to ${binCount - 1}. "slowtime estimate" lists those with targets.`,
  );
}
