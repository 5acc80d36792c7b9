// Has workers decode a frame straight into shared memory, where the later stages read it.
import { isRawInput } from "../../contract/input.js";
import { memorySource } from "../../formats/files/bytes.js";
import { isNpy } from "../../formats/files/npy.js";
import {
  decodeSamples,
  type DecodedFrame,
  type FrameSamples,
} from "../../formats/samples/decoding.js";
import { precisionOf, type Floats } from "../../math/floats.js";
import { indices } from "../../math/scalar.js";
import { viewData } from "../../pipeline/decode.js";
import { hasDelays } from "../../radar/delays.js";
import type { Radar } from "../../radar/radar.js";
import { cubeBytesOf } from "../../signal/range-compression.js";
import { copyInto, type Arena, type Memory } from "../admission/arena.js";
import { CubeSizes } from "./cube-sizes.js";
import type { Executor, Job } from "./executor.js";
import { packRadar } from "./packed-radar.js";
import type { EncodedFrame, Team, TooLarge } from "./tasks/decoding.js";

/** A thread takes about a millisecond over so much. Less is not worth waking another for. */
const MIN_BYTES_PER_THREAD = 2 ** 19;

type Source = EncodedFrame | FrameSamples;

/** Await it before `work` ends. */
export type DecodeOwn = (radar: Radar, source: Source) => Promise<DecodedFrame>;

export interface SharedFrame {
  decoded: DecodedFrame;
  /** Absent for a cube that is a view of the source. */
  memory?: Memory;
}

export class FrameDecoder {
  readonly #executor: Executor;
  readonly #arena: Arena;
  readonly #lentSizes = new CubeSizes();

  constructor(executor: Executor, arena: Arena) {
    this.#executor = executor;
    this.#arena = arena;
  }

  /** @param roomBytes What the cube is expected to take at most. Only decoding tells its size. */
  async decode(
    radar: Radar,
    source: Source,
    roomBytes: number,
    job?: Job,
  ): Promise<SharedFrame | TooLarge> {
    const room = this.#arena.take(roomBytes);
    const wanted = Math.floor(dividedBytes(radar, source) / MIN_BYTES_PER_THREAD);
    const taskCount = Math.max(1, Math.min(wanted, this.#executor.idleThreads));
    const { team, free } = taskCount > 1 ? this.#createTeam(radar) : {};
    const order = { radar: packRadar(radar), source, room: room.bytes, team };
    // All must have ended before their memory is freed.
    const ends = await Promise.allSettled(
      indices(taskCount).map((i) =>
        this.#executor.run("decode", { ...order, isHelper: i > 0 }, job),
      ),
    );
    free?.();
    const failure = ends.find((end) => end.status === "rejected");
    if (failure !== undefined) {
      room.free();
      throw failure.reason;
    }
    const [outcome] = ends.flatMap((end) => (end.status === "fulfilled" && end.value) || []);
    if ("decoded" in outcome && outcome.usedBytes > 0) {
      return { decoded: outcome.decoded, memory: room.shrink(outcome.usedBytes) };
    }
    room.free();
    return outcome;
  }

  /** Lends `work` a `decode` for sources in this thread's own memory. Its frames end with `work`. */
  async lend<Result>(work: (decode: DecodeOwn) => Promise<Result>): Promise<Result> {
    const frees: (() => void)[] = [];
    const share = <View extends Floats | Uint8Array>(view: View): View => {
      const { bytes, free } = this.#arena.take(view.byteLength);
      frees.push(free);
      copyInto(bytes, new Uint8Array(view.buffer, view.byteOffset, view.byteLength), 0);
      const Like = view instanceof Uint8Array ? Uint8Array : precisionOf(view);
      return new Like(bytes.buffer as ArrayBuffer, bytes.byteOffset, view.length) as View;
    };
    const onWorkers = async (
      radar: Radar,
      source: Source,
      roomBytes: number,
    ): Promise<DecodedFrame> => {
      const outcome = await this.decode(radar, source, roomBytes);
      if ("neededBytes" in outcome) return onWorkers(radar, source, outcome.neededBytes);
      if (outcome.memory) frees.push(outcome.memory.free);
      return outcome.decoded;
    };
    try {
      return await work(async (radar, own) => {
        if ("bytes" in own) {
          const source = { ...own, bytes: share(own.bytes) };
          const view =
            own.isJson || own.isPart ? undefined : viewData(radar, own.header, source.bytes);
          if (view !== undefined) return view;
          const uploadBytes = own.bytes.length;
          const decoded = await onWorkers(
            radar,
            source,
            this.#lentSizes.expectedBytes(uploadBytes),
          );
          this.#lentSizes.note(uploadBytes, decoded.cube.samples.byteLength);
          return decoded;
        }
        if ("raw" in own) {
          const raw = { ...own.raw, samples: share(own.raw.samples) };
          return onWorkers(radar, { ...own, raw }, cubeBytesOf(raw));
        }
        const source = { ...own, cube: { ...own.cube, samples: share(own.cube.samples) } };
        return hasDelays(radar) ? onWorkers(radar, source, 0) : decodeSamples(radar, source);
      });
    } finally {
      for (const free of frees) free();
    }
  }

  #createTeam({ rxCount, chirpCount }: Radar): { team?: Team; free?: () => void } {
    const length = 2 * rxCount * chirpCount;
    const { bytes, free } = this.#arena.take(8 * length + 8);
    const extremes = new Float64Array(bytes.buffer, bytes.byteOffset, length);
    const counts = new Int32Array(bytes.buffer, bytes.byteOffset + 8 * length, 2).fill(0);
    return { team: { extremes, counts }, free };
  }
}

/** The raw samples that several threads can each read at little cost. None would unpack a file. */
function dividedBytes({ settings }: Radar, source: Source): number {
  if (!("bytes" in source)) return "raw" in source ? source.raw.samples.byteLength : 0;
  const { header, bytes } = source;
  const isRaw = isRawInput(settings.input) && !header.rangeCompressed;
  return isRaw && isNpy(memorySource(bytes)) ? bytes.length : 0;
}
