import { expect } from "vitest";
import { packIndex, padChirps } from "../../src/kernels/fit.js";
import type { Layout, Workspace } from "../../src/kernels/workspace.js";
import { matrixFrom, type Complex, type ComplexVector } from "../../src/math/complex.js";
import type { Random } from "../../src/math/random.js";

/** Equal to `digits` digits of the largest expected value. A NaN is equal to nothing. */
export function expectClose(actual: ArrayLike<number>, expected: number[], digits: number) {
  expect(actual.length).toBe(expected.length);
  const largest = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const error = expected.reduce((most, value, i) => Math.max(most, Math.abs(actual[i] - value)), 0);
  expect(error).toBeLessThanOrEqual(largest * 10 ** -digits);
}

export const interleave = (values: Complex[]) => values.flatMap(({ re, im }) => [re, im]);

/** Rows as the fit kernels hold them, padded with zeros. */
export function toPacks(rows: ComplexVector[], lanes: number): number[] {
  return rows.flatMap(({ re, im }) => {
    const packs = new Array<number>(2 * padChirps(re.length)).fill(0);
    re.forEach((_, n) => {
      [packs[packIndex(n, lanes)], packs[packIndex(n, lanes) + lanes]] = [re[n], im[n]];
    });
    return packs;
  });
}

export function fromPacks(packs: ArrayLike<number>, lanes: number, rows: number, columns: number) {
  return matrixFrom(rows, columns, (r, n) => {
    const at = 2 * padChirps(columns) * r + packIndex(n, lanes);
    return { re: packs[at], im: packs[at + lanes] };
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

/**
 * A double is good to 16 digits and a single to 7, and sums of some hundred terms and the phase
 * recurrences lose up to three of the former and two of the latter.
 */
export const [DOUBLE, SINGLE] = [12, 5];

export const SHAPES = [
  { tx: 1, rx: 1, chirps: 1 },
  { tx: 2, rx: 1, chirps: 5 },
  { tx: 3, rx: 5, chirps: 15 },
  { tx: 32, rx: 2, chirps: 2 },
  { tx: 2, rx: 4, chirps: 24 },
];

export const noise = (random: Random, rows: number, columns: number) =>
  matrixFrom(rows, columns, () => random.gaussian());
export const f64 = (length: number) => ["f64", length] as const;
export const f32 = (length: number) => ["f32", length] as const;
export const i32 = (length: number) => ["i32", length] as const;
