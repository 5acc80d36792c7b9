// From the samples that a file holds to a clean cube, with warnings of what they show.
import type { Warning } from "../../contract/warnings.js";
import type { Allocate } from "../../math/floats.js";
import type { Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import type { RawFrame } from "../../radar/raw-frame.js";
import { cleanFrame, type SampleQuality } from "../../signal/clean.js";
import { removeDelays } from "../../signal/delays.js";
import { RangePlan } from "../../signal/range-compression.js";
import { createExtremes, scanSamples } from "../../signal/scan.js";
import { tilesOf, type Tile } from "../../signal/tiles.js";
import { diagnoseRaw, diagnoseUnsigned, type RawSource } from "./diagnosis.js";
import { blankLostChirps } from "./lost-chirps.js";

export interface DecodedFrame {
  cube: Cube;
  warnings: Warning[];
  /** Of raw ADC samples that were cleaned. */
  quality?: SampleQuality;
}

/** Its samples may be a view of the file's, and are never changed. */
export interface RawSamples extends RawSource {
  raw: RawFrame;
  warnings: Warning[];
}

/** One frame as it was recorded, with the warnings of reading it. Plain data. */
export type FrameSamples = RawSamples | { cube: Cube; warnings: Warning[] };

/**
 * A frame that is a cube already is aligned in place.
 * @param allocate Gives the memory of a raw frame's cube.
 */
export function decodeSamples(
  radar: Radar,
  frame: FrameSamples,
  allocate?: Allocate,
): DecodedFrame {
  if ("cube" in frame) {
    const warnings = [...frame.warnings, ...diagnoseUnsigned(frame.cube.samples)];
    removeDelays(radar, frame.cube);
    return { cube: frame.cube, warnings };
  }
  const decoding = new RawDecoding(radar, frame, allocate);
  for (const tile of decoding.tiles) decoding.compress(tile);
  return decoding.finish();
}

/** Threads that give it the same memory may share the tiles. One finishes, once all are done. */
export class RawDecoding {
  readonly tiles: readonly Tile[];
  readonly #radar: Radar;
  readonly #frame: RawSamples;
  readonly #plan: RangePlan;
  readonly #cube: Cube;
  readonly #extremes: Float64Array;

  constructor(
    radar: Radar,
    frame: RawSamples,
    allocate?: Allocate,
    extremes = createExtremes(radar),
  ) {
    this.#radar = radar;
    this.#frame = { ...frame, raw: blankLostChirps(frame.raw) };
    this.#plan = RangePlan.of(frame.raw.sampleCount, radar.settings.input.window);
    this.#cube = this.#plan.cubeFor(frame.raw, allocate);
    this.#extremes = extremes;
    this.tiles = tilesOf(this.#cube);
  }

  compress(tile: Tile): void {
    this.#plan.compressTile(this.#frame.raw, this.#cube, tile, this.#extremes);
  }

  finish(): DecodedFrame {
    const { warnings, ...findings } = this.#clean();
    removeDelays(this.#radar, this.#cube, this.#frame.raw.sampleCount);
    return { cube: this.#cube, ...findings, warnings: [...this.#frame.warnings, ...warnings] };
  }

  #clean(): Omit<DecodedFrame, "cube"> {
    const [radar, cube, { raw, laneOrder, loopLag }] = [this.#radar, this.#cube, this.#frame];
    const scan = scanSamples(raw, this.#extremes);
    const unsigned = diagnoseUnsigned(raw.samples);
    if (unsigned.length > 0) return { warnings: unsigned };

    // A burst can pass for a wrong order, so that is judged on the mended samples. In a wrong
    // order, though, the samples have bursts that the radar never saw.
    const { mended, ...clean } = cleanFrame(raw, scan, cube, this.#plan, radar.code);
    const doubts = diagnoseRaw({ radar, raw: mended, scan, cube, laneOrder, loopLag });
    const isMisordered = doubts.some(({ code }) => code === "LOOKS_MISORDERED");
    if (isMisordered) return { warnings: doubts };
    return { ...clean, warnings: [...doubts, ...clean.warnings] };
  }
}
