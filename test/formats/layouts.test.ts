import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { Axis, InputOptions } from "../../src/contract/input.js";
import { checkedSource } from "../../src/formats/files/bytes.js";
import { readNpy } from "../../src/formats/files/npy.js";
import { cubeToJson, decodeFrame, decodeJsonFrame, viewFrame } from "../../src/formats/frame.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { openRecording } from "../../src/formats/recording.js";
import { FrameReader } from "../../src/formats/samples/frame-reader.js";
import { indices } from "../../src/math/scalar.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import { scratchFolder } from "../support/cli.js";
import {
  bytesOf,
  codesOf,
  fixture,
  indexList,
  npyFile,
  problem,
  readAll,
  tdmRadar,
} from "./support.js";

const LENGTHS = { frame: 5, bin: 7, rx: 4, chirp: 18, loop: 6, tx: 3, channel: 12, iq: 2 };
const SIZE = { tx: 3, rx: 4, chirps: 18 };
const label = (frame: number, bin: number, rx: number, chirp: number, part: number) =>
  (((frame * 7 + bin) * 4 + rx) * 18 + chirp) * 2 + part - 2000;

describe("axes", () => {
  const axisSets = [
    ["rx", "chirp"],
    ["loop", "tx", "rx"],
    ["loop", "channel"],
  ].flatMap((slow) =>
    [[], ["frame"], ["iq"], ["frame", "iq"]].map((others) => ["bin", ...slow, ...others] as Axis[]),
  );
  const anyAxes = fc
    .constantFrom(...axisSets)
    .chain((set) => fc.shuffledSubarray(set, { minLength: set.length }));

  test("every order of axes gives the same cubes, in C order, Fortran order or with no header", async () => {
    const forms = fc.constantFrom("C", "Fortran", "complex64", "int16");
    const property = fc.asyncProperty(anyAxes, forms, async (axes, form) => {
      const shape = axes.map((axis) => LENGTHS[axis]);
      const order = form === "Fortran" ? axes.toReversed() : axes;
      const values = indexList(order.map((axis) => LENGTHS[axis])).flatMap((index) => {
        const at = (axis: Axis) => index[order.indexOf(axis)] ?? 0;
        const rx = at("rx") + (at("channel") % 4);
        const chirp = at("chirp") + 3 * at("loop") + at("tx") + Math.floor(at("channel") / 4);
        const parts = axes.includes("iq") ? [at("iq")] : [0, 1];
        return parts.map((part) => label(at("frame"), at("bin"), rx, chirp, part));
      });
      const data = form === "int16" ? Int16Array.from(values) : Float32Array.from(values);
      const format = form === "int16" || form === "complex64" ? form : undefined;
      const descr = axes.includes("iq") ? "<f4" : "<c8";
      const file = format ? bytesOf(data) : npyFile(descr, shape, data, form === "Fortran");

      const { cubes } = await readAll(file, tdmRadar({ axes, format, samples: 7 }, SIZE));
      expect(cubes.map(({ samples }) => samples.join())).toEqual(
        indices(axes.includes("frame") ? 5 : 1).map((frame) =>
          indexList([7, 4, 18, 2])
            .map(([bin, rx, chirp, part]) => label(frame, bin, rx, chirp, part))
            .join(),
        ),
      );
    });
    await fc.assert(property, { seed: 4, numRuns: 100 });
  });

  const counting = (length: number) => Float32Array.from(indices(2 * length), (i) => i + 0.5);

  test.each<[string, Axis[] | undefined, number[], number, number]>([
    ["one bin needs no bin axis", undefined, [2, 4], 1, 1],
    ["one frame needs no frame axis", ["bin", "rx", "chirp", "frame"], [3, 2, 4], 1, 3],
    ["an unnamed first axis counts frames", undefined, [5, 3, 2, 4], 5, 3],
  ])("%s", async (_, axes, shape, frameCount, binCount) => {
    const data = counting(frameCount * binCount * 8);
    const { cubes } = await readAll(npyFile("<c8", shape, data), tdmRadar({ axes }));
    expect(cubes.map((cube) => cube.binCount)).toEqual(Array(frameCount).fill(binCount));
    expect(cubes.flatMap(({ samples }) => [...samples])).toEqual([...data]);
  });

  test("MATLAB may drop a last axis of length 1", async () => {
    const radar = tdmRadar({ axes: ["bin", "chirp", "rx"] }, { rx: 1 });
    const { cube } = await decodeFrame(npyFile("<c8", [3, 4], counting(12), true), radar);
    expect(cube).toMatchObject({ binCount: 3, rxCount: 1, chirpCount: 4 });
    expect([...cube.samples.subarray(0, 4)]).toEqual([0.5, 1.5, 6.5, 7.5]);
  });

  test("a loop counts the chirps that the code leaves out", async () => {
    const re = [
      [1, 0, 0, 1, 0, 0],
      [0, 0, 1, 0, 0, 1],
    ];
    const radar = createRadar({
      txPositionsLambda: [0, 0.5],
      rxPositionsLambda: [0],
      code: { re, im: re.map((row) => row.map(() => 0)) },
      input: { axes: ["tx", "loop"] },
    });
    const { cube } = await decodeFrame(npyFile("<c8", [3, 2], counting(6)), radar);
    expect([...cube.samples].filter((_, i) => i % 2 === 0)).toEqual([
      0.5, 4.5, 8.5, 2.5, 6.5, 10.5,
    ]);
  });

  test.each<[Axis[] | undefined, number[], RegExp]>([
    [undefined, [18, 4, 7], /\[18, 4, 7\].*needs \[any, 4, 18\].*to \["chirp","rx","bin"\]/],
    [["sample", "rx", "chirp"], [6, 12, 7], /to \["loop","channel","sample"\]\./],
    [["tx", "loop", "rx", "bin"], [6, 3, 4, 7], /to \["loop","tx","rx","bin"\]/],
    [undefined, [7, 4, 18, 5], /\["bin","rx","chirp","frame"\]/],
    [undefined, [7, 4, 17], /No order of axes fits/],
    [undefined, [0, 4, 18], /\[0, 4, 18\]/],
  ])("a wrong order suggests one that fits: %j on %j", async (axes, shape, advice) => {
    const file = npyFile("<c8", shape, counting(shape.reduce((a, b) => a * b)));
    await expect(decodeFrame(file, tdmRadar({ axes }, SIZE))).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", advice),
    );
  });

  test("real numbers never pass for I and Q, nor the reverse", async () => {
    const axes: Axis[] = ["sample", "rx", "chirp"];
    const read = (descr: string, shape: number[], real?: boolean) =>
      decodeFrame(
        npyFile(descr, shape, counting(descr === "<c8" || shape.length > 3 ? 24 : 12)),
        tdmRadar({ axes, real }),
      );
    await expect(read("<f4", [3, 2, 4])).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", /is real.*"iq".*input\.real/),
    );
    await expect(read("<f4", [4, 2, 3])).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", /\["chirp","rx","sample"\]/),
    );
    await expect(read("<f4", [2, 3, 2, 4])).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", /is real/),
    );
    await expect(read("<f4", [3, 2, 4, 2])).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", /\["sample","rx","chirp","iq"\]/),
    );
    await expect(read("<c8", [3, 2, 4], true)).rejects.toMatchObject(
      problem("SHAPE_MISMATCH", /is complex/),
    );
  });

  test.each<[InputOptions, RegExp]>([
    [{ axes: ["bin", "rx"] }, /Name the chirps/],
    [{ axes: ["bin", "rx", "chirp", "tx"] }, /Name the chirps/],
    [{ axes: ["bin", "rx", "loop", "channel"] }, /leave out "rx"/],
    [{ axes: ["bin", "sample", "rx", "chirp"] }, /Keep "sample"/],
    [{ format: "int16" }, /input\.samples/],
    [{ real: true }, /name a "sample" axis/],
    [{ real: true, swapIq: true }, /no Q/],
  ])("%j contradicts itself", async (input, cause) => {
    const read = async () =>
      decodeFrame(input.format ? Buffer.alloc(96, 1) : fixture("stored.npz"), tdmRadar(input));
    await expect(read()).rejects.toMatchObject(problem("INVALID_RADAR", cause));
  });
});

