import { FrameData, type FrameHeader } from "../../../contract/frames.js";
import { parse } from "../../../contract/validation.js";
import {
  decodeSamples,
  RawDecoding,
  type DecodedFrame,
  type FrameSamples,
  type RawSamples,
} from "../../../formats/samples/decoding.js";
import type { Allocate } from "../../../math/floats.js";
import { checkSamples } from "../../../pipeline/checks.js";
import { inputRadar, readData, viewData } from "../../../pipeline/decode.js";
import type { Radar } from "../../../radar/radar.js";
import { parseJson } from "../../json-text.js";
import type { PackedRadar } from "../packed-radar.js";
import { radarOf } from "./plans.js";

export interface EncodedFrame {
  header: FrameHeader;
  bytes: Uint8Array;
  /** Or else the bytes of a file. */
  isJson: boolean;
  /** A part is answered before it is estimated, so its samples are checked here. */
  isPart: boolean;
}

/** Shared memory, by which tasks with the same input divide a raw frame's tiles. */
export interface Team {
  /** How many tiles have been claimed, and how many are done. Zeros at first. */
  counts: Int32Array;
  extremes: Float64Array;
}

export interface DecodeOrder {
  radar: PackedRadar;
  source: EncodedFrame | FrameSamples;
  /** Shared memory, whose start takes the cube. */
  room: Uint8Array;
  team?: Team;
  /** It only helps with the tiles, and leaves any other frame alone. */
  isHelper?: boolean;
}

export interface Decoded {
  decoded: DecodedFrame;
  /** How much of the room the cube takes. With 0 it is a view of the source. */
  usedBytes: number;
}

/**
 * The cube does not fit the room. Memory of its own would be copied for each later stage, and then
 * wait for a garbage collection in each of their threads.
 */
export interface TooLarge {
  neededBytes: number;
}

class NoRoom extends Error {}

/** Of a team's tasks, only the one that ends the last tile returns the frame. */
export async function decode(order: DecodeOrder): Promise<Decoded | TooLarge | undefined> {
  let usedBytes = 0;
  const allocate: Allocate = (byteLength) => {
    usedBytes = byteLength;
    if (byteLength > order.room.length) throw new NoRoom();
    return order.room.subarray(0, byteLength);
  };
  try {
    const decoded = await decodeSource(order, allocate);
    return decoded && { decoded, usedBytes };
  } catch (error) {
    if (error instanceof NoRoom) return { neededBytes: usedBytes };
    throw error;
  }
}

async function decodeSource(
  order: DecodeOrder,
  allocate: Allocate,
): Promise<DecodedFrame | undefined> {
  const { source } = order;
  const radar = radarOf(order.radar);
  if (!("bytes" in source)) return decodeShare(radar, source, order, allocate);

  const { header, bytes, isJson, isPart } = source;
  const data = isJson ? parse(FrameData, parseJson(bytes, "The data"), "data") : bytes;
  const decoded =
    (isJson ? undefined : viewData(radar, header, bytes)) ??
    decodeShare(
      inputRadar(radar, header),
      await readData(radar, header, data, allocate),
      order,
      allocate,
    );
  if (decoded === undefined) return undefined;
  if (isPart) checkSamples(radar, { firstRangeBin: header.firstRangeBin ?? 0, cube: decoded.cube });
  return decoded;
}

function decodeShare(
  radar: Radar,
  frame: FrameSamples,
  { team, isHelper }: DecodeOrder,
  allocate: Allocate,
): DecodedFrame | undefined {
  if (team && "raw" in frame) return decodeTiles(radar, frame, team, allocate);
  return isHelper ? undefined : decodeSamples(radar, frame, allocate);
}

function decodeTiles(
  radar: Radar,
  frame: RawSamples,
  { counts, extremes }: Team,
  allocate: Allocate,
): DecodedFrame | undefined {
  const decoding = new RawDecoding(radar, frame, allocate, extremes);
  const { tiles } = decoding;
  for (let i = Atomics.add(counts, 0, 1); i < tiles.length; i = Atomics.add(counts, 0, 1)) {
    decoding.compress(tiles[i]);
    if (Atomics.add(counts, 1, 1) === tiles.length - 1) return decoding.finish();
  }
  return undefined;
}
