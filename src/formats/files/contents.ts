// Tells a file's format by its first bytes, and hands it to its reader.
import { SlowtimeError } from "../../contract/errors.js";
import { FrameData } from "../../contract/frames.js";
import { LIMITS } from "../../contract/limits.js";
import { parse } from "../../contract/validation.js";
import type { Radar } from "../../radar/radar.js";
import { readCapture } from "../dca1000/capture.js";
import { isPcap } from "../dca1000/pcap.js";
import { parseJsonFile } from "../text.js";
import { readStart, unsupported, type ByteSource } from "./bytes.js";
import { readPlain } from "./headerless.js";
import { Inflater } from "./inflater.js";
import { readJsonFrame } from "./json-frame.js";
import { readMat } from "./mat.js";
import { isNpy, readNpy } from "./npy.js";
import { readNpz } from "./npz.js";
import type { Contents } from "./stored-array.js";

/** An archive with members, and an empty one. */
const ZIP_MAGICS = ["PK\x03\x04", "PK\x05\x06"];
/** A MAT-file's header ends in its version and "MI", as two 16-bit words in either byte order. */
const MAT_MARKS = ["\0\x01IM", "\x01\0MI"];
const MAT_HDF5_MARKS = ["\0\x02IM", "\x02\0MI"];

const SAVE_AS_V7 = "Save it with save -v7.";

/** Formats that would pass for headerless samples, if they were not refused. */
const REFUSALS: [magic: string, detail: string][] = [
  ["\x89HDF\r\n", "The file is plain HDF5, not MAT v7.3. Save the array as .npy or .mat."],
  ["# Created by Octave", `The file is in Octave's text format. ${SAVE_AS_V7}`],
  ["Octave-1-", `The file is in Octave's binary format. ${SAVE_AS_V7}`],
  ["\x1f\x8b\x08", "The file is compressed with gzip. Unpack it first."],
];

type Reader = (radar: Radar, maxUnpackedBytes: number) => Contents | Promise<Contents>;

/** @param maxUnpackedBytes The most that a compressed file may expand to. */
export async function readContents(
  source: ByteSource,
  radar: Radar,
  maxUnpackedBytes: number,
): Promise<Contents> {
  if (source.size === 0)
    throw new SlowtimeError("INVALID_FILE", "The data is empty. Send one frame.");
  const read = arrayReaderOf(source);
  if (read !== undefined) return read(radar, maxUnpackedBytes);

  const { format } = radar.settings.input;
  if (format === "dca1000-2lane" || format === "dca1000-4lane") {
    return readCapture(source, format, radar);
  }
  if (isPcap(source)) {
    throw unsupported(
      `The file is a pcap network capture. For a DCA1000's stream, set input.format ` +
        `("dca1000-2lane" or "dca1000-4lane") and input.samples.`,
    );
  }
  if (format !== undefined) return readPlain(source, format, radar);
  throw unsupported(
    "The data is not .npy, .npz, .mat or JSON. For bytes with no header, set input.format " +
      `("complex64", "int16", "dca1000-2lane" or "dca1000-4lane") and input.samples.`,
  );
}

/** Whether a file states its own shape, and so cannot be a piece of a longer stream. */
export const holdsArrays = (source: ByteSource): boolean => arrayReaderOf(source) !== undefined;

function arrayReaderOf(source: ByteSource): Reader | undefined {
  const bytes = readStart(source, 128);
  const start = bytes.toString("latin1");
  if (isNpy(source)) return () => readNpy(source);
  if (ZIP_MAGICS.includes(start.slice(0, 4))) return (_, max) => readNpz(source, new Inflater(max));
  if (MAT_HDF5_MARKS.includes(start.slice(124))) {
    return async (_, max) => (await import("./mat-hdf5.js")).readMatHdf5(source, max);
  }
  if (start.startsWith("MATLAB") || MAT_MARKS.includes(start.slice(124))) {
    return ({ settings }, max) => readMat(source, new Inflater(max), settings.input.variable);
  }
  if (/^\W*\{\s*"\w+"\s*:/.test(start.replaceAll("\0", ""))) {
    return ({ settings }) => readJson(source, settings.input.real);
  }
  const refusal = REFUSALS.find(([magic]) => start.startsWith(magic));
  if (refusal !== undefined) throw unsupported(refusal[1]);
  if (isMatV4(bytes)) throw unsupported(`The file is MAT v4, which is not read. ${SAVE_AS_V7}`);
  return undefined;
}

function readJson(source: ByteSource, isReal: boolean): Contents {
  if (source.size > LIMITS.jsonBytes) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `${source.size} bytes of JSON are past the limit of ${LIMITS.jsonBytes}. Use .npy.`,
    );
  }
  const value = parseJsonFile(source.read(0, source.size), "The data");
  return readJsonFrame(parse(FrameData, value, "data"), isReal);
}

/** Version 4 has no magic: five integers (type, rows, columns, complex, name length), then a name. */
function isMatV4(bytes: Buffer): boolean {
  const name = /^[A-Za-z]\w*\0/.exec(bytes.toString("latin1", 20));
  if (name === null) return false;
  const isHeader = (read: (at: number) => number): boolean =>
    read(0) < 5000 && read(12) <= 1 && read(16) === name[0].length;
  return isHeader((at) => bytes.readUInt32LE(at)) || isHeader((at) => bytes.readUInt32BE(at));
}
