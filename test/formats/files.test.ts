// Files that other programs wrote. test/fixtures/formats/make.py says what the fixtures hold.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, describe, expect, test } from "vitest";
import { memorySource } from "../../src/formats/files/bytes.js";
import { readContents } from "../../src/formats/files/contents.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { indices } from "../../src/math/scalar.js";
import { scratchFolder } from "../support/cli.js";
import { findPython } from "../support/python.js";
import { testData, testNeeding, testWithData } from "../support/requirements.js";
import { fixture, indexList, problem, readAll, tdmRadar } from "./support.js";

const CUBE = indexList([3, 2, 4]).flatMap(([bin, rx, chirp]) => {
  const v = 100 * bin + 10 * rx + chirp;
  return [v, -v - 1];
});
const NEGATIVE = CUBE.map((value) => 0 - value);
const valuesOf = ({ samples }: { samples: ArrayLike<number> }) => Array.from(samples, (v) => v + 0);

describe("fixtures", () => {
  test.each([
    ["fortran-big-endian.npy", Float64Array],
    ["stored.npz", Float32Array],
    ["deflated.npz", Float64Array],
    ["zip64.npz", Float64Array],
    ["scipy.mat", Float64Array],
    ["scipy-struct.mat", Float64Array],
    ["octave-v6.mat", Float32Array],
    ["octave-v7.mat", Float32Array],
    ["v73-struct.mat", Float64Array],
  ])("%s gives the one array that fits, as an upload and as a file", async (name, Precision) => {
    const frame = await decodeFrame(fixture(name), tdmRadar());
    expect(valuesOf(frame.cube)).toEqual(CUBE);
    expect(frame.cube.samples).toBeInstanceOf(Precision);
    expect((await readAll(fixture(name), tdmRadar())).frames).toEqual([frame]);
  });

  test.each(["frames.mat", "v73-frames.mat"])("%s gives its frames", async (name) => {
    const radar = tdmRadar({ axes: ["bin", "rx", "chirp", "frame"] });
    expect((await readAll(fixture(name), radar)).cubes.map(valuesOf)).toEqual([CUBE, NEGATIVE]);
    await expect(decodeFrame(fixture(name), radar)).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", /holds 2 frames/),
    );
  });

  test("a cube in the wrong order is refused, though a smaller array could pass for one bin", async () => {
    await expect(
      decodeFrame(fixture("stored.npz"), tdmRadar({ axes: ["rx", "bin", "chirp"] })),
    ).rejects.toMatchObject(problem("SHAPE_MISMATCH", /For "cube".*\["bin","rx","chirp"\]/));
  });

  test("input.variable chooses among arrays that fit, and is needed there", async () => {
    const read = (variable?: string) =>
      decodeFrame(fixture("two-cubes.npz"), tdmRadar({ variable }));
    expect(valuesOf((await read("second")).cube)).toEqual(NEGATIVE);
    await expect(read()).rejects.toMatchObject(problem("AMBIGUOUS_VARIABLE", /"first".*"second"/));
    await expect(read("third")).rejects.toMatchObject(problem("INVALID_FIELD", /"third".*"first"/));
  });

  test.each([
    ["scipy-struct.mat", "run.adc.cube"],
    ["scipy-struct.mat", "run"],
    ["v73-struct.mat", "run.cube"],
  ])("in %s, input.variable may be %s", async (name, variable) => {
    expect(valuesOf((await decodeFrame(fixture(name), tdmRadar({ variable }))).cube)).toEqual(CUBE);
  });

  test.each([
    ["stored.npz", "valid", /booleans/],
    ["scipy.mat", "valid", /booleans/],
    ["v73-struct.mat", "run.valid", /booleans/],
    ["octave-v7.mat", "run.note", /text/],
    ["octave-v7.mat", "run.cells", /cell array/],
    ["octave-v7.mat", "run.sparse", /sparse/],
    ["octave-v7.mat", "list", /array of structs/],
  ])("%s: %s is refused by name", async (name, variable, kind) => {
    await expect(decodeFrame(fixture(name), tdmRadar({ variable }))).rejects.toMatchObject(
      problem("UNSUPPORTED_FORMAT", kind),
    );
  });
});

