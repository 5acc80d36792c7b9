// Frames in parts, from front ends that restart, retry and reorder. No half may pass for a whole.
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { Estimator } from "../../src/estimation/estimator.js";
import { leastWorkUs } from "../../src/estimation/work.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { indices } from "../../src/math/scalar.js";
import { sliceBins } from "../../src/radar/cube.js";
import { simulate } from "../../src/radar/simulate.js";
import { frameMessage } from "../support/client.js";
import { BOARD, cube, eventually, npy, npyOfBins, radar, SCENE, useServers } from "./support.js";

const start = useServers();
const expected = JSON.parse(JSON.stringify(new Estimator(radar).estimate(cube)));
const [head, tail] = [npyOfBins(0, 4), npyOfBins(4, 8)];
const [HEAD, TAIL] = ["?frameId=f&more=true", "?frameId=f&firstRangeBin=4"];
/** Four bins of another frame, which has no targets. */
const other = cubeToNpy(simulate(radar, { ...SCENE, targets: [], rangeBinCount: 4, seed: 7 }));
const gapAt = (...rangeBins: number[]) => ({ warnings: [{ code: "FRAME_GAP", rangeBins }] });
const CONFLICT = { code: "FRAME_PART_CONFLICT" };

describe("a front end that restarts and reuses a frameId", () => {
  test("gets its new frame, with nothing of the old one", async () => {
    const { post } = await start();
    await post(`${HEAD}&timestampS=1`, other);
    expect((await post(`${HEAD}&timestampS=2`, head)).json.type).toBe("accepted");
    expect((await post(TAIL, tail)).json).toMatchObject({ ...expected, timestampS: 2 });
  });

  test.each([
    ["data", HEAD, Buffer.from("junk")],
    ["media type", HEAD, undefined],
    ["header", `${HEAD}&timestampS=soon`, head],
  ])("gets a gap if its new first part is refused for its %s", async (_, query, body) => {
    const { api, post } = await start();
    await post(HEAD, head);
    const headers = body ? {} : { "content-type": "text/plain" };
    const refusal = await api("POST", `/v1/radars/a/frames${query}`, body ?? head, headers);
    expect(refusal.status).toBeGreaterThanOrEqual(400);
    expect((await post(TAIL, tail)).json).toMatchObject(gapAt(0, 1, 2, 3));
  });

  test("gets no result of two frames if it cuts the new one elsewhere", async () => {
    const { post } = await start();
    await post(HEAD, other);
    expect((await post(`${HEAD}&firstRangeBin=2`, npyOfBins(2, 4))).json).toMatchObject(CONFLICT);
    expect((await post(TAIL, tail)).json.detail).toContain("from the first");
    await post(HEAD, head);
    expect((await post(TAIL, tail)).json).toMatchObject(expected);
  });
});

describe("a part that comes twice", () => {
  test("before the last is refused, and harms nothing", async () => {
    const { post } = await start();
    const parts = [
      [HEAD, npyOfBins(0, 2)],
      [`${HEAD}&firstRangeBin=2`, npyOfBins(2, 4)],
    ] as const;
    for (const [query, body] of parts) await post(query, body);
    for (const [query, body] of parts)
      expect((await post(query, body)).json).toMatchObject(CONFLICT);
    expect((await post(TAIL, tail)).json).toMatchObject(expected);
  });

  test.each(["", "&rangeBinCount=8"])("after the last is not published (%s)", async (count) => {
    const { post, stream } = await start();
    const subscriber = await stream();
    const middle = [`${HEAD}&firstRangeBin=2${count}`, npyOfBins(2, 4)] as const;
    await post(HEAD + count, npyOfBins(0, 2));
    await post(...middle);
    const result = (await post(TAIL + count, tail)).json;
    expect(result).toMatchObject(expected);
    expect((await post(TAIL + count, tail)).json).toMatchObject(CONFLICT);
    await post(...middle);
    expect((await post(TAIL + count, tail)).json).toMatchObject(CONFLICT);
    await subscriber.sync();
    expect(subscriber.messages.slice(1)).toEqual([result]);
  });
});

