import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { InputOptions } from "../../src/contract/input.js";
import { Estimator } from "../../src/estimation/estimator.js";
import { memorySource } from "../../src/formats/files/bytes.js";
import { readContents } from "../../src/formats/files/contents.js";
import type { StoredArray } from "../../src/formats/files/stored-array.js";
import { decodeFrame, decodeJsonFrame } from "../../src/formats/frame.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { energy } from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices } from "../../src/math/scalar.js";
import { binMatrix, type Cube } from "../../src/radar/cube.js";
import { expectClose } from "../kernels/support.js";
import { testData, testWithData } from "../support/requirements.js";
import {
  BOARD,
  boardFrame,
  bytesOf,
  codesOf,
  fourLanes,
  npyFile,
  packetsOf,
  problem,
  RAW_AXES,
  readAll,
  realPart,
  swapped,
  tdmRadar,
  twoLanes,
} from "./support.js";

const random = new Random(581);
const frames = indices(3).map(() => boardFrame(random));
const stream = Int16Array.from(frames.flatMap((frame) => [...frame]));
const [iq] = frames;
const CHIRP_BYTES = 4 * 64 * 4;

const board = (input: InputOptions, size = BOARD) =>
  tdmRadar({ axes: RAW_AXES, samples: 64, ...input }, size);
const twoLaneBoard = board({ format: "dca1000-2lane" });
const asNpy = (values: Int16Array, rx = 4) =>
  npyFile("<c8", [32, rx, 64], Float32Array.from(values));
const cubes = await Promise.all(
  frames.map(async (frame) => (await decodeFrame(asNpy(frame), board({}))).cube),
);
const isSame = (a: Cube, b: Cube) => bytesOf(a.samples).equals(bytesOf(b.samples));

test("one frame in every form gives the same targets", async () => {
  const forms: [Uint8Array, InputOptions][] = [
    [asNpy(iq), {}],
    [npyFile("<i2", [32, 4, 64, 2], iq), { axes: [...RAW_AXES, "iq"] }],
    [
      npyFile("<u2", [16, 8, 64, 2], iq),
      { axes: ["loop", "channel", "sample", "iq"], unsigned16: true },
    ],
    [
      npyFile("<c16", [64, 4, 32], Float64Array.from(iq), true),
      { axes: ["sample", "rx", "chirp"] },
    ],
    [cubeToNpy(cubes[0]), { axes: ["bin", "rx", "chirp"] }],
    [bytesOf(Float32Array.from(iq)), { format: "complex64" }],
    [bytesOf(iq), { format: "int16" }],
    [bytesOf(twoLanes(iq)), { format: "dca1000-2lane", axes: undefined }],
    [bytesOf(twoLanes(swapped(iq))), { format: "dca1000-2lane", swapIq: true }],
    [bytesOf(fourLanes(iq, 64)), { format: "dca1000-4lane" }],
    [bytesOf(fourLanes(swapped(iq), 64)), { format: "dca1000-4lane", swapIq: true }],
    [Buffer.concat(packetsOf(twoLanes(iq))), { format: "dca1000-2lane" }],
    [Buffer.concat(packetsOf(fourLanes(iq, 64), 1462)), { format: "dca1000-4lane" }],
  ];
  const nested = (part: number) =>
    indices(32).map((n) =>
      indices(4).map((rx) => indices(64).map((k) => iq[2 * ((n * 4 + rx) * 64 + k) + part])),
    );
  const decoded = [
    ...(await Promise.all(forms.map(([bytes, input]) => decodeFrame(bytes, board(input))))),
    decodeJsonFrame({ re: nested(0), im: nested(1) }, board({})),
  ];
  const estimator = new Estimator(board({}));
  const [expected, ...others] = decoded.map(({ cube }) => estimator.estimate(cube).targets);
  expect(expected.map(({ rangeBin }) => rangeBin)).toEqual([2, 11, 24]);
  expect(decoded.flatMap(codesOf)).toEqual([]);
  for (const targets of others) {
    // Only the precision of the cube differs, by one part in 10⁷.
    expect(targets).toMatchObject(
      expected.map(({ rangeBin, azimuthDeg, dopplerRad }) => ({
        rangeBin,
        azimuthDeg: expect.closeTo(azimuthDeg ?? NaN, 3),
        dopplerRad: expect.closeTo(dopplerRad, 5),
      })),
    );
  }
});

