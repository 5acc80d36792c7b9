import { SlowtimeError } from "../../contract/errors.js";
import { Axis, checkInput } from "../../contract/input.js";
import { LIMITS } from "../../contract/limits.js";
import type { Warning } from "../../contract/warnings.js";
import type { Allocate } from "../../math/floats.js";
import type { Radar } from "../../radar/radar.js";
import { binCountOf } from "../../signal/range-compression.js";
import { damaged } from "../files/bytes.js";
import type { LaneOrder } from "../files/lanes.js";
import type { Numbers } from "../files/numbers.js";
import { product, stridesOf, type Contents, type StoredArray } from "../files/stored-array.js";
import { chooseArray } from "./choose-array.js";
import type { FrameSamples } from "./decoding.js";
import { gather, viewInPlace, type Strides } from "./gather.js";
import type { Layout } from "./layout.js";

/** Frames that are interleaved in a file are read together, about this many elements at a time. */
const BATCH_ELEMENTS = 1 << 21;

interface Batch {
  start: number;
  values: Numbers;
  strides: Strides;
}

/** Reads the frames of the array in a file that fits a radar. */
export class FrameReader {
  readonly frameCount: number;
  /** Of the whole file. */
  readonly warnings: Warning[];
  readonly #radar: Radar;
  readonly #array: StoredArray;
  readonly #layout: Layout;
  readonly #laneOrder?: LaneOrder;
  readonly #framesPerBatch: number;
  readonly #isRaw: boolean;
  #batch?: Batch;

  constructor(contents: Contents, radar: Radar) {
    const { input } = radar.settings;
    // `format` says nothing about a file with a header, so the other fields must agree without it.
    if (contents.axes === undefined) checkInput({ ...input, format: undefined });
    const axes = contents.axes ?? input.axes;
    const { array, layout } = chooseArray(contents.variables, axes, radar);
    [this.#radar, this.#array, this.#layout] = [radar, array, layout];
    this.#laneOrder = contents.laneOrder;

    this.#isRaw = axes.includes("sample");
    const rangeLength = this.#length(this.#isRaw ? "sample" : "bin");
    checkBinCount(binCountOf(rangeLength, input.real), radar);

    const declared = this.#length("frame");
    const frameElements = product(array.shape) / declared;
    const areFramesApart =
      declared === 1 || stridesOf(array)[layout.indexOf("frame")] === frameElements;
    this.#framesPerBatch = areFramesApart ? 1 : Math.ceil(BATCH_ELEMENTS / frameElements);
    const whole = countWholeFrames(array, declared, areFramesApart);
    this.frameCount = whole.frameCount;
    this.warnings = [...(contents.warnings ?? []), ...whole.warnings];
    this.#batchOf(0); // Until data is read, the count of frames rests on a header's word.
  }

  /** @param allocate Gives the memory of a frame that is a cube already. */
  read(frame: number, allocate?: Allocate): FrameSamples {
    const { rxCount, chirpCount, settings } = this.#radar;
    const { start, values, strides } = this.#batchOf(frame);
    const first = (frame - start) * strides.frame;
    const rxs = offsets(rxCount, (rx) => first + rx * (strides.rx + strides.channel));
    const slots = this.#chirpsPerLoop();
    const slotStride = strides.tx + rxCount * strides.channel;
    const chirps = offsets(
      chirpCount,
      (n) => n * strides.chirp + Math.floor(n / slots) * strides.loop + (n % slots) * slotStride,
    );

    if (!this.#isRaw) {
      const bins = offsets(this.#length("bin"), (bin) => bin * strides.bin);
      const samples = gather(values, [bins, rxs, chirps], strides.iq, settings.input, allocate);
      const cube = { binCount: bins.length, rxCount, chirpCount, samples };
      return { cube, warnings: [] };
    }

    const sampleCount = this.#length("sample");
    const times = offsets(sampleCount, (n) => n * strides.sample);
    const place = [values, [chirps, rxs, times], strides.iq, settings.input] as const;
    const samples = viewInPlace(...place) ?? gather(...place);
    const raw = { chirpCount, rxCount, sampleCount, isReal: settings.input.real, samples };
    const loopLag = sampleCount === this.#length("loop") ? slots : undefined;
    return { raw, laneOrder: this.#laneOrder, loopLag, warnings: [] };
  }

  #length(axis: Axis): number {
    return this.#array.shape[this.#layout.indexOf(axis)] ?? 1;
  }

  #chirpsPerLoop(): number {
    return this.#radar.chirpCount / this.#length("loop");
  }

  #batchOf(frame: number): Batch {
    const start = frame - (frame % this.#framesPerBatch);
    if (this.#batch?.start === start) return this.#batch;
    const array = this.#array;
    const dimension = this.#layout.indexOf("frame");
    const count = Math.min(this.#framesPerBatch, this.frameCount - start);
    const values = array.read(dimension < 0 ? undefined : { dimension, start, count });

    const shape = array.shape.map((length, i) => (i === dimension ? count : length));
    const elementStrides = stridesOf({ shape, isColumnMajor: array.isColumnMajor });
    const strideOf = (axis: Axis): number =>
      (elementStrides[this.#layout.indexOf(axis)] ?? 0) * (array.isComplex ? 2 : 1);
    const strides = Object.fromEntries(Axis.enum.map((axis) => [axis, strideOf(axis)])) as Strides;
    if (array.isComplex) strides.iq = 1;
    return (this.#batch = { start, values, strides });
  }
}

/** A file that ends early still has its first frames, unless they are interleaved with the rest. */
function countWholeFrames(
  { shape, cutAfter }: StoredArray,
  declared: number,
  areFramesApart: boolean,
): { frameCount: number; warnings: Warning[] } {
  if (cutAfter === undefined) return { frameCount: declared, warnings: [] };
  const frameElements = product(shape) / declared;
  const frameCount = areFramesApart ? Math.floor(cutAfter / frameElements) : 0;
  const cut = `The file ends after ${cutAfter} of the array's ${product(shape)} elements`;
  if (frameCount === 0) throw damaged(`${cut}, so it is cut short of one whole frame.`);
  const message =
    `${cut}. That makes ${frameCount} of ${declared} frames, ` +
    `with ${cutAfter % frameElements} elements left over.`;
  return { frameCount, warnings: [{ code: "LEFTOVER_DATA", message }] };
}

function offsets(length: number, offsetOf: (index: number) => number): Int32Array {
  return new Int32Array(length).map((_, index) => offsetOf(index));
}

/** The limit counts a cube in single precision, whatever type it was stored in. */
export function maxBinCount({ rxCount, chirpCount }: Radar): number {
  return Math.min(LIMITS.rangeBins, Math.floor(LIMITS.frameBytes / (8 * rxCount * chirpCount)));
}

export function checkBinCount(binCount: number, radar: Radar): void {
  if (binCount <= maxBinCount(radar)) return;
  throw new SlowtimeError(
    "LIMIT_EXCEEDED",
    `A frame of ${binCount} range bins is past the limit of ${LIMITS.rangeBins} bins and ` +
      `${LIMITS.frameBytes} bytes. Keep to ${maxBinCount(radar)} for this radar, or check input.axes.`,
  );
}
