import type { Axis, InputSettings } from "../../contract/input.js";
import { createFloats, type Allocate, type Floats } from "../../math/floats.js";
import { floatsFor, type Numbers } from "../files/numbers.js";

/** The positions in a stored array of each index along the three axes of a frame. */
export type Offsets = readonly [outer: Int32Array, middle: Int32Array, inner: Int32Array];

/** The numbers from one index to the next along each axis, and 0 for an axis that is missing. */
export type Strides = Record<Axis, number>;

/** The stored numbers themselves, where `gather` would only copy them. */
export function viewInPlace(
  values: Numbers,
  [outer, middle, inner]: Offsets,
  iqStride: number,
  input: InputSettings,
): Floats | undefined {
  const isFloat = values instanceof Float32Array || values instanceof Float64Array;
  if (!isFloat || input.unsigned16 || !areRowsDense(inner, iqStride, input)) return undefined;
  const [rowLength, first] = [2 * inner.length, outer[0] + middle[0] + inner[0]];
  const planeLength = rowLength * middle.length;
  if (!hasStride(middle, rowLength) || !hasStride(outer, planeLength)) return undefined;
  return values.subarray(first, first + planeLength * outer.length);
}

/** Copies stored numbers into a dense complex array, with `swapIq` and `unsigned16` applied. */
export function gather(
  values: Numbers,
  [outer, middle, inner]: Offsets,
  iqStride: number,
  input: InputSettings,
  allocate?: Allocate,
): Floats {
  const { real, swapIq, unsigned16 } = input;
  const rowLength = 2 * inner.length;
  const samples = createFloats(
    floatsFor(values),
    outer.length * middle.length * rowLength,
    allocate,
  );
  const [i, q] = swapIq ? [iqStride, 0] : [0, iqStride];
  const isDense = areRowsDense(inner, iqStride, input);
  let at = 0;
  for (const first of outer) {
    for (const second of middle) {
      const start = first + second;
      if (isDense) samples.set(values.subarray(start + inner[0], start + inner[0] + rowLength), at);
      else {
        for (let n = 0; n < inner.length; n++) {
          samples[at + 2 * n] = values[start + inner[n] + i];
          samples[at + 2 * n + 1] = real ? 0 : values[start + inner[n] + q];
        }
      }
      at += rowLength;
    }
  }
  if (unsigned16) {
    for (let n = 0; n < samples.length; n++) {
      if (samples[n] >= 32768 && samples[n] <= 65535) samples[n] -= 65536;
    }
  }
  return samples;
}

const areRowsDense = (inner: Int32Array, iqStride: number, input: InputSettings): boolean =>
  !input.real && !input.swapIq && iqStride === 1 && hasStride(inner, 2);

const hasStride = (offsets: Int32Array, stride: number): boolean =>
  offsets.every((offset, i) => offset === offsets[0] + i * stride);
