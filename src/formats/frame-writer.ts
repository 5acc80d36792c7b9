// From ADC samples to the bytes that a radar's `input` describes: the frame reader's inverse.
import { SlowtimeError } from "../contract/errors.js";
import { isRawInput, type Axis } from "../contract/input.js";
import { clamp } from "../math/scalar.js";
import type { Radar } from "../radar/radar.js";
import type { RawFrame } from "../radar/raw-frame.js";
import { RangePlan } from "../signal/range-compression.js";
import { checkChirpShape, chirpPositions, LANE_COUNT, type LaneOrder } from "./files/lanes.js";
import { product } from "./files/stored-array.js";
import { npyHeader } from "./npy-writer.js";
import { axisLengths } from "./samples/layout.js";

/** A file of like frames is one header, then each frame's body. */
export interface EncodedFrame {
  header: Uint8Array;
  body: Uint8Array;
}

/**
 * The frame as `decodeFrame` reads it with this radar: range-compressed if `input` says so, in
 * `input.format` if there is one, and else as .npy in single precision.
 */
export function encodeFrame(raw: RawFrame, radar: Radar): Uint8Array {
  const { header, body } = encodeRecordedFrame(raw, radar, 1);
  const bytes = new Uint8Array(header.length + body.length);
  bytes.set(header);
  bytes.set(body, header.length);
  return bytes;
}

/** One of a file's `frameCount` frames. */
export function encodeRecordedFrame(raw: RawFrame, radar: Radar, frameCount: number): EncodedFrame {
  const { axes, format, real, reordered } = radar.settings.input;
  checkFrame(raw, radar);
  if (format === "dca1000-2lane" || format === "dca1000-4lane") {
    const order = reordered && format === "dca1000-2lane" ? "reordered" : format;
    return { header: new Uint8Array(), body: toCapture(raw, radar, order) };
  }
  if (frameCount > 1 && axes.indexOf("frame") > 0) {
    const detail = `Frames are written one after another. Put "frame" first in input.axes.`;
    throw new SlowtimeError("INVALID_RADAR", detail);
  }
  const isComplex = !real && !axes.includes("iq");
  const { shape, values } = arrange(raw, radar, isComplex ? [...axes, "iq"] : axes);
  const body = format === "int16" ? toInt16(values) : new Uint8Array(values.buffer);
  if (format !== undefined) return { header: new Uint8Array(), body };
  if (isComplex) shape.pop();
  if (frameCount > 1) shape.splice(0, axes[0] === "frame" ? 1 : 0, frameCount);
  return { header: npyHeader(shape, isComplex ? "<c8" : "<f4"), body };
}

function checkFrame(raw: RawFrame, { rxCount, chirpCount, settings: { input } }: Radar): void {
  if (raw.rxCount !== rxCount || raw.chirpCount !== chirpCount || raw.isReal !== input.real) {
    throw new SlowtimeError(
      "SHAPE_MISMATCH",
      `The frame has ${raw.rxCount} RX, ${raw.chirpCount} chirps and ` +
        `${raw.isReal ? "real" : "complex"} samples, unlike the radar. Give the one that made it.`,
    );
  }
  if (!isRawInput(input) && !input.axes.includes("bin")) {
    const detail = `input.axes has no axis of range. Add "sample" for raw ADC data, or "bin".`;
    throw new SlowtimeError("INVALID_RADAR", detail);
  }
}

/** The numbers of a frame in the order of `axes`, slowest first. */
function arrange(
  raw: RawFrame,
  radar: Radar,
  axes: Axis[],
): { shape: number[]; values: Float32Array } {
  const { rxCount, chirpCount, sampleCount } = raw;
  const { window, rangeOversampling = 1, swapIq } = radar.settings.input;
  const binCount = Math.round(sampleCount * rangeOversampling);
  const isRaw = axes.includes("sample");
  const { samples } = isRaw
    ? raw
    : new RangePlan(sampleCount, window, binCount).compressAndScan(raw).cube;
  const lengths = { ...axisLengths(radar, axes), sample: sampleCount, bin: binCount };
  const shape = axes.map((axis) => lengths[axis] ?? 1);

  const [chirp, rx] = isRaw ? [2 * rxCount * sampleCount, 2 * sampleCount] : [2, 2 * chirpCount];
  const loop = chirp * (lengths.tx ?? 1);
  const strides = { chirp, tx: chirp, loop, rx, sample: 2, bin: rxCount * rx, iq: 1, frame: 0 };
  const offsetOf = (axis: Axis, i: number): number =>
    axis === "channel" ? Math.floor(i / rxCount) * chirp + (i % rxCount) * rx : i * strides[axis];
  const offsets = axes.map((axis, d) => new Int32Array(shape[d]).map((_, i) => offsetOf(axis, i)));

  const values = new Float32Array(product(shape));
  const swap = Number(swapIq);
  let at = 0;
  const copy = (depth: number, start: number): void => {
    for (const offset of offsets[depth]) {
      if (depth + 1 < offsets.length) copy(depth + 1, start + offset);
      else values[at++] = samples[(start + offset) ^ swap];
    }
  };
  copy(0, 0);
  return { shape, values };
}

function toCapture(raw: RawFrame, radar: Radar, order: LaneOrder): Uint8Array {
  checkChirpShape(order, raw);
  const axes: Axis[] = ["chirp", "rx", "sample"];
  const { values } = arrange(raw, radar, raw.isReal ? axes : [...axes, "iq"]);
  const positions = chirpPositions(order, raw);
  const lanes = order === "dca1000-4lane" ? LANE_COUNT : raw.rxCount;
  const chirpLength = (positions.length / raw.rxCount) * lanes;
  const stored = new Float32Array(raw.chirpCount * chirpLength);
  for (let start = 0, from = 0; start < stored.length; start += chirpLength) {
    for (const position of positions) stored[start + position] = values[from++];
  }
  return toInt16(stored);
}

/** As a 16-bit ADC would: rounded, and clipped. */
function toInt16(values: Float32Array): Uint8Array {
  const counts = new Int16Array(values.length);
  for (let i = 0; i < counts.length; i++) counts[i] = clamp(Math.round(values[i]), -32768, 32767);
  return new Uint8Array(counts.buffer);
}
