import { basename } from "node:path";
import { naming, SlowtimeError } from "../contract/errors.js";
import type { Warning } from "../contract/warnings.js";
import { sum } from "../math/scalar.js";
import type { Radar } from "../radar/radar.js";
import { unsupported } from "./files/bytes.js";
import { listPieces, openFiles, type Piece } from "./files/pieces.js";
import { decodeSamples, type DecodedFrame, type FrameSamples } from "./samples/decoding.js";
import { FrameReader } from "./samples/frame-reader.js";
import { isMcap } from "./sessions/records.js";

export interface Recording<Frame = DecodedFrame> {
  readonly frameCount: number;
  /** Of the whole file, such as `LEFTOVER_DATA`. */
  readonly warnings: Warning[];
  readFrame(index: number): Promise<Frame>;
  close(): Promise<void>;
}

type SampleRecording = Recording<FrameSamples>;

/**
 * Opens a file of any number of frames, several files that make one capture, or the folder of a
 * cascade's capture. Unless a file is compressed, memory does not grow with it.
 */
export async function openRecording(
  path: string | readonly string[],
  radar: Radar,
): Promise<Recording> {
  const recording = await openSamples(path, radar);
  return {
    ...recording,
    readFrame: async (index) => decodeSamples(radar, await recording.readFrame(index)),
  };
}

/** The same recording, whose frames are yet to be decoded. */
export async function openSamples(
  path: string | readonly string[],
  radar: Radar,
): Promise<SampleRecording> {
  const pieces = await listPieces(typeof path === "string" ? [path] : path, radar);
  return pieces.length === 1 ? openPiece(pieces[0], radar) : openInTurn(pieces, radar);
}

async function openPiece(piece: Piece, radar: Radar): Promise<SampleRecording> {
  const { sources, close } = await openFiles(piece.paths);
  try {
    if (sources.some(isMcap)) {
      throw unsupported(
        "An MCAP file holds a session or results, not one radar's samples. Only `slowtime " +
          "estimate` and `slowtime replay` read a session.",
      );
    }
    const contents = await piece.read(sources);
    const reader = new FrameReader(contents, radar);
    const { frameCount } = reader;
    return {
      frameCount,
      warnings: [...reader.warnings, ...(contents.assumptions ?? [])],
      readFrame: (index) =>
        new Promise((resolve) => resolve(reader.read(checkIndex(index, frameCount)))),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** One piece is open at a time, so a thousand files cost no more than one. */
async function openInTurn(pieces: Piece[], radar: Radar): Promise<SampleRecording> {
  let current: { index: number; recording: SampleRecording } | undefined;
  const nameOf = (index: number): string => basename(pieces[index].paths[0]);
  const turnTo = async (index: number): Promise<SampleRecording> => {
    if (current?.index === index) return current.recording;
    await current?.recording.close();
    current = undefined;
    const recording = await naming(nameOf(index), () => openPiece(pieces[index], radar));
    current = { index, recording };
    return recording;
  };

  const counts: number[] = [];
  const warnings: Warning[] = [];
  for (const index of pieces.keys()) {
    const recording = await turnTo(index);
    counts.push(recording.frameCount);
    for (const warning of recording.warnings) {
      warnings.push({ ...warning, message: `${nameOf(index)}: ${warning.message}` });
    }
  }
  const frameCount = sum(counts);
  const read = async (frame: number): Promise<FrameSamples> => {
    let [index, rest] = [0, checkIndex(frame, frameCount)];
    while (rest >= counts[index]) rest -= counts[index++];
    return (await turnTo(index)).readFrame(rest);
  };
  let latest: Promise<unknown> = Promise.resolve();
  const inTurn = <Result>(work: () => Promise<Result>): Promise<Result> => {
    const result = latest.then(work);
    latest = result.catch(() => {});
    return result;
  };
  return {
    frameCount,
    warnings,
    readFrame: (frame) => inTurn(() => read(frame)),
    close: () => inTurn(async () => current?.recording.close()),
  };
}

function checkIndex(index: number, frameCount: number): number {
  if (Number.isInteger(index) && index >= 0 && index < frameCount) return index;
  throw new SlowtimeError(
    "NOT_FOUND",
    `The recording has no frame ${index}. Its frames are 0 … ${frameCount - 1}.`,
  );
}
