export type Floats = Float32Array | Float64Array;

/** Returns so many bytes, aligned for doubles. They may hold anything. */
export type Allocate = (byteLength: number) => Uint8Array;

export type Precision = Float32ArrayConstructor | Float64ArrayConstructor;

export const precisionOf = (values: Floats): Precision =>
  values instanceof Float32Array ? Float32Array : Float64Array;

/** In the given memory, or else zeros in memory of their own. */
export function createFloats(Precision: Precision, length: number, allocate?: Allocate): Floats {
  if (allocate === undefined) return new Precision(length);
  const { buffer, byteOffset } = allocate(length * Precision.BYTES_PER_ELEMENT);
  return new Precision(buffer as ArrayBuffer, byteOffset, length);
}