describe("uploads", () => {
  const radar = tdmRadar();
  const cube = simulate(radar, { targets: [], noisePower: 1, rangeBinCount: 3 });

  test("a plain cube is viewed in place, and all else is left to decodeFrame", async () => {
    const file = cubeToNpy(cube);
    expect(viewFrame(file, radar)).toEqual(cube);
    expect(viewFrame(file, radar)?.samples.buffer).toBe(file.buffer);

    const unaligned = new Uint8Array([0, ...file]).subarray(1);
    const unsigned = npyFile(
      "<c16",
      [3, 2, 4],
      cube.samples.map((v) => Math.round(9 * v) & 0xffff),
    );
    for (const bytes of [
      unsigned,
      file.slice(0, -1),
      file.slice(0, 9),
      fixture("fortran-big-endian.npy"),
    ]) {
      expect(viewFrame(new Uint8Array(bytes), radar)).toBeUndefined();
    }
    expect(viewFrame(unaligned, radar)).toBeUndefined();
    expect((await decodeFrame(unaligned, radar)).cube).toEqual(cube);
    for (const other of [
      tdmRadar({ swapIq: true }),
      tdmRadar({ axes: ["sample", "rx", "chirp"] }),
      tdmRadar({}, { rx: 4, chirps: 2 }),
    ]) {
      expect(viewFrame(file, other)).toBeUndefined();
    }
  });

  test("JSON round-trips, as a value and as a file", async () => {
    expect(decodeJsonFrame(cubeToJson(cube), radar)).toEqual({ cube, warnings: [] });
    const text = `\ufeff${JSON.stringify(cubeToJson(cube), null, 2)}`;
    expect((await readAll(Buffer.from(text, "utf16le"), radar)).cubes).toEqual([cube]);
  });

  test.each<[unknown, string, RegExp]>([
    [null, "INVALID_SAMPLE", /data\.im\[2\]\[1\]\[3\] is null/],
    ["1.5", "INVALID_SAMPLE", /is the text "1\.5"/],
    [true, "INVALID_SAMPLE", /is true/],
    [NaN, "INVALID_SAMPLE", /is NaN/],
    [1e101, "INVALID_SAMPLE", /is 1e\+101/],
    [[1], "INVALID_SAMPLE", /is a list of 1/],
    [undefined, "SHAPE_MISMATCH", /data\.im\[2\]\[1\] is a list of 3, where a list of 4/],
  ])("a JSON sample of %j is refused by its place", (sample, code, message) => {
    const data = cubeToJson(cube);
    (data.im as unknown[][][])[2][1].splice(3, 1, ...(sample === undefined ? [] : [sample]));
    expect(() => decodeJsonFrame(data, radar)).toThrow(
      expect.objectContaining(problem(code, message)),
    );
  });
});

