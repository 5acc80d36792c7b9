import { request as httpRequest } from "node:http";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/contract/limits.js";
import { Estimator } from "../../src/estimation/estimator.js";
import { cubeToJson } from "../../src/formats/frame.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { formImage } from "../../src/imaging/image.js";
import { cramerRaoBound } from "../../src/radar/crb.js";
import { sliceBins } from "../../src/radar/cube.js";
import { createRadar, withCode } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import {
  BOARD,
  cube,
  eventually,
  expectScene,
  npy,
  npyOfBins,
  npyUnder,
  radar,
  SCENE,
  useServers,
} from "./support.js";

const start = useServers(2);
const data = cubeToJson(cube);
const asSent = (value: unknown) => JSON.parse(JSON.stringify(value));
const expected = asSent(new Estimator(radar).estimate(cube));

describe("radars", () => {
  test("a radar is returned with its defaults, listed and deleted", async () => {
    const { api } = await start();
    const summary = { radarId: "a", revision: 1, codeId: radar.codeId };
    expect(await api("GET", "/v1/radars/a")).toMatchObject({
      status: 200,
      json: { ...BOARD, ...summary, estimator: { falseAlarmRate: 1e-4 } },
    });
    const { status, json } = await api("GET", "/v1/radars");
    expect([status, json]).toEqual([200, { radars: [summary] }]);
    expect((await api("DELETE", "/v1/radars/a")).status).toBe(204);
    expect((await api("GET", "/v1/radars/a")).status).toBe(404);
    expect((await api("DELETE", "/v1/radars/a")).status).toBe(404);
  });

  test("only a change raises the revision, whatever the order of the fields", async () => {
    const { api } = await start();
    const { json: returned } = await api("GET", "/v1/radars/a");
    const reversed = Object.fromEntries(Object.entries(returned).reverse());
    expect((await api("PUT", "/v1/radars/a", reversed)).json).toEqual(returned);
    expect((await api("PUT", "/v1/radars/a", { ...returned, rangeBinM: 1 })).json.revision).toBe(2);
  });

  test("radars, codes and targets are accepted back as they were returned", async () => {
    const units = { carrierHz: 77e9, chirpPeriodS: 4e-5, rangeBinM: 0.5 };
    const { api, post } = await start({ radar: { ...BOARD, ...units } });
    const returned = (await api("GET", "/v1/radars/a")).json;
    const code = (await api("GET", `/v1/radars/a/codes/${radar.codeId}`)).json;
    const { targets } = (await post("")).json;
    const body = { radar: { ...returned, code }, targets, noisePower: targets[0].noisePower };
    const bounds = (await api("POST", "/v1/crb", body)).json;
    expect(bounds.targets[0].azimuthStdDeg / targets[0].azimuthStdDeg).toBeCloseTo(1, 2);
    expect((await api("POST", "/v1/radars/a/codes", code)).json).toEqual(code);
  });

  test("the largest code fits in a request when every number has its longest spelling", async () => {
    const { api } = await start({ radar: null });
    const row = `[${Array(LIMITS.chirps).fill("-1.2345678901234567e-05").join(", ")}]`;
    const rows = `[${Array(LIMITS.tx).fill(row).join(", ")}]`;
    const positions = JSON.stringify(Array.from({ length: LIMITS.tx }, (_, m) => m));
    const body = `{"txPositionsLambda": ${positions}, "rxPositionsLambda": [0, 0.5], "code": {"re": ${rows}, "im": ${rows}}}`;
    expect((await api("PUT", "/v1/radars/big", body)).json.code.re[31]).toHaveLength(4096);
  });
});

