import { expect } from "vitest";
import { pairIndex } from "../../src/kernels/fit.js";
import type { Layout, Workspace } from "../../src/kernels/workspace.js";
import { matrixFrom, type Complex, type ComplexVector } from "../../src/math/complex.js";

/** Equal to `digits` digits of the largest expected value. A NaN is equal to nothing. */
export function expectClose(actual: ArrayLike<number>, expected: number[], digits: number) {
  expect(actual.length).toBe(expected.length);
  const largest = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const error = expected.reduce((most, value, i) => Math.max(most, Math.abs(actual[i] - value)), 0);
  expect(error).toBeLessThanOrEqual(largest * 10 ** -digits);
}

export const interleave = (values: Complex[]) => values.flatMap(({ re, im }) => [re, im]);

/** Rows as the fit kernels hold them, with a zero after an odd last element. */
export function toPairs(rows: ComplexVector[]): number[] {
  return rows.flatMap(({ re, im }) => {
    const pairs = new Array<number>(4 * Math.ceil(re.length / 2)).fill(0);
    re.forEach((_, n) => ([pairs[pairIndex(n)], pairs[pairIndex(n) + 2]] = [re[n], im[n]]));
    return pairs;
  });
}

export function fromPairs(pairs: ArrayLike<number>, rows: number, columns: number) {
  return matrixFrom(rows, columns, (r, n) => {
    const at = 4 * Math.ceil(columns / 2) * r + pairIndex(n);
    return { re: pairs[at], im: pairs[at + 2] };
  });
}

/**
 * NaN in both precisions, so reading it spoils a result. It is a signalling one, which arithmetic
 * turns quiet, so that a kernel cannot update it in place unseen.
 */
const POISON = new Uint8Array(Uint32Array.of(0x7fa00001, 0x7ff00001).buffer);
const GUARD = ["f64", 8] as const;

/**
 * A workspace whose arrays and the gaps after them start as NaN. `writing` runs a kernel, and fails
 * if that changes any byte outside the arrays that it names.
 */
export function guarded<Kernels, const Arrays extends Layout>(
  create: (layout: Layout) => Workspace<Kernels, Layout>,
  layout: Arrays,
) {
  const spaced = Object.entries(layout).flatMap((entry) => [entry, [`after ${entry[0]}`, GUARD]]);
  const workspace = create({ start: GUARD, ...Object.fromEntries(spaced) });
  const { arrays, at, byteLength } = workspace;
  const memory = Buffer.from(arrays.start.buffer, at.start, byteLength - at.start).fill(POISON);
  function writing<Result>(names: (keyof Arrays & string)[], run: () => Result): Result {
    const allowed = Buffer.from(memory);
    const result = run();
    for (const name of names) {
      const start = at[name] - at.start;
      memory.copy(allowed, start, start, start + arrays[name].byteLength);
    }
    if (!memory.equals(allowed)) {
      const address = at.start + memory.findIndex((byte, i) => byte !== allowed[i]);
      const name = Object.keys(at).findLast((each) => at[each] <= address)!;
      expect.unreachable(`A kernel wrote at byte ${address - at[name]} of "${name}".`);
    }
    return result;
  }
  return { ...(workspace as Workspace<Kernels, Arrays>), writing };
}