describe("recordings", () => {
  const radar = tdmRadar();
  const file = npyFile(
    "<c8",
    [5, 3, 2, 4],
    Float32Array.from(indices(240), (i) => -i),
  );

  test("a .npy file cut short yields its whole frames and says what was left over", async () => {
    const { cubes, warnings } = await readAll(file.subarray(0, 128 + 8 * (3 * 24 + 7)), radar);
    expect(cubes).toEqual((await readAll(file, radar)).cubes.slice(0, 3));
    expect(warnings).toEqual([
      { code: "LEFTOVER_DATA", message: expect.stringMatching(/3 of 5 frames.* 7 elements/) },
    ]);
    await expect(readAll(file.subarray(0, 300), radar)).rejects.toMatchObject(
      problem("INVALID_FILE", /cut short/),
    );
  });

  test("a second np.save into the same file is not passed over in silence", async () => {
    expect(codesOf(await readAll(Buffer.concat([file, file]), radar))).toEqual(["LEFTOVER_DATA"]);
  });

  test("a missing file, a folder, a missing frame and a file that shrinks are named", async () => {
    const scratch = scratchFolder();
    const path = join(scratch, "shrinking.npy");
    await expect(openRecording(path, radar)).rejects.toMatchObject(
      problem("NOT_FOUND", /shrinking/),
    );
    await expect(openRecording(scratch, radar)).rejects.toMatchObject(
      problem("UNSUPPORTED_FORMAT", /folder/),
    );
    writeFileSync(path, file);
    const recording = await openRecording(path, radar);
    await expect(recording.readFrame(5)).rejects.toMatchObject(problem("NOT_FOUND", /0 … 4/));
    truncateSync(path, 200);
    await expect(recording.readFrame(4)).rejects.toMatchObject(problem("INVALID_FILE", /shorter/));
    await recording.close();
  });

  test.each([0, 1, 3])(
    "with frame as axis %i, a frame's reads do not grow with the file",
    (position) => {
      const cost = (frameCount: number) => {
        const axes = (["bin", "rx", "chirp"] as Axis[]).toSpliced(position, 0, "frame");
        const header = npyFile(
          "<c8",
          [512, 2, 4].toSpliced(position, 0, frameCount),
          new Uint8Array(),
        );
        const reads = { count: 0, bytes: 0 };
        const source = checkedSource(128 + frameCount * 8 * 4096, (offset, length) => {
          reads.count++;
          reads.bytes += length;
          return offset < 128 ? header.subarray(offset, offset + length) : Buffer.alloc(length);
        });
        new FrameReader(readNpy(source), tdmRadar({ axes })).read(600);
        return reads;
      };
      expect(cost(1e6)).toEqual(cost(1e4));
    },
  );
});
