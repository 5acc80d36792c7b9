import type { Cube } from "../radar/cube.js";

const PREFIX_BYTES = 10;

/** A version 1.0 header for a C-order array, padded to 64 bytes so that the samples are aligned. */
export function npyHeader(shape: number[], dtype: "<f4" | "<c8" | "<c16"): Uint8Array {
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(", ");
  const fields = `{'descr': '${dtype}', 'fortran_order': False, 'shape': (${tuple}), }`;
  const header = Buffer.alloc(64 * Math.ceil((PREFIX_BYTES + fields.length + 1) / 64), " ");
  header.write("\x93NUMPY\x01\x00", "latin1");
  header.writeUInt16LE(header.length - PREFIX_BYTES, 8);
  header.write(fields, PREFIX_BYTES);
  header.write("\n", header.length - 1);
  return header;
}

/** The cube as a .npy file of [bin][rx][chirp], in the cube's own precision. */
export function cubeToNpy({ binCount, rxCount, chirpCount, samples }: Cube): Uint8Array {
  const dtype = samples instanceof Float32Array ? "<c8" : "<c16";
  const header = npyHeader([binCount, rxCount, chirpCount], dtype);
  const file = new Uint8Array(header.length + samples.byteLength);
  file.set(header);
  file.set(new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength), header.length);
  return file;
}
