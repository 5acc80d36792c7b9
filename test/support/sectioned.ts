// Physical frames that are fitted in several sections, with what the library makes of them.
import { expect } from "vitest";
import { Estimator } from "../../src/estimation/estimator.js";
import { Pipeline } from "../../src/pipeline/pipeline.js";
import { highwayFrame, type HighwayOptions } from "./highway.js";

/** Enough bins that some batch over NATS holds neither end of the frame. */
const samples = 256;

const OPTIONS: Record<string, HighwayOptions> = {
  raw: { changes: { input: { axes: ["chirp", "rx", "sample"], samples } } },
  // Its chirp weights must reach every worker, and leave none of them changed for the next frame.
  "compressed and disturbed": {
    interference: true,
    changes: { input: { samples } },
  },
};

export const SECTIONED_FRAMES = Object.keys(OPTIONS);

const frames = new Map<string, ReturnType<typeof prepare>>();

/** `highwayFrame` with its sections and its result. The tests of a process share it. */
export function sectionedFrame(name: string) {
  if (!frames.has(name)) frames.set(name, prepare(OPTIONS[name]));
  return frames.get(name)!;
}

async function prepare(options: HighwayOptions) {
  const frame = await highwayFrame(options);
  const { radar, decoded } = frame;
  const { spread, mask } = new Estimator(radar).survey({ cube: decoded.cube, firstRangeBin: 0 });
  const { targets, warnings, quality } = new Pipeline(radar).process(decoded);
  expect(spread?.sections.length).toBeGreaterThanOrEqual(3);
  expect(mask.chirpWeights !== undefined).toBe(options.interference === true);
  expect(targets.length).toBeGreaterThan(15);
  return { ...frame, sections: spread!.sections, expected: { targets, warnings, quality } };
}