describe("lanes", () => {
  test("real samples read alike on two lanes, four lanes, as .npy and as JSON", async () => {
    const real = realPart(iq);
    const expected = await decodeFrame(npyFile("<i2", [32, 4, 64], real), board({ real: true }));
    const read = (values: Int16Array, format: InputOptions["format"]) =>
      decodeFrame(bytesOf(values), board({ format, real: true }));
    expect(expected).toMatchObject({ cube: { binCount: 32 }, warnings: [] });
    expect(await read(real, "int16")).toEqual(expected);
    expect(await read(real, "dca1000-2lane")).toEqual(expected);
    expect(await read(fourLanes(real, 64, undefined, 1), "dca1000-4lane")).toEqual(expected);
    const re = indices(32).map((n) =>
      indices(4).map((rx) => [...real.subarray((n * 4 + rx) * 64).subarray(0, 64)]),
    );
    // JSON is transformed in double precision, which moves only the last of a single's digits.
    const { cube } = decodeJsonFrame({ re, im: [] }, board({ real: true }));
    const doubles = npyFile("<f8", [32, 4, 64], Float64Array.from(real));
    expect(cube).toEqual((await decodeFrame(doubles, board({ real: true }))).cube);
    expectClose(cube.samples, [...expected.cube.samples], 6);
  });

  test.each([[[0, 1]], [[1, 3]]])("two receivers are found on lanes %j", async (lanes) => {
    const [half, size] = [iq.filter((_, i) => i % 512 < 256), { ...BOARD, rx: 2 }];
    const { cube } = await decodeFrame(
      bytesOf(fourLanes(half, 64, lanes)),
      board({ format: "dca1000-4lane" }, size),
    );
    expect(isSame(cube, (await decodeFrame(asNpy(half, 2), board({}, size))).cube)).toBe(true);
  });

  test("more lanes with data than receivers are refused", async () => {
    const radar = board({ format: "dca1000-4lane" }, { ...BOARD, rx: 2 });
    await expect(decodeFrame(bytesOf(fourLanes(iq, 64)), radar)).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", /Lanes 0, 1, 2, 3.* 2 RX/),
    );
  });
});

describe("lengths", () => {
  test("a capture cut short yields its whole frames and says what was left over", async () => {
    const plain = bytesOf(twoLanes(stream)).subarray(0, 2 * 32 * CHIRP_BYTES + 1001);
    const headed = Buffer.concat(packetsOf(twoLanes(stream))).subarray(0, plain.length + 46 * 14);
    for (const file of [plain, headed]) {
      const recording = await readAll(file, twoLaneBoard);
      expect(recording.cubes.map((cube, i) => isSame(cube, cubes[i]))).toEqual([true, true]);
      expect(recording.warnings).toEqual([
        {
          code: "LEFTOVER_DATA",
          message: expect.stringMatching(/^1001 bytes .* 2 whole frames.* 32768 bytes/),
        },
      ]);
    }
  });

  test.each([-2, 2, 32768])("an upload that is off by %i bytes is refused", async (extra) => {
    const upload = bytesOf(twoLanes(stream)).subarray(0, 32768 + extra);
    await expect(decodeFrame(upload, twoLaneBoard)).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", /32768 bytes|2 frames/),
    );
  });

  test("255 chirps of three transmitters read like any other count", async () => {
    const values = Int16Array.from(indices(255 * 4 * 6 * 2), () => random.uniform(-99, 99));
    const size = { tx: 3, rx: 4, chirps: 255 };
    const capture = await decodeFrame(
      bytesOf(twoLanes(values)),
      board({ format: "dca1000-2lane", samples: 6 }, size),
    );
    const array = npyFile("<i2", [85, 3, 4, 6, 2], values);
    expect(capture).toEqual(
      await decodeFrame(array, board({ axes: ["loop", "tx", "rx", "sample", "iq"] }, size)),
    );
    expect(capture.cube.chirpCount).toBe(255);
  });
});