test.each([
  ["\x89HDF\r\n\x1a\n", /plain HDF5/],
  ["# Created by Octave 9.4.0", /Octave's text format/],
  ["\x1f\x8b\x08\0", /gzip/],
  ["\xd4\xc3\xb2\xa1", /pcap/],
])(
  "a foreign file is refused by name, even where bare samples are expected",
  async (start, name) => {
    const bytes = Buffer.from(start.padEnd(192), "latin1");
    await expect(
      decodeFrame(bytes, tdmRadar({ format: "complex64", samples: 3 })),
    ).rejects.toMatchObject(problem("UNSUPPORTED_FORMAT", name));
  },
);

describe("NumPy", () => {
  const PYTHON = findPython("numpy");
  const testWithNumpy = testNeeding("NumPy", PYTHON !== undefined);
  let scratch: string;
  beforeEach(() => void (scratch = scratchFolder()));
  const python = (script: string) =>
    execFileSync(PYTHON!, ["-c", `import json, numpy as np\n${script}`], {
      cwd: scratch,
    }).toString();

  testWithNumpy("every numeric type reads in either order, byte order and version", async () => {
    const listing = python(`
files = {}
rng = np.random.default_rng(4)
for kind in "i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 c8 c16".split():
    size = 48 * np.dtype(kind).itemsize
    x = np.frombuffer(rng.bytes(size), kind).reshape(3, 2, 4, 2)
    x = np.where(np.isfinite(x), x, 0).astype(kind)
    x = x[..., 0] if kind[0] == "c" else x
    parts = np.stack([x.real, x.imag], -1) if kind[0] == "c" else x
    for version, (order, ends) in enumerate(["C<", "C>", "F<", "F>"]):
        name = f"{kind}-{version}.npy"
        with open(name, "wb") as file:
            np.lib.format.write_array(file, x.astype(ends + kind, order), (version % 3 + 1, 0))
        files[name] = (parts.astype(float) + 0).ravel().tolist()
print(json.dumps(files))`);
    const files = Object.entries(JSON.parse(listing));
    expect(files).toHaveLength(52);
    for (const [name, expected] of files) {
      const { cubes } = await readAll(
        join(scratch, name),
        tdmRadar({ axes: ["bin", "rx", "chirp", "iq"] }),
      );
      expect(valuesOf(cubes[0]), name).toEqual(expected);
    }
  });

  testWithNumpy("all 65536 half-precision numbers convert exactly", async () => {
    python(
      `x = np.arange(65536, dtype="u2").view("f2"); np.savez("half", half=x, single=x.astype("f4"))`,
    );
    const arrays = await arraysIn(join(scratch, "half.npz"));
    expect(Array.from(arrays.half.read())).toEqual(Array.from(arrays.single.read()));
  });

  testWithNumpy("NumPy reads what cubeToNpy writes", () => {
    for (const [Floats, dtype] of [
      [Float32Array, "complex64"],
      [Float64Array, "complex128"],
    ] as const) {
      const cube = { binCount: 3, rxCount: 2, chirpCount: 4, samples: Floats.from(CUBE) };
      writeFileSync(join(scratch, "ours.npy"), cubeToNpy(cube));
      expect(python(`x = np.load("ours.npy"); print(x.dtype, x.shape, x[2, 1, 3])`)).toBe(
        `${dtype} (3, 2, 4) (213-214j)\n`,
      );
    }
  });
});

async function arraysIn(path: string) {
  const { variables } = await readContents(memorySource(readFileSync(path)), tdmRadar(), 2 ** 20);
  return Object.fromEntries(variables.filter((v) => "shape" in v).map((v) => [v.name, v]));
}

describe("public samples", () => {
  testWithData(
    "the .npy files end in their recorded values, and booleans are refused",
    async () => {
      const folder = testData("format-samples/npy");
      const records = JSON.parse(readFileSync(join(folder, "records.json"), "utf8"));
      const names = readdirSync(folder).filter((name) => /^\d.*\.npy$/.test(name));
      expect(names).toHaveLength(5);
      for (const name of names) {
        const values = (await arraysIn(join(folder, name)))[""].read();
        expect(Array.from(values.slice(-5)), name).toEqual(records[`./data/${name.slice(0, -4)}`]);
      }
      await expect(readAll(join(folder, "bool.npy"), tdmRadar())).rejects.toMatchObject(
        problem("UNSUPPORTED_FORMAT", /booleans/),
      );
    },
  );

  testWithData("SciPy's .mat files hold what its tests expect, and MAT v4 is refused", async () => {
    const theta = indices(9).map((i) => (i * Math.PI) / 4);
    const constants = [Math.SQRT2, Math.E, Math.PI];
    const square = {
      floats: [
        [2, 2],
        [2, 3, 3, 4],
      ],
    };
    const expected: Record<string, Record<string, number[][]>> = {
      big: square,
      little: square,
      test3dmatrix: { test3dmatrix: [[2, 3, 4], indices(24).map((i) => i + 1)] },
      testcomplex: { testcomplex: [[1, 9], theta.flatMap((t) => [Math.cos(t), Math.sin(t)])] },
      testhdf5: { testdouble: [[1, 9], theta] },
      testmulti: {
        theta: [[1, 9], theta],
        a: [
          [3, 5],
          [1, 2, 3, 2, 0, 0, 3, 0, 0, 4, 0, 0, 5, 0, 0],
        ],
      },
      teststruct: {
        "teststruct.doublefield": [[1, 3], constants],
        "teststruct.complexfield": [[1, 3], constants.flatMap((value) => [value, value])],
      },
    };
    const names = readdirSync(testData("format-samples/mat")).filter((name) =>
      name.endsWith(".mat"),
    );
    expect(names).toHaveLength(19);
    for (const name of names) {
      const reading = arraysIn(testData(`format-samples/mat/${name}`));
      if (name.includes("_4.2c_")) {
        await expect(reading).rejects.toMatchObject(problem("UNSUPPORTED_FORMAT", /MAT v4/));
        continue;
      }
      const [arrays, wanted] = [await reading, expected[name.split("_")[0]]];
      expect(Object.keys(arrays).sort(), name).toEqual(Object.keys(wanted).sort());
      for (const [variable, [shape, values]] of Object.entries(wanted)) {
        expect(arrays[variable].shape, name).toEqual(shape);
        expect(Array.from(arrays[variable].read()), name).toEqual(
          values.map((v) => expect.closeTo(v, 12)),
        );
      }
    }
  });
});