describe("frames", () => {
  test("every form of a frame gives what one thread's estimator gives", async () => {
    const { api, post } = await start();
    const result = (await post("?frameId=007&timestampS=1.5e3")).json;
    expectScene(result);
    const origin = { radarId: "a", revision: 1, frameId: "007", timestampS: 1500 };
    expect(result).toMatchObject({ type: "targets", ...origin, codeId: radar.codeId, ...expected });
    expect((await post("", data)).json).toMatchObject(expected);
    const stateless = (await api("POST", "/v1/estimate", { radar: BOARD, data })).json;
    expect(stateless).toMatchObject({ radarId: null, timestampS: null, ...expected });
  });

  test("a body of undeclared length is read whole, even when it asks for HTTP/2", async () => {
    const { url } = await start();
    const long = cubeToNpy(simulate(radar, { ...SCENE, rangeBinCount: 200 }));
    const headers = { connection: "Upgrade", upgrade: "h2c", "transfer-encoding": "chunked" };
    const result = await new Promise((resolve) => {
      const options = { method: "POST", headers };
      httpRequest(`${url}/v1/radars/a/frames`, options, (reply) => resolve(json(reply))).end(long);
    });
    expectScene(result as never);
  });

  test("parts in any order give the whole frame's result, which alone is published", async () => {
    const { post, stream } = await start();
    const subscriber = await stream();
    const first = await post("?frameId=f&firstRangeBin=5&more=True&timestampS=2", npyOfBins(5, 8));
    expect(first.json).toEqual({ type: "accepted", frameId: "f" });
    await post("?frameId=f&more=true", cubeToJson(sliceBins(cube, 0, 2)));
    const last = (await post("?frameId=f&firstRangeBin=2", npyOfBins(2, 5))).json;
    expect(last).toMatchObject({ ...expected, timestampS: 2 });
    await subscriber.sync();
    expect(subscriber.messages.slice(1)).toEqual([last]);
  });

  test("a gap warns, whether bins were left out or their part was refused", async () => {
    const { post } = await start();
    expect((await post("?frameId=f&more=true", Buffer.from("junk"))).status).toBe(400);
    await post("?frameId=f&firstRangeBin=2&more=true", npyOfBins(2, 3));
    const { warnings } = (await post("?frameId=f&firstRangeBin=5", npyOfBins(5, 8))).json;
    expect(warnings).toMatchObject([{ code: "FRAME_GAP", rangeBins: [0, 1, 3, 4] }]);
  });

  test("a refused last part can be sent again, and completes its frame", async () => {
    const { post } = await start();
    await post("?frameId=f&more=true", npyOfBins(0, 4));
    const overlap = (await post("?frameId=f&firstRangeBin=3", npyOfBins(3, 8))).json;
    expect(overlap).toMatchObject({ code: "FRAME_PART_CONFLICT", status: 409 });
    const otherCode = (await post("?frameId=f&firstRangeBin=4&codeId=x", npyOfBins(4, 8))).json;
    expect(otherCode.code).toBe("FRAME_PART_CONFLICT");
    expect((await post("?frameId=f&firstRangeBin=4", npyOfBins(4, 8))).json).toMatchObject(
      expected,
    );
  });

  test("a frame that went wrong starts anew with its first part, and is never mixed with it", async () => {
    const { post } = await start();
    expect((await post("?frameId=f&more=true&codeId=typo", npyOfBins(0, 4))).status).toBe(404);
    const noise = cubeToNpy(simulate(radar, { ...SCENE, targets: [], rangeBinCount: 4 }));
    expect((await post("?frameId=f&more=true", noise)).status).toBe(200);
    expect((await post("?frameId=f&firstRangeBin=4", Buffer.from("junk"))).status).toBe(400);
    await post("?frameId=f&more=true", npyOfBins(0, 4));
    expect((await post("?frameId=f&firstRangeBin=4", npyOfBins(4, 8))).json).toMatchObject(
      expected,
    );
  });

  test("the rest of an expired frame is an error, and the frame can start anew", async () => {
    const { post } = await start({ limits: { openFrames: 1 } });
    await post("?frameId=f&more=true", npyOfBins(0, 4));
    await post("?frameId=g&more=true", npyOfBins(0, 4));
    expect((await post("?frameId=f&firstRangeBin=4", npyOfBins(4, 8))).json.code).toBe(
      "FRAME_EXPIRED",
    );
    expect((await post("?frameId=f")).json).toMatchObject(expected);
  });

  test("a frame keeps the radar that it was admitted under", async () => {
    const { api, post, brakes } = await start();
    await post("?frameId=parts&more=true", npyOfBins(0, 4));
    brakes.frames.apply();
    const whole = post("");
    await eventually(() => brakes.frames.waiting).toBe(1);
    await api("PUT", "/v1/radars/a", { ...BOARD, code: { family: "p4", chirps: 16 } });
    brakes.frames.release();
    const last = post("?frameId=parts&firstRangeBin=4", npyOfBins(4, 8));
    for (const reply of [whole, last])
      expect((await reply).json).toMatchObject({ revision: 1, ...expected });
  });
});

