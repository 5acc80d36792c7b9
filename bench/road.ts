// Ghosts, misses and error bars on a simulated highway, with no setting but geometry and units.
// Everything but the time is seeded, and repeats exactly.
import { decodeFrame } from "../src/formats/frame.js";
import { indices, median } from "../src/math/scalar.js";
import { Pipeline } from "../src/pipeline/pipeline.js";
import { scorePhysicalFrames, type Errors } from "../src/scoring/physical-score.js";
import { BOARDS, highwayFrame, type HighwayOptions } from "../test/support/highway.js";
import { percent } from "./markdown.js";

const FRAME_COUNT = 20;

const boards = Object.keys(BOARDS) as (keyof typeof BOARDS)[];
const CASES = [false, true].flatMap((compressed): HighwayOptions[] => [
  ...boards.map((board) => ({ board, compressed })),
  { board: "uncalibrated", compressed, interference: true },
]);

const nameOf = ({ board, compressed, interference }: HighwayOptions): string =>
  `${compressed ? "compressed" : "raw"}, ${board}${interference ? ", interference" : ""}`;
const describe = ({ within2Sigma, medianSigmas }: Errors): string =>
  `${percent(within2Sigma)}, ${medianSigmas?.toFixed(2) ?? "none"}σ`;

async function measure(options: HighwayOptions): Promise<{ targets: object; errors: object }> {
  const { radar, decoded } = await highwayFrame(options);
  const pipeline = new Pipeline(radar);
  pipeline.process(decoded); // Builds the tables.
  const frames = [];
  for (const seed of indices(FRAME_COUNT)) {
    const { bytes, truth } = await highwayFrame({ ...options, seed });
    const startMs = performance.now();
    const { targets, warnings } = pipeline.process(await decodeFrame(bytes, radar));
    const codes = new Set(warnings.map(({ code }) => code));
    frames.push({ truth, found: targets, codes, ms: performance.now() - startMs });
  }
  const score = scorePhysicalFrames(radar, frames);
  const times = frames.map(({ ms }) => ms);
  const codes = frames.flatMap((frame) => [...frame.codes]);
  const counts = [...new Set(codes)].map(
    (code) => `${code} ${codes.filter((each) => each === code).length}`,
  );
  return {
    targets: {
      "ghosts a frame": score.ghostsPerFrame,
      "repeats a frame": score.repeatsPerFrame,
      found: percent(score.detectionRate),
      "median, ms": Math.round(median(times)),
      "slowest, ms": Math.round(Math.max(...times)),
      "frames with a warning": counts.join(", "),
    },
    errors: {
      scatterers: score.isolated,
      azimuth: describe(score.azimuthDeg),
      range: describe(score.rangeM),
      "range rate": describe(score.rangeRateMps),
    },
  };
}

export async function run(): Promise<void> {
  const [targets, errors]: Record<string, object>[] = [{}, {}];
  for (const options of CASES) {
    const name = nameOf(options);
    ({ targets: targets[name], errors: errors[name] } = await measure(options));
  }
  console.log(`${FRAME_COUNT} highways a row, from bytes to a result on one thread:`);
  console.table(targets);
  console.log("Errors of lone scatterers within 2σ, and their median (95.4%, 0.67σ if σ is true):");
  console.table(errors);
}
