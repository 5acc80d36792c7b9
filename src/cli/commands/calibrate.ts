import { Command } from "commander";
import type { WarningCode } from "../../contract/warnings.js";
import type { Observation, ReflectorCalibration } from "../../calibration/reflector.js";
import { toDb, toDegrees } from "../../math/scalar.js";
import { integerIn, numberIn } from "../arguments.js";
import { UsageError } from "../failure.js";
import { loadRig } from "../radar-options.js";
import { addRecordingOptions, type RecordingOptions } from "../result-options.js";
import { printNote, printWarnings } from "../terminal.js";

interface Options extends RecordingOptions {
  azimuthDeg: number;
  elevationDeg?: number;
  rangeBin?: number;
  planeWave?: boolean;
}

export function calibrateCommand(): Command {
  const command = new Command("calibrate")
    .description("measure channel gains and delays, and write the radar description that has them")
    .argument("<recording>", "of one static reflector")
    .requiredOption("--azimuth-deg <degrees>", "where the reflector stands", numberIn(-90, 90))
    .option("--elevation-deg <degrees>", "positive upward; by default 0", numberIn(-90, 90))
    .option(
      "--range-bin <bin>",
      "its range bin as recorded; by default the strongest",
      integerIn(0),
    )
    .option("--plane-wave", "allow for no curved wavefront, as for data simulated without one");
  return addRecordingOptions(command).action(run);
}

async function run(path: string, options: Options): Promise<void> {
  const { findReflectorBin } = await import("../../calibration/calibration.js");
  const { calibrateReflector, observeReflector } = await import("../../calibration/reflector.js");
  const { decodeSamples } = await import("../../formats/samples/decoding.js");
  const { withoutDelays } = await import("../../signal/delays.js");
  const { formatJson, writeOutput } = await import("../files.js");
  const { withFrames } = await import("../frames.js");

  const { radar, description } = await loadRig(options, path);
  const measurements: Observation[] = [];
  const printed = new Set<WarningCode>();
  let { rangeBin } = options;
  const undelayed = withoutDelays(radar);
  await withFrames(path, undelayed, options, async (frames) => {
    for (let i = 0; i < frames.count; i++) {
      await frames.use(frames.first + i, (samples) => {
        const { cube, warnings } = decodeSamples(undelayed, samples);
        printWarnings(warnings.filter(({ code }) => !printed.has(code)));
        for (const { code } of warnings) printed.add(code);
        rangeBin ??= findReflectorBin(radar, cube);
        if (rangeBin >= cube.binCount) {
          throw new UsageError(`--range-bin is ${rangeBin}, but the last is ${cube.binCount - 1}.`);
        }
        const measurement = observeReflector(radar, cube, { ...options, rangeBin });
        if (measurement !== undefined) measurements.push(measurement);
      });
    }
    const { rangeBinM } = radar.settings;
    const range = rangeBinM ? ` (${(rangeBin! * rangeBinM).toFixed(2)} m)` : "";
    const used = `${measurements.length} of ${frames.count} frames`;
    printNote(`Taking range bin ${rangeBin}${range} for the reflector, in ${used}.`);
  });

  const result = calibrateReflector(radar, measurements, { ...options, rangeBin: rangeBin! });
  printGains(result);
  printWarnings(result.warnings);
  const { calibration, channelErrorDb } = result;
  await writeOutput(options.output, formatJson({ ...description, calibration, channelErrorDb }));
}

function printGains(result: ReflectorCalibration): void {
  const { calibration, snrDb, misfitDb, channelErrorDb, nearFieldM } = result;
  const cell = (value: number): string => value.toFixed(1).padStart(7);
  for (const side of ["tx", "rx"] as const) {
    const { re, im } = calibration[side];
    re.forEach((_, i) => {
      const [gainDb, phaseDeg] = [
        toDb(re[i] ** 2 + im[i] ** 2),
        toDegrees(Math.atan2(im[i], re[i])),
      ];
      const delayBins = calibration[`${side}DelayBins`]?.[i];
      const delay = delayBins === undefined ? "" : `${delayBins.toFixed(2).padStart(8)} bins`;
      const name = `${side.toUpperCase()} ${String(i).padEnd(2)}`;
      printNote(`${name}${cell(gainDb)} dB${cell(phaseDeg)}°${delay}`);
    });
  }
  if (nearFieldM !== undefined) {
    printNote(
      `At ${nearFieldM.toFixed(2)} m the wavefront is curved, and the gains are free of that. ` +
        `For data that was simulated with plane waves, give --plane-wave.`,
    );
  }
  printNote(
    `SNR ${snrDb.toFixed(1)} dB a channel. The gains fit this echo to ${misfitDb.toFixed(1)} dB, ` +
      `and others less well: channelErrorDb ${channelErrorDb.toFixed(1)} allows for that. ` +
      `Delete it to have each frame measure the error.`,
  );
}