describe("a last part that comes first", () => {
  test("waits for a first part that is still on its way", async () => {
    const { url, post, metric } = await start();
    const headers = { "content-length": head.length };
    const slow = request(`${url}/v1/radars/a/frames${HEAD}`, { method: "POST", headers });
    const accepted = new Promise((resolve) => slow.on("response", (reply) => resolve(json(reply))));
    slow.write(head.subarray(0, 100));
    await eventually(() => metric("slowtime_admitted_bytes")).toBe(head.length);
    const last = post(TAIL, tail);
    await eventually(() => metric("slowtime_admitted_bytes")).toBe(head.length + tail.length);
    slow.end(head.subarray(100));
    expect(await accepted).toMatchObject({ type: "accepted" });
    expect((await last).json).toMatchObject(expected);
  });

  test("is exposed by the first part when that comes, and the frame can be sent again", async () => {
    const { post } = await start();
    await post(TAIL, tail);
    expect((await post(HEAD, head)).json.detail).toMatch(/came before this one.*below 4/);
    await post(HEAD, head);
    expect((await post(TAIL, tail)).json).toMatchObject(expected);
  });
});

describe("rangeBinCount", () => {
  test("names the bins that are missing at either end, which are not taken for zeros", async () => {
    const { post } = await start();
    expect((await post(`${TAIL}&rangeBinCount=8`, tail)).json).toMatchObject(gapAt(0, 1, 2, 3));
    await post(`${HEAD}&rangeBinCount=10`, head);
    const { targets } = expected;
    expect((await post(TAIL, tail)).json).toMatchObject({ targets, ...gapAt(8, 9) });
  });

  test("must hold every part, and be the same in each", async () => {
    const { post } = await start();
    expect((await post("?rangeBinCount=7")).json.detail).toMatch(/reach bin 7.*rangeBinCount is 7/);
    await post(`${HEAD}&rangeBinCount=6`, head);
    expect((await post(`${TAIL}&rangeBinCount=8`, tail)).json).toMatchObject(CONFLICT);
    expect((await post(TAIL, tail)).json.code).toBe("SHAPE_MISMATCH");
  });
});

test.each([{ timestampS: "soon" }, { timestamp: 1 }, { more: 1 }])(
  "a first part that is refused for %o leaves a gap, over REST and on the stream",
  async (fault) => {
    const { post, stream } = await start();
    const header = { frameId: "f", more: true, ...fault };
    expect((await post(`?${new URLSearchParams(header as never)}`, head)).status).toBe(400);
    expect((await post(TAIL, tail)).json).toMatchObject(gapAt(0, 1, 2, 3));
    const { socket, answers } = await stream();
    socket.send(frameMessage({ ...header, frameId: "g" }, head));
    socket.send(frameMessage({ frameId: "g", firstRangeBin: 4 }, tail));
    expect(await answers(2)).toMatchObject([{ type: "error" }, gapAt(0, 1, 2, 3)]);
  },
);

test("whole frames and cropped ones may all have one frameId", async () => {
  const { post } = await start();
  const cropped = { targets: [{ rangeBin: 6 }], warnings: [] };
  for (let i = 0; i < 3; i++) expect((await post("?frameId=f")).json).toMatchObject(expected);
  for (let i = 0; i < 3; i++) expect((await post(TAIL, tail)).json).toMatchObject(cropped);
  for (let i = 0; i < 3; i++) {
    await post(`${TAIL}&more=true`, npyOfBins(4, 6));
    expect((await post("?frameId=f&firstRangeBin=6", npyOfBins(6, 8))).json).toMatchObject(cropped);
  }
});

