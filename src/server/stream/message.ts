// Splits a client's message into a header and data. Only the header is parsed on the event loop.
import { SlowtimeError } from "../../contract/errors.js";
import { LIMITS } from "../../contract/limits.js";
import { BinaryFrameHeader, FrameMessage } from "../../contract/stream.js";
import { isObject, parse } from "../../contract/validation.js";
import { nameFrame, salvageHeader, type NamedHeader } from "../../pipeline/header.js";
import { NPY_MAGIC } from "../../formats/files/npy.js";
import { parseJson } from "../../runtime/json-text.js";
import { checkUploadSize } from "../upload.js";

const MAX_HEADER_BYTES = 4096;
/** A message up to this size is parsed whole, if need be, to say exactly what is wrong with it. */
const MAX_PARSED_BYTES = 64 * 1024;

/** With room to spare, so that a frame just past the limit gets an error and not a closed socket. */
export const MAX_MESSAGE_BYTES = LIMITS.frameBytes + 8 * 2 ** 20;

export interface ReadFrame {
  header: NamedHeader;
  data: Uint8Array;
  isJson: boolean;
}

export interface RefusedFrame {
  /** As far as it could be read. */
  header?: NamedHeader;
  error: unknown;
}

interface Split {
  fields: unknown;
  data: Uint8Array;
}

export function readMessage(message: Buffer, isBinary: boolean): ReadFrame | RefusedFrame {
  let split: Split | undefined;
  let header: NamedHeader | undefined;
  try {
    split = isBinary ? splitBinary(message) : splitText(message);
    header = nameFrame(
      isBinary
        ? parse(BinaryFrameHeader, split.fields, "header")
        : parse(FrameMessage, split.fields, "message"),
    );
    checkUploadSize(split.data.length, !isBinary);
    return { header, data: split.data, isJson: !isBinary };
  } catch (error) {
    return { header: header ?? salvageHeader(split?.fields), error };
  }
}

function splitBinary(message: Buffer): Split {
  if (message.toString("latin1", 0, NPY_MAGIC.length) === NPY_MAGIC)
    return { fields: {}, data: message };
  const length = message.length >= 4 ? message.readUInt32LE(0) : Infinity;
  if (length > Math.min(MAX_HEADER_BYTES, message.length - 4)) {
    throw new SlowtimeError(
      "INVALID_MESSAGE",
      `The binary message of ${message.length} bytes begins with ${message.toString("hex", 0, 4) || "nothing"}, ` +
        `which is neither .npy nor the length of a header of up to ${MAX_HEADER_BYTES} bytes. ` +
        `Send a little-endian uint32 length, that many bytes of JSON, and then the data.`,
    );
  }
  const fields = length === 0 ? {} : parseJson(message.subarray(4, 4 + length), "The header");
  return { fields, data: message.subarray(4 + length) };
}

/**
 * Cuts out the value of `data`, which ends at its first closing brace, and puts an empty frame in
 * its place. The pattern cannot match inside a string, where quotes are escaped.
 */
function splitText(message: Buffer): Split {
  const key = /[{,]\s*"data"\s*:\s*\{/.exec(message.toString("latin1", 0, MAX_HEADER_BYTES));
  const start = key === null ? 0 : key.index + key[0].length - 1;
  const end = key === null ? 0 : message.indexOf("}", start) + 1;
  if (end > 0 && message.length - end <= MAX_HEADER_BYTES) {
    const rest = [
      message.subarray(0, start),
      Buffer.from('{"re":[],"im":[]}'),
      message.subarray(end),
    ];
    try {
      return {
        fields: JSON.parse(Buffer.concat(rest).toString()),
        data: message.subarray(start, end),
      };
    } catch {
      // The whole message shows where the fault is.
    }
  }
  if (message.length <= MAX_PARSED_BYTES) {
    const fields = parseJson(message, "The message");
    return { fields, data: Buffer.from(JSON.stringify((isObject(fields) && fields.data) || null)) };
  }
  throw new SlowtimeError(
    "INVALID_MESSAGE",
    `The text message is not JSON of the form {"type": "frame", "data": {"re": […], "im": […]}} ` +
      `with up to ${MAX_HEADER_BYTES} bytes besides its data. Send that, or the frame as binary.`,
  );
}