test("bad input gets a problem that names the cause, and the next frame works", async () => {
  // A refused body is left unread, which must not spoil the connection.
  const { api, post } = await start({ overSockets: true });
  const frames = "/v1/radars/a/frames";
  const withNaN = cubeToNpy({ ...cube, samples: cube.samples.slice().fill(NaN, 600, 601) });
  const withNull = structuredClone(data) as { re: (number | null)[][][] };
  withNull.re[2][1][3] = null;
  const narrow = cubeToNpy({ ...cube, rxCount: 2, binCount: 16 });
  const scene = { radar: BOARD, ...SCENE };
  const huge = { ...BOARD, code: { family: "random", chirps: 4096 } };
  const crowd = Array.from({ length: 4096 }, (_, i) => ({ ...SCENE.targets[0], rangeBin: i >> 6 }));
  const cases: [string, string, unknown, string, RegExp, object?][] = [
    ["POST", frames, narrow, "SHAPE_MISMATCH", /16.*2.*32/],
    ["POST", frames, withNaN, "INVALID_SAMPLE", /bin 2.*rx 1.*chirp 12.*NaN/],
    ["POST", frames, withNull, "INVALID_SAMPLE", /\[2\]\[1\]\[3\].*null/],
    ["POST", frames, '{"re": [[NaN]], "im": [[0]]}', "INVALID_JSON", /no NaN/],
    ["POST", frames, "", "INVALID_JSON", /not JSON/],
    ["POST", frames, { ...data, frameId: "1" }, "UNKNOWN_FIELD", /"frameId"/],
    ["POST", `${frames}?codeid=1`, npy, "UNKNOWN_FIELD", /Did you mean "codeId"/],
    ["POST", `${frames}?firstRangeBin=`, npy, "INVALID_FIELD", /firstRangeBin is ""/],
    ["POST", `${frames}?timestampS=1e999`, npy, "INVALID_FIELD", /timestampS is Infinity/],
    ["POST", `${frames}?more=true`, npy, "INVALID_FIELD", /frameId is missing/],
    ["POST", `${frames}?codeId=..%2Fradar`, npy, "UNKNOWN_CODE", /"..\/radar"/],
    ["POST", `${frames}?codeId=latest`, npy, "UNKNOWN_CODE", /only the front end knows/],
    ["POST", `${frames}?firstRangeBin=4090`, npy, "LIMIT_EXCEEDED", /4096 bins/],
    ["POST", frames, new Uint8Array(LIMITS.fileBytes + 1), "LIMIT_EXCEEDED", /64 MiB/],
    ["POST", frames, " ".repeat(LIMITS.jsonBytes + 1), "LIMIT_EXCEEDED", /8 MiB/],
    [
      "POST",
      frames,
      npy,
      "UNSUPPORTED_MEDIA_TYPE",
      /text\/plain/,
      { "content-type": "text/plain" },
    ],
    ["POST", frames, npy, "UNSUPPORTED_MEDIA_TYPE", /gzip/, { "content-encoding": "gzip" }],
    ["POST", "/v1/radars/b/frames", npy, "UNKNOWN_RADAR", /"b"/],
    ["PUT", "/v1/radars/..%2Fb", BOARD, "INVALID_FIELD", /path.id is "..\/b"/],
    ["PUT", "/v1/radars/a", { ...BOARD, rxPositionsLambda: [0, 0.002] }, "INVALID_RADAR", /metres/],
    ["POST", "/v1/radars/a/codes", { family: "p4", chirps: 8 }, "SHAPE_MISMATCH", /3 × 8/],
    ["GET", "/v1/radars/a/codes/latest", undefined, "UNKNOWN_CODE", /codeLoop/],
    ["GET", "/v1/radars/a/stream", undefined, "UPGRADE_REQUIRED", /WebSocket/],
    ["GET", "/v1/radars/%zz", undefined, "INVALID_MESSAGE", /%zz/],
    ["GET", "/v2", undefined, "NOT_FOUND", /\/docs/],
    ["POST", "/v1/simulate", scene, "NOT_ACCEPTABLE", /text\/csv/, { accept: "text/csv" }],
    [
      "POST",
      "/v1/simulate",
      { ...scene, radar: huge, rangeBinCount: 65 },
      "LIMIT_EXCEEDED",
      /\.npy/,
    ],
    ["POST", "/v1/crb", { radar: huge, targets: crowd, noisePower: 1 }, "LIMIT_EXCEEDED", /fewer/],
  ];
  for (const [method, path, body, code, cause, headers] of cases) {
    const reply = await api(method, path, body, headers);
    expect(reply.json, `${method} ${path}`).toMatchObject({
      code,
      status: reply.status,
      detail: expect.stringMatching(cause),
    });
    expect(reply.status).toBeLessThan(500);
    expect(reply.headers.get("content-type")).toContain("application/problem+json");
    expect((await post("")).json).toMatchObject(expected);
  }
});

