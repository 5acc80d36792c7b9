// No TI file says whether a programmed +φ arrives as +φ or as −φ after dechirping. The data does.
import { Estimator } from "../estimation/estimator.js";
import { decodeSamples } from "../formats/samples/decoding.js";
import { toNested } from "../math/complex.js";
import { sliceBins, type Cube } from "../radar/cube.js";
import { createRadar, type Radar } from "../radar/radar.js";
import { readerOf, withFrames, type NextFrame, type RecordingOptions } from "./frames.js";
import type { Rig } from "./rig.js";
import { printNote } from "./terminal.js";

/** How many frames are asked before the sign is left as it is. */
const PHASE_SIGN_FRAMES = 4;
/** The first bins hold leakage, which is no plane wave and fits either sign by chance. */
const LEAKAGE_BINS = 4;

export function settleOnRecording(
  rig: Rig,
  paths: string[],
  options: RecordingOptions,
): Promise<Rig> {
  if (paths.length === 0) return Promise.resolve(leftOpen(rig));
  return withFrames(paths, rig.radar, options, (frames) => settlePhaseSign(rig, readerOf(frames)));
}

/** The rig under its code or the conjugate, whichever alone the estimator does not find negated. */
export async function settlePhaseSign(rig: Rig, next: NextFrame): Promise<Rig> {
  const { re, im } = toNested(rig.radar.code);
  const code = { re, im: im.map((row) => row.map((value) => 0 - value)) };
  const description = { ...rig.description, code };
  const negated = { ...rig, description, radar: createRadar(description) };
  for (let count = 0; count < PHASE_SIGN_FRAMES; count++) {
    const cube = await (await next())?.use((frame) => decodeSamples(rig.radar, frame).cube);
    if (cube === undefined) break;
    const [isWrong, isRight] = [rig, negated].map(({ radar }) => looksNegated(radar, cube));
    if (isWrong === isRight) continue;
    if (isWrong) printNote("The echoes fit the file's phases negated, so the code is negated.");
    return isWrong ? negated : rig;
  }
  return leftOpen(rig);
}

function leftOpen(rig: Rig): Rig {
  const message =
    `No echo has shown which way the phase shifters turn, so a phase of +φ in the file is taken ` +
    `to arrive as +φ. To settle it, record a reflector some 30° to one side, and give that ` +
    `recording to \`slowtime estimate --print-radar\`.`;
  return { ...rig, warnings: [...rig.warnings, { code: "CONFIG_ASSUMED", message }] };
}

function looksNegated({ settings }: Radar, cube: Cube): boolean {
  // One target a bin is enough for the verdict, and bounds the work under the wrong sign.
  const radar = createRadar({ ...settings, estimator: { maxTargets: 1 } });
  const first = cube.binCount > 2 * LEAKAGE_BINS ? LEAKAGE_BINS : 0;
  const { warnings } = new Estimator(radar).estimate(sliceBins(cube, first, cube.binCount), first);
  return warnings.some(({ code }) => code === "CODE_NEGATED");
}
