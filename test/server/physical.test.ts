// A windowed frame is surveyed whole and fitted in sections. No way of sharing that work may show.
import { describe, expect, test } from "vitest";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { sliceBins } from "../../src/radar/cube.js";
import { SECTIONED_FRAMES, sectionedFrame } from "../support/sectioned.js";
import { useServers } from "./support.js";

describe.each(SECTIONED_FRAMES)("a physical frame, %s,", (name) => {
  test.each([1, 2, 3])("gives the library's result on %i workers", async (workers) => {
    const { description, bytes, expected } = await sectionedFrame(name);
    const { post } = await useServers(workers)({ radar: description });
    const { targets, warnings, quality } = (await post("", Buffer.from(bytes))).json;
    expect({ targets, warnings, quality }).toEqual(expected);
  });

  test("gives the same result whole and in parts, which may be cut through any echo", async () => {
    const { description, decoded, expected } = await sectionedFrame(name);
    const { post } = await useServers(2)({ radar: description });
    const send = async (start: number, end: number, more: boolean) => {
      const query = `?frameId=f&rangeCompressed=true&firstRangeBin=${start}&more=${more}`;
      return (await post(query, cubeToNpy(sliceBins(decoded.cube, start, end)))).json;
    };
    const { binCount } = decoded.cube;
    const whole = await send(0, binCount, false);
    expect(whole.targets).toEqual(expected.targets);

    const { rangeBin } = expected.targets.reduce((a, b) => (b.snrDb > a.snrDb ? b : a));
    await send(0, rangeBin, true);
    await send(rangeBin, rangeBin + 1, true);
    const gathered = await send(rangeBin + 1, binCount, false);
    expect(gathered).toEqual({ ...whole, computeMs: expect.any(Number) });
  });
});