describe("models and images", () => {
  test("simulate rounds to single precision where double would be past a frame's limit", async () => {
    const { api } = await start();
    const board = { ...BOARD, code: { ...BOARD.code, chirps: 256 } };
    const scene = { ...SCENE, rangeBinCount: 4096 };
    const exact = simulate(createRadar(board), scene);
    expect(exact.samples.byteLength).toBe(LIMITS.frameBytes);
    const accept = "application/octet-stream";
    const { bytes } = await api("POST", "/v1/simulate", { radar: board, ...scene }, { accept });
    const rounded = cubeToNpy({ ...exact, samples: new Float32Array(exact.samples) });
    expect(Buffer.compare(bytes, rounded)).toBe(0);
  });

  test("simulate and crb answer as the library does", async () => {
    const { api } = await start();
    const body = { radar: BOARD, ...SCENE };
    expect((await api("POST", "/v1/simulate", body)).json).toEqual(data);
    const binary = await api("POST", "/v1/simulate", body, {
      accept: "*/*, application/octet-stream",
    });
    expect(binary.bytes.equals(npy)).toBe(true);
    const bounds = await api("POST", "/v1/crb", { ...body, rangeBinCount: undefined });
    expect(bounds.json).toEqual(cramerRaoBound(radar, SCENE));
  });

  test("an image comes as JSON or as a PNG", async () => {
    const { api } = await start();
    const bin = sliceBins(cube, 1, 2);
    const body = { radar: BOARD, data: cubeToJson(bin), method: "iaa" };
    expect((await api("POST", "/v1/images", body)).json).toEqual(
      asSent(formImage(radar, bin, "iaa")),
    );
    const png = await api("POST", "/v1/images", body, {
      accept: "application/json;q=0.5, image/*",
    });
    expect(png.headers.get("content-type")).toBe("image/png");
    expect(png.bytes.toString("latin1", 0, 4)).toBe("\x89PNG");
  });

  test("both image routes show the cut at the elevation that is asked for", async () => {
    const description = { ...BOARD, txHeightsLambda: [0, 1, 0.5] };
    const { api, post } = await start({ radar: description });
    const planar = createRadar(description);
    const targets = [{ ...SCENE.targets[0], rangeBin: 0, elevationDeg: 20 }];
    const bin = simulate(planar, { targets, noisePower: 1e-3 });
    const expected = formImage(planar, bin, "matched-filter", { elevationDeg: -10 });
    expect(expected.elevationDeg).toBe(-10);

    const body = { radar: description, data: cubeToJson(bin), elevationDeg: -10 };
    expect((await api("POST", "/v1/images", body)).json).toEqual(expected);
    await post("", cubeToNpy(bin));
    expect((await api("GET", "/v1/radars/a/image?elevationDeg=-10")).json).toMatchObject(expected);
  });

  test("a radar's image shows its newest frame under that frame's code, and names it", async () => {
    const { api, post } = await start();
    expect((await api("GET", "/v1/radars/a/image")).json.code).toBe("NO_FRAME");
    const description = { family: "p4" as const, chirps: 32 };
    const { codeId } = (await api("POST", "/v1/radars/a/codes", description)).json;
    const coded = withCode(createRadar(BOARD), description);
    const frameId = "<b>é\r\nSet-Cookie: x";
    await post("");
    const query = `?codeId=${codeId}&frameId=${encodeURIComponent(frameId)}`;
    const { targets } = (await post(query, npyUnder(coded))).json;
    await post("", Buffer.alloc(npy.length)); // Refused, and must not overwrite the kept samples.

    const reply = await api("GET", "/v1/radars/a/image?rangeBin=6");
    const image = formImage(coded, sliceBins(simulate(coded, SCENE), 6, 7), "matched-filter");
    expect(reply.json).toEqual({
      frameId,
      codeId,
      rangeBin: 6,
      method: "matched-filter",
      targets,
      ...asSent(image),
    });
    expect(decodeURIComponent(reply.headers.get("slowtime-frame-id")!)).toBe(frameId);
    expect((await api("GET", "/v1/radars/a/image")).json.rangeBin).toBe(1);
    expect((await api("GET", "/v1/radars/a/image?rangeBin=8")).json.detail).toContain("0 … 7");
  });
});
