// NumPy's .npy, versions 1 to 3. The npyjs package reads neither Fortran order, big-endian
// numbers nor a part of a file, so this reader is our own.
import type { Warning } from "../../contract/warnings.js";
import { quoteText } from "../text.js";
import { damaged, readStart, sliceSource, unsupported, type ByteSource } from "./bytes.js";
import { bytesOf, decodeNumbers, isNumberType } from "./numbers.js";
import { product, readSlab, type ArrayShape, type Contents } from "./stored-array.js";

export const NPY_MAGIC = "\x93NUMPY";

export const isNpy = (source: ByteSource): boolean =>
  readStart(source, NPY_MAGIC.length).toString("latin1") === NPY_MAGIC;

/** NumPy itself refuses longer headers. */
const MAX_HEADER_BYTES = 10_000;

const OTHER_KINDS: Record<string, string> = {
  b: "booleans",
  O: "pickled Python objects",
  S: "text",
  U: "text",
  V: "records of a structured type",
  M: "dates",
  m: "durations",
  f: "floats of extended precision",
  c: "floats of extended precision",
};

export interface NpyHeader extends ArrayShape {
  /** Byte order, kind and size, such as "<c8". A structured type is given as "|V". */
  readonly dtype: string;
  readonly dataOffset: number;
}

export function readNpyHeader(source: ByteSource): NpyHeader {
  const prefix = source.read(0, 12);
  if (prefix.toString("latin1", 0, 6) !== NPY_MAGIC) throw damaged("A .npy header is missing.");
  const version = prefix[6];
  if (version < 1 || version > 3) {
    throw unsupported(`The .npy file has version ${version}. Save it in version 1, 2 or 3.`);
  }
  const [start, length] =
    version === 1 ? [10, prefix.readUInt16LE(8)] : [12, prefix.readUInt32LE(8)];
  if (length > MAX_HEADER_BYTES) throw damaged(`The .npy header claims ${length} bytes.`);

  const text = source
    .read(start, length)
    .toString("latin1")
    .replaceAll('"', "'")
    .replace(/\s/g, "");
  const descr = /'descr':(?:'([^']+)'|\[)/.exec(text);
  const order = /'fortran_order':(True|False)/.exec(text);
  const shape = /'shape':\(((?:\d{1,15}L?,){0,31}(?:\d{1,15}L?)?)\)/.exec(text);
  if (descr === null || order === null || shape === null) {
    throw damaged(
      `The .npy header ${quoteText(text)} lacks a valid descr, fortran_order or shape.`,
    );
  }
  return {
    dtype: descr[1] ?? "|V",
    isColumnMajor: order[1] === "True",
    shape: shape[1].match(/\d+/g)?.map(Number) ?? [],
    dataOffset: start + length,
  };
}

export function readNpy(source: ByteSource, name = ""): Contents {
  const header = readNpyHeader(source);
  const [, byteOrder, kind, size] = /^([<>|=]?)(\w)(\d*)/.exec(header.dtype) ?? [];
  const isComplex = kind === "c";
  const type = isComplex ? `f${Number(size) / 2}` : `${kind}${size}`;
  if (!isNumberType(type)) {
    if (!(kind in OTHER_KINDS)) throw damaged(`${quoteText(header.dtype)} is no NumPy type.`);
    const described = `${OTHER_KINDS[kind]} (${quoteText(header.dtype)})`;
    return { variables: [{ name, kind: described }] };
  }

  const data = sliceSource(source, header.dataOffset, source.size - header.dataOffset);
  const elementBytes = bytesOf(type) * (isComplex ? 2 : 1);
  const extraBytes = data.size - product(header.shape) * elementBytes;
  const leftover: Warning = {
    code: "LEFTOVER_DATA",
    message:
      `${extraBytes} bytes follow the .npy array and are not read. ` +
      `If np.save wrote several arrays to this file, stack them and save once.`,
  };
  return {
    variables: [
      {
        name,
        shape: header.shape,
        isColumnMajor: header.isColumnMajor,
        isComplex,
        cutAfter: extraBytes < 0 ? Math.floor(data.size / elementBytes) : undefined,
        read: (slab) =>
          decodeNumbers(readSlab(data, header, elementBytes, slab), type, byteOrder === ">"),
      },
    ],
    warnings: extraBytes > 0 ? [leftover] : [],
  };
}