describe("gathering", () => {
  test("a part's faults come in its own reply, and nothing is fitted before the last", async () => {
    const { post, brakes } = await start();
    const broken = sliceBins({ ...cube, samples: cube.samples.slice().fill(NaN, 600, 601) }, 2, 4);
    brakes.frames.apply();
    await post(HEAD, npyOfBins(0, 2));
    const refusal = await post(`${HEAD}&firstRangeBin=2`, cubeToNpy(broken));
    expect(refusal.json.detail).toMatch(/bin 2, rx 1, chirp 12 is NaN/);
    await post(`${HEAD}&firstRangeBin=2`, npyOfBins(2, 4));
    const last = post(TAIL, tail);
    await eventually(() => brakes.frames.waiting).toBe(1);
    brakes.frames.release();
    expect((await last).json).toMatchObject(expected);
  });

  test("parts of either precision make one frame, whose bins have their images", async () => {
    const { api, post } = await start();
    const single = { ...cube, samples: new Float32Array(cube.samples) };
    const whole = (await post("", cubeToNpy(single))).json;
    const image = (await api("GET", "/v1/radars/a/image?rangeBin=6")).json;
    await post(
      HEAD,
      cubeToNpy(sliceBins({ ...cube, samples: new Float64Array(single.samples) }, 0, 4)),
    );
    expect((await post(TAIL, cubeToNpy(sliceBins(single, 4, 8)))).json.targets).toEqual(
      whole.targets,
    );
    expect((await api("GET", "/v1/radars/a/image?rangeBin=6")).json.powerDb).toEqual(image.powerDb);
  });

  test("a frame that is too much work at once may come in parts", async () => {
    const { post } = await start({ limits: { frameWorkS: leastWorkUs(radar, 5) / 1e6 } });
    expect((await post("")).json.code).toBe("LIMIT_EXCEEDED");
    await post(HEAD, head);
    expect((await post(TAIL, tail)).json).toMatchObject(expected);
  });

  test("abandoned parts give way to their radar's newer ones, and never to another's", async () => {
    // A radar may hold two thirds of the budget: one frame here, and not a part more.
    const { api, post } = await start({ limits: { openFrameBytes: 2 * npy.length } });
    await api("PUT", "/v1/radars/b", BOARD);
    await post("?frameId=old&more=true", head);
    await post(HEAD, head);
    const ofOther = await api("POST", `/v1/radars/b/frames${HEAD}`, npy);
    expect(ofOther.json.code).toBe("OVERLOADED");
    expect((await post(TAIL, tail)).json).toMatchObject(expected);
    expect((await post("?frameId=old&firstRangeBin=4", tail)).json.code).toBe("FRAME_EXPIRED");
    expect((await api("POST", `/v1/radars/b/frames${HEAD}`, npy)).json.type).toBe("accepted");
  });

  test("on a stream, parts wait for the room that the frame before them holds", async () => {
    const { stream } = await start({ limits: { openFrameBytes: 2 * npy.length } });
    const { socket, answers } = await stream();
    for (const frameId of indices(5).map(String)) {
      socket.send(frameMessage({ frameId, more: true }, head));
      socket.send(frameMessage({ frameId, firstRangeBin: 4 }, tail));
    }
    const answered = indices(5).flatMap(() => [{ type: "accepted" }, expected]);
    expect(await answers(10)).toMatchObject(answered);
  });

  test("a frame expires after a pause, but not while its parts wait for their answers", async () => {
    const { app, post, brakes, metric } = await start();
    const pause = () => new Promise((resolve) => setTimeout(resolve, 100));
    app.service.limits.stallS = 0.05;
    await post("?frameId=old&more=true", head);
    await pause();
    expect((await post("?frameId=old&firstRangeBin=4", tail)).json.code).toBe("FRAME_EXPIRED");
    brakes.frames.apply();
    const before = post("");
    await eventually(() => brakes.frames.waiting).toBe(1);
    const first = post(HEAD, head);
    await eventually(() => metric("slowtime_queue_depth")).toBe(2);
    await pause();
    const last = post(TAIL, tail);
    await eventually(() => brakes.frames.waiting).toBe(2);
    brakes.frames.release();
    await Promise.all([before, first]);
    expect((await last).json).toMatchObject(expected);
  });
});
