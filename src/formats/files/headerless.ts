// Bytes with no header: plain complex64 or int16, and DCA1000 captures.
import { SlowtimeError } from "../../contract/errors.js";
import type { Axis, InputSettings } from "../../contract/input.js";
import type { Warning } from "../../contract/warnings.js";
import { indices } from "../../math/scalar.js";
import type { Radar } from "../../radar/radar.js";
import { axisLengths } from "../samples/layout.js";
import { unsupported, type ByteSource } from "./bytes.js";
import { chirpPositions, LANE_COUNT, type ChirpShape, type LaneOrder } from "./lanes.js";
import { bytesOf, decodeNumbers, type Numbers } from "./numbers.js";
import { hasPacketHeaders, reassemble } from "./packets.js";
import { product, readSlab, type Contents, type Slab } from "./stored-array.js";

export function readHeaderless(
  source: ByteSource,
  format: NonNullable<InputSettings["format"]>,
  radar: Radar,
): Contents {
  const isPlain = format === "complex64" || format === "int16";
  return isPlain ? readPlain(source, format, radar) : readCapture(source, format, radar);
}

/** Without an `iq` axis, each I is followed by its Q. */
function readPlain(source: ByteSource, format: "complex64" | "int16", radar: Radar): Contents {
  const { axes: given, samples = 1, real } = radar.settings.input;
  const axes: Axis[] = given.includes("frame") ? given : ["frame", ...given];
  const type = format === "complex64" ? "f4" : "i2";
  const isComplex = !real && !axes.includes("iq");
  const elementBytes = bytesOf(type) * (isComplex ? 2 : 1);
  const lengths = { ...axisLengths(radar, axes), frame: 1, bin: samples, sample: samples };
  const shape = axes.map((axis) => lengths[axis] ?? 1);

  const { frameCount, warnings } = countFrames(source, product(shape) * elementBytes, radar);
  if (axes[0] !== "frame" && warnings.length > 0) {
    const detail = `${warnings[0].message} Unless "frame" is the first axis, every byte is needed.`;
    throw new SlowtimeError("SHAPE_MISMATCH", detail);
  }
  shape[axes.indexOf("frame")] = frameCount;
  const array = { name: "", shape, isColumnMajor: false, isComplex };
  const read = (slab?: Slab): Numbers =>
    decodeNumbers(readSlab(source, array, elementBytes, slab), type);
  return { variables: [{ ...array, read }], warnings, axes, laneOrder: "int16" };
}

function readCapture(source: ByteSource, order: LaneOrder, radar: Radar): Contents {
  const { rxCount, chirpCount } = radar;
  const { samples: sampleCount = 1, real: isReal } = radar.settings.input;
  const chirp = { rxCount, sampleCount, isReal };
  checkChirpShape(order, chirp);
  const isFourLane = order === "dca1000-4lane";
  const chirpValues = (isFourLane ? LANE_COUNT : rxCount) * sampleCount * (isReal ? 1 : 2);
  const frameBytes = 2 * chirpValues * chirpCount;
  const { stream, warnings: lost } = hasPacketHeaders(source)
    ? reassemble(source, 2 * chirpValues, frameBytes)
    : { stream: source, warnings: [] };
  const { frameCount, warnings } = countFrames(stream, frameBytes, radar);

  const read = (slab?: Slab): Numbers => {
    const { start = 0, count = frameCount } = slab ?? {};
    const stored = decodeNumbers(stream.read(start * frameBytes, count * frameBytes), "i2");
    const lanes = isFourLane ? usedLanes(stored, rxCount) : undefined;
    const positions = chirpPositions(order, chirp, lanes);
    const values = new Int16Array(count * chirpCount * positions.length);
    for (let at = 0, from = 0; at < values.length; from += chirpValues) {
      for (let i = 0; i < positions.length; i++) values[at++] = stored[from + positions[i]];
    }
    return values;
  };
  const shape = [frameCount, chirpCount, rxCount, sampleCount];
  return {
    variables: [{ name: "", shape, isColumnMajor: false, isComplex: !isReal, read }],
    warnings: [...lost, ...warnings],
    axes: ["frame", "chirp", "rx", "sample"],
    laneOrder: order,
  };
}

export function checkChirpShape(
  order: LaneOrder,
  { rxCount, sampleCount, isReal }: ChirpShape,
): void {
  if (order === "dca1000-4lane" && rxCount > LANE_COUNT) {
    throw unsupported(
      `A four-lane capture holds up to 4 RX, but the radar has ${rxCount}. Save a cascade as .npy.`,
    );
  }
  if (order === "dca1000-2lane" && !isReal && (rxCount * sampleCount) % 2 === 1) {
    throw unsupported(
      `Two lanes carry samples in pairs, but ${rxCount} RX of ${sampleCount} samples make an ` +
        `odd number. Check input.samples.`,
    );
  }
}

/** The lanes that carry the receivers, in order. A lane that is not in use holds only zeros. */
function usedLanes(stored: Numbers, rxCount: number): number[] {
  const live = indices(LANE_COUNT).filter((lane) => {
    for (let i = lane; i < stored.length; i += LANE_COUNT) if (stored[i] !== 0) return true;
    return false;
  });
  if (live.length === rxCount) return live;
  if (live.every((lane) => lane < rxCount)) return indices(rxCount);
  throw new SlowtimeError(
    "SHAPE_MISMATCH",
    `Lanes ${live.join(", ")} of the capture carry data, but the radar has ${rxCount} RX. List ` +
      `each enabled RX in rxPositionsLambda, or try input.format "dca1000-2lane".`,
  );
}

function countFrames(
  { size }: ByteSource,
  frameBytes: number,
  { rxCount, chirpCount, settings: { input } }: Radar,
): { frameCount: number; warnings: Warning[] } {
  const [frameCount, leftover] = [Math.floor(size / frameBytes), size % frameBytes];
  const frame =
    `a frame has ${frameBytes} bytes: ${chirpCount} chirps, ${rxCount} RX and ` +
    `${input.samples ?? 1} ${input.real ? "real" : "complex"} samples as ${input.format}`;
  const advice = "Either the capture was cut short, or one of those numbers is wrong.";
  if (frameCount === 0) {
    throw new SlowtimeError(
      "SHAPE_MISMATCH",
      `The data has ${size} bytes, but ${frame}. ${advice}`,
    );
  }
  const whole = frameCount === 1 ? "1 whole frame" : `${frameCount} whole frames`;
  const message = `${leftover} bytes are left over after ${whole}, since ${frame}. ${advice}`;
  return { frameCount, warnings: leftover > 0 ? [{ code: "LEFTOVER_DATA", message }] : [] };
}
