// A highway from the physical simulator, as each kind of board and front end delivers it.
import { readFileSync } from "node:fs";
import type { Hardware, Interferer } from "../../src/contract/physical-scene.js";
import type { RadarDescription } from "../../src/contract/radar.js";
import { encodeFrame } from "../../src/formats/frame-writer.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { roadScene, UNCALIBRATED_BOARD } from "../../src/radar/physical/road.js";
import { simulatePhysical } from "../../src/radar/physical/simulate.js";
import { createRadar } from "../../src/radar/radar.js";

/** 3 × 4 channels, 256 chirps, and 128 bins of 0.75 m. It has no setting but geometry and units. */
export const HIGHWAY_RADAR: RadarDescription = JSON.parse(
  readFileSync(new URL("../../examples/road-radar.json", import.meta.url), "utf8"),
);

export const BOARDS = {
  ideal: {},
  uncalibrated: UNCALIBRATED_BOARD,
  poor: { channelErrorDb: -10, phaseShifterErrorDeg: 5, phaseJitterDeg: 1 },
} satisfies Record<string, Hardware>;

const INTERFERER: Interferer = { azimuthDeg: 20, powerDb: 30, chirpShare: 0.3 };

export interface HighwayOptions {
  /** Draws the traffic, the noise and the board's errors. */
  seed?: number;
  board?: keyof typeof BOARDS;
  /** Whether another radar's bursts hit three chirps in ten. */
  interference?: boolean;
  /** Whether the front end does the range FFT. It cleans nothing first. */
  compressed?: boolean;
  /** Changes to `HIGHWAY_RADAR`. An `input` here decides the form, whatever `compressed` says. */
  changes?: Partial<RadarDescription>;
}

/** One frame: its radar, the bytes that the front end sends, what they decode to, and the truth. */
export async function highwayFrame(options: HighwayOptions = {}) {
  const { seed = 0, board = "uncalibrated", interference, compressed, changes } = options;
  const description = { ...HIGHWAY_RADAR, ...(compressed && { input: {} }), ...changes };
  const radar = createRadar(description);
  const { raw, truth } = simulatePhysical(radar, {
    ...roadScene({ seed }),
    samples: description.input?.samples ?? HIGHWAY_RADAR.input!.samples,
    hardware: { ...BOARDS[board], seed },
    interferers: interference ? [INTERFERER] : [],
  });
  const bytes = encodeFrame(raw, radar);
  const decoded = await decodeFrame(bytes, radar);
  return { description, radar, bytes, decoded, truth: { scatterers: truth } };
}
