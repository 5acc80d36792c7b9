// One upload, as one frame.
import { SlowtimeError } from "../contract/errors.js";
import type { FrameData } from "../contract/frames.js";
import { LIMITS } from "../contract/limits.js";
import type { Allocate } from "../math/floats.js";
import { indices } from "../math/scalar.js";
import type { Cube } from "../radar/cube.js";
import { hasDelays } from "../radar/delays.js";
import type { Radar } from "../radar/radar.js";
import { memorySource } from "./files/bytes.js";
import { readContents } from "./files/contents.js";
import { readJsonFrame } from "./files/json-frame.js";
import { readNpyHeader, type NpyHeader } from "./files/npy.js";
import { decodeSamples, type DecodedFrame, type FrameSamples } from "./samples/decoding.js";
import { diagnoseUnsigned } from "./samples/diagnosis.js";
import { FrameReader, maxBinCount } from "./samples/frame-reader.js";

export type { DecodedFrame };

/** How many numbers `viewFrame` looks at to rule out unsigned data. */
const PROBED_NUMBERS = 256;

/**
 * A view of the bytes, if they are a .npy file that is a cube as it stands. Anything else, and
 * anything doubtful, is for `decodeFrame`. The time does not depend on the size.
 */
export function viewFrame(bytes: Uint8Array, radar: Radar): Cube | undefined {
  const { rxCount, chirpCount } = radar;
  const { axes, swapIq, unsigned16 } = radar.settings.input;
  const layout = axes.filter((axis, i) => i > 0 || axis !== "frame").join();
  if (layout !== "bin,rx,chirp" || swapIq || unsigned16 || hasDelays(radar)) return undefined;

  const header = headerOf(bytes);
  if (header === undefined || header.isColumnMajor) return undefined;
  const shape = header.shape.length === 2 ? [1, ...header.shape] : header.shape;
  const [binCount] = shape;
  const fits = shape.join() === [binCount, rxCount, chirpCount].join();
  if (!fits || binCount < 1 || binCount > maxBinCount(radar)) return undefined;

  if (header.dtype !== "<c8" && header.dtype !== "<c16") return undefined;
  const Floats = header.dtype === "<c8" ? Float32Array : Float64Array;
  const [offset, length] = [
    bytes.byteOffset + header.dataOffset,
    2 * binCount * rxCount * chirpCount,
  ];
  const isWhole = header.dataOffset + length * Floats.BYTES_PER_ELEMENT === bytes.length;
  if (!isWhole || offset % Floats.BYTES_PER_ELEMENT !== 0) return undefined;

  const samples = new Floats(bytes.buffer as ArrayBuffer, offset, length);
  const looksUnsigned = diagnoseUnsigned(samples.subarray(0, PROBED_NUMBERS)).length > 0;
  return looksUnsigned ? undefined : { binCount, rxCount, chirpCount, samples };
}

function headerOf(bytes: Uint8Array): NpyHeader | undefined {
  try {
    return readNpyHeader(memorySource(bytes));
  } catch (error) {
    if (error instanceof SlowtimeError) return undefined;
    throw error;
  }
}

/** Reads bytes in any format that hold exactly one frame. The cube shares no memory with them. */
export async function decodeFrame(bytes: Uint8Array, radar: Radar): Promise<DecodedFrame> {
  return decodeSamples(radar, await readFrame(bytes, radar));
}

export function decodeJsonFrame(data: FrameData, radar: Radar): DecodedFrame {
  return decodeSamples(radar, readJson(data, radar));
}

/** @param allocate Gives the memory of a frame that is a cube already. */
export async function readFrame(
  data: Uint8Array | FrameData,
  radar: Radar,
  allocate?: Allocate,
): Promise<FrameSamples> {
  if (!(data instanceof Uint8Array)) return readJson(data, radar, allocate);
  const contents = await readContents(memorySource(data), radar, LIMITS.frameBytes);
  return onlyFrame(new FrameReader(contents, radar), allocate);
}

function readJson(data: FrameData, radar: Radar, allocate?: Allocate): FrameSamples {
  return onlyFrame(
    new FrameReader(readJsonFrame(data, radar.settings.input.real), radar),
    allocate,
  );
}

function onlyFrame(reader: FrameReader, allocate?: Allocate): FrameSamples {
  const leftover = reader.warnings.find(({ code }) => code === "LEFTOVER_DATA");
  if (reader.frameCount > 1 || leftover !== undefined) {
    const cause = leftover?.message ?? `The data holds ${reader.frameCount} frames.`;
    throw new SlowtimeError(
      "SHAPE_MISMATCH",
      `${cause} One upload is exactly one frame; \`slowtime replay\` sends a whole recording.`,
    );
  }
  return { ...reader.read(0, allocate), warnings: reader.warnings };
}

/** The cube as nested [bin][rx][chirp]. */
export function cubeToJson({ binCount, rxCount, chirpCount, samples }: Cube): FrameData {
  const nest = (part: number): number[][][] =>
    indices(binCount).map((bin) =>
      indices(rxCount).map((rx) => {
        const first = 2 * (bin * rxCount + rx) * chirpCount + part;
        return Array.from({ length: chirpCount }, (_, chirp) => samples[first + 2 * chirp]);
      }),
    );
  return { re: nest(0), im: nest(1) };
}