describe("packets", () => {
  const packets = packetsOf(twoLanes(stream));

  /** The cubes, with zeros for each chirp that one of these packets carries a byte of. */
  function blanked(lost: number[]) {
    const isLost = (chirp: number) =>
      lost.some(
        (i) => 1456 * i < (chirp + 1) * CHIRP_BYTES && chirp * CHIRP_BYTES < 1456 * (i + 1),
      );
    const kept = indices(96).map((chirp) => !isLost(chirp));
    return cubes.map((cube, frame) => ({
      ...cube,
      samples: cube.samples.map((value, i) => (kept[32 * frame + ((i >> 1) % 32)] ? value : 0)),
    }));
  }
  const expectCubes = (found: Cube[], expected: Cube[]) =>
    expect(
      found.map((cube, i) => cube.samples.every((value, n) => value === expected[i].samples[n])),
    ).toEqual([true, true, true]);
  const losses = fc.uniqueArray(fc.nat(packets.length - 2), { minLength: 1, maxLength: 6 });

  test("frames need not end on packet boundaries", async () => {
    const recording = await readAll(Buffer.concat(packets), twoLaneBoard);
    expectCubes(recording.cubes, cubes);
    expect(recording.warnings).toEqual([]);
  });

  test("packets are put in order, and just the chirps that a lost one touched are blank", async () => {
    const orders = fc.shuffledSubarray(indices(packets.length), { minLength: packets.length });
    const property = fc.asyncProperty(losses, orders, async (lost, order) => {
      const file = Buffer.concat(order.filter((i) => !lost.includes(i)).map((i) => packets[i]));
      const recording = await readAll(file, twoLaneBoard);
      expectCubes(recording.cubes, blanked(lost));
      expect(recording.warnings).toEqual([
        { code: "ZERO_FILLED", message: expect.stringContaining(`${1456 * lost.length} of`) },
      ]);
    });
    await fc.assert(property, { seed: 56, numRuns: 30 });
  });

  test("a repeated packet is used once", async () => {
    const recording = await readAll(
      Buffer.concat(packets.toSpliced(9, 0, packets[7], packets[8])),
      twoLaneBoard,
    );
    expectCubes(recording.cubes, cubes);
    expect(recording.warnings).toEqual([
      { code: "LEFTOVER_DATA", message: expect.stringMatching(/^2912 bytes repeat/) },
    ]);
  });

  test("where the capture tool filled lost packets with zeros, the same chirps are blank", async () => {
    const property = fc.asyncProperty(losses, async (lost) => {
      const file = bytesOf(twoLanes(stream));
      for (const i of lost) file.fill(0, 1456 * i, 1456 * (i + 1));
      expectCubes((await readAll(file, twoLaneBoard)).cubes, blanked(lost));
    });
    await fc.assert(property, { seed: 38, numRuns: 60 });
  });

  test("a lost packet adds no target, and is reported", async () => {
    const { cube } = await decodeFrame(
      bytesOf(twoLanes(iq)).fill(0, 1456 * 7, 1456 * 8),
      twoLaneBoard,
    );
    const estimate = new Estimator(twoLaneBoard).estimate(cube);
    expect(estimate.targets.map(({ rangeBin }) => rangeBin)).toEqual([2, 11, 24]);
    expect(codesOf(estimate)).toContain("ZERO_FILLED");
  });

  test("zero padding, a dead receiver and faint noise are no lost packets", async () => {
    const faint = iq.map(() => Math.round(random.gaussian(2).re));
    for (const values of [
      iq.map((v, i) => (i % 128 < 48 ? v : 0)),
      iq.map((v, i) => (i % 512 < 128 ? 0 : v)),
      faint,
    ]) {
      const { re } = binMatrix((await decodeFrame(asNpy(values), board({}))).cube, 5);
      expect([...re.subarray(32)]).not.toContain(0);
    }
  });
});

testWithData("a real DCA1000 capture gives its known samples and its strongest bin", async () => {
  const bytes = readFileSync(testData("recordings/dca1000/one_frame.bin"));
  const radar = tdmRadar(
    { format: "dca1000-2lane", samples: 256, swapIq: true },
    { tx: 1, rx: 1, chirps: 16 },
  );
  const { variables } = await readContents(memorySource(bytes), radar, 0);
  const qFirst = (variables[0] as StoredArray).read();
  expect([4065, 3293].map((n) => [qFirst[2 * n + 1], qFirst[2 * n]])).toEqual([
    [223, 120],
    [-90, -615],
  ]);

  const { cube, warnings } = await decodeFrame(bytes, radar);
  const profile = indices(256).map((bin) => energy(binMatrix(cube, bin)));
  expect(profile.indexOf(Math.max(...profile))).toBe(59);
  expect(warnings).toEqual([]);
});
