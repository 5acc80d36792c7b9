import { execFile } from "node:child_process";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/contract/limits.js";
import { cubeToJson } from "../../src/formats/frame.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { indices } from "../../src/math/scalar.js";
import { simulate } from "../../src/radar/simulate.js";
import { projectPath } from "../support/cli.js";
import { frameMessage, openStream, type Stream } from "../support/client.js";
import { findPython } from "../support/python.js";
import { testNeeding } from "../support/requirements.js";
import {
  BOARD,
  cube,
  eventually,
  expectScene,
  npy,
  npyOfBins,
  radar,
  SCENE,
  useServers,
} from "./support.js";

const start = useServers(2);
const data = cubeToJson(cube);
const named = (frameId: string | number, bytes = npy) =>
  frameMessage({ frameId: `${frameId}` }, bytes);
const longFrame = (seed = 0) => cubeToNpy(simulate(radar, { ...SCENE, rangeBinCount: 256, seed }));
const outcomes = (answers: { type: string; frameId: string | null }[]) =>
  answers.map(({ type, frameId }) => `${frameId} ${type}`);

test("every form of message gets one answer, and others get the result once", async () => {
  const { stream, post } = await start();
  const [sender, listener] = [await stream(), await stream()];
  expect(await sender.take()).toEqual({
    type: "hello",
    radarId: "a",
    revision: 1,
    codeId: radar.codeId,
  });
  const tricky = '","data":{';
  sender.socket.send(npy);
  sender.socket.send(named("odd")); // The data then lies at an odd offset.
  sender.socket.send(JSON.stringify({ type: "frame", frameId: tricky, data }));
  sender.socket.send(JSON.stringify({ data, frameId: "}", type: "frame" }, null, 2));
  const answers = await sender.answers(4);
  expect(answers.slice(1).map(({ frameId }) => frameId)).toEqual(["odd", tricky, "}"]);
  answers.forEach((answer) => expectScene(answer as never));

  const posted = (await post("")).json;
  await Promise.all([sender.sync(), listener.sync()]);
  expect(sender.messages).toEqual([posted]);
  const broadcasts = answers.map((answer) => ({ ...answer, reply: undefined }));
  expect(listener.messages.slice(1)).toEqual([...broadcasts, posted]);
});

test("a bad message gets an error in its place, and leaves the stream open", async () => {
  const { socket, answers } = await (await start()).stream();
  const text = (fields: object) => JSON.stringify({ type: "frame", frameId: "f", data, ...fields });
  const cases: [string | Uint8Array, string, string | null][] = [
    ["{", "INVALID_JSON", null],
    ["null", "INVALID_FIELD", null],
    [`[${"1,".repeat(100_000)}1]`, "INVALID_MESSAGE", null],
    [text({ type: "frames" }), "INVALID_FIELD", "f"],
    [text({ timestamp: 1 }), "UNKNOWN_FIELD", "f"],
    [text({ data: undefined }), "INVALID_FIELD", "f"],
    [text({ frameId: 7 }), "INVALID_FIELD", null],
    [text({ data: { re: [[null]], im: [[0]] } }), "INVALID_SAMPLE", "f"],
    [text({ codeId: "latest" }), "UNKNOWN_CODE", "f"],
    [Buffer.alloc(0), "INVALID_MESSAGE", null],
    [Buffer.from("PK\x03\x04 an .npz needs a header"), "INVALID_MESSAGE", null],
    [named("f", npy.subarray(0, 1000)), "INVALID_FILE", "f"],
    [named("f", new Uint8Array(LIMITS.fileBytes + 1)), "LIMIT_EXCEEDED", "f"],
  ];
  for (const [message, code, frameId] of cases) {
    socket.send(named("before"));
    socket.send(message);
    socket.send(named("after"));
    expect(await answers(3)).toMatchObject([
      { type: "targets", frameId: "before" },
      { type: "error", frameId, problem: { code }, reply: true },
      { type: "targets", frameId: "after" },
    ]);
  }
});

test("frames sent bin by bin, back to back under one frameId, each get their own result", async () => {
  const { socket, answers } = await (await start()).stream("?overload=drop");
  for (const bin of [...indices(8), ...indices(8)]) {
    socket.send(
      frameMessage({ frameId: "f", firstRangeBin: bin, more: bin < 7 }, npyOfBins(bin, bin + 1)),
    );
  }
  for (let frame = 0; frame < 2; frame++) {
    expect(outcomes(await answers(7))).toEqual(Array(7).fill("f accepted"));
    expectScene((await answers(1))[0] as never);
  }
});

test("large and small messages, whole or in fragments, keep their bytes and their order", async () => {
  // So small a budget lets only one large message in at a time.
  const { stream, post } = await start({ limits: { streamBytes: 400_000 } });
  const frames = [longFrame(1), npy, npy, longFrame(2), npyOfBins(1, 2), longFrame(3)];
  const expected = [];
  for (const frame of frames) expected.push({ targets: (await post("", frame)).json.targets });
  const senders = [await stream(), await stream(), await stream()];
  for (const frame of [...frames, ...frames]) {
    senders[0].socket.send(frame);
    senders[1].socket.send(named("f", frame));
    senders[2].socket.send(frame, { fin: false });
    senders[2].socket.ping();
    senders[2].socket.send(Buffer.alloc(0), { fin: true });
  }
  for (const sender of senders)
    expect(await sender.answers(12)).toMatchObject([...expected, ...expected]);
});

function sendInFragments(socket: Stream["socket"], message: Uint8Array, fragmentBytes: number) {
  for (let start = 0; start < message.length; start += fragmentBytes) {
    const end = start + fragmentBytes;
    socket.send(message.subarray(start, end), { fin: end >= message.length });
  }
}

test("a frame may come in more fragments than the 16,384 that ws allows by default", async () => {
  const { socket, answer } = await (await start()).stream();
  const frame = longFrame();
  sendInFragments(socket, frame, Math.floor(frame.length / 20_000));
  expectScene((await answer()) as never);
});

describe("overload", () => {
  test("by default the server stops reading, and loses nothing", async () => {
    const { stream, brakes, metric } = await start({
      radar: { ...BOARD, estimator: { rangeBins: [0, 7] } },
      limits: { uploadsPerOwner: 2 },
      overSockets: true,
    });
    const { socket, answers } = await stream();
    const frame = longFrame();
    brakes.frames.apply();
    for (const i of indices(100)) socket.send(named(i, frame));
    await eventually(() => metric("slowtime_queue_depth")).toBe(2);
    for (let i = 0; i < 20; i++) await metric("slowtime_queue_depth"); // Turns in which it could read.
    expect(socket.bufferedAmount).toBeGreaterThan(50 * frame.length);
    brakes.frames.release();
    expect(outcomes(await answers(100))).toEqual(indices(100).map((i) => `${i} targets`));
  });

  test("with overload=drop, the oldest waiting frames are dropped, and answered in order", async () => {
    const { stream, brakes, metric } = await start();
    const { socket, answers, sync } = await stream("?overload=drop");
    brakes.frames.apply();
    for (const i of indices(20)) socket.send(named(i));
    await sync();
    brakes.frames.release();
    // Two workers take three frames, and four more may wait.
    const expected = indices(20).map((i) => `${i} ${i < 3 || i >= 16 ? "targets" : "dropped"}`);
    expect(outcomes(await answers(20))).toEqual(expected);
    expect(await metric('slowtime_frames_total{outcome="dropped"}')).toBe(13);
  });

  test("a sender that does not read its answers loses none, even with overload=drop", async () => {
    const { stream, metric } = await start({ overSockets: true });
    const { socket, answers } = await stream("?overload=drop");
    // Each gets an answer of a thousand bytes, which together are more than the sockets buffer.
    const [count, frameId] = [30_000, "é".repeat(256)];
    const answered = () => metric('slowtime_frames_total{outcome="error"}');
    socket.pause();
    for (let i = 0; i < count; i++) socket.send(JSON.stringify({ frameId }));
    let seen = -1;
    await eventually(async () => seen === (seen = await answered()) && seen > 0).toBe(true);
    expect(seen).toBeLessThan(count);
    socket.resume();
    expect((await answers(count)).every((answer) => answer.frameId === frameId)).toBe(true);
  });

  test("a slow subscriber is told what it missed, and gets the newest hello", async () => {
    // 128 targets a frame soon fill the socket's buffers.
    const crowded = { ...BOARD, estimator: { order: 1, mergeRangeBins: false } };
    const { stream, post, api, metric } = await start({ radar: crowded, overSockets: true });
    const [slow, quick] = [await stream(), await stream()];
    const frame = cubeToNpy(simulate(radar, { ...SCENE, rangeBinCount: 128 }));
    slow.socket.pause();
    let sent = 0;
    for (; (await metric("slowtime_missed_broadcasts_total")) < 5; sent++) await post("", frame);
    for (const rangeBinM of [1, 2]) await api("PUT", "/v1/radars/a", { ...crowded, rangeBinM });
    slow.socket.resume();

    expect(await slow.next("missed")).toEqual({ type: "missed", count: 5 });
    expect([(await slow.next("hello")).revision, (await slow.next("hello")).revision]).toEqual([
      1, 3,
    ]);
    expect(slow.messages).toHaveLength(sent - 5);
    await quick.sync();
    expect(quick.messages.filter(({ type }) => type === "targets")).toHaveLength(sent);
  });
});

describe("a stream's end", () => {
  test("deleting a radar answers its admitted frames, and then closes its streams", async () => {
    const { stream, api, brakes } = await start();
    const sender = await stream();
    brakes.frames.apply();
    sender.socket.send(named("admitted"));
    await sender.sync();
    await api("DELETE", "/v1/radars/a");
    sender.socket.send(named("late"));
    await sender.sync();
    brakes.frames.release();
    expect(outcomes(await sender.answers(2))).toEqual(["admitted targets", "late error"]);
    expect(await sender.closed).toBe(1000);
    await expect(stream()).rejects.toMatchObject({ code: "UNKNOWN_RADAR" });
  });

  test("a client that answers no ping is cut off", async () => {
    const { url } = await start({ limits: { heartbeatS: 0.1 } });
    const { socket, closed } = await openStream(`${url}/v1/radars/a/stream`, { autoPong: false });
    await once(socket, "ping");
    expect(await closed).toBe(1006);
  });

  test("a message that stops arriving closes its stream", async () => {
    const { stream, app } = await start();
    const { socket, closed } = await stream();
    app.service.limits.stallS = 0.1;
    socket.send(longFrame(), { fin: false });
    expect(await closed).toBe(1008);
  });

  // Raw WebSocket frames (RFC 6455, section 5.2): the opcode, the length, a mask of zeros, the data.
  const [begin, fragment] = ["02 81 00000000 00", "00 81 00000000 00"];
  test.each([
    ["in too many fragments", begin + fragment.repeat(2 ** 18), 1008, /262144 fragments/],
    ["of 1 GiB", "82 ff 0000000040000000 00000000", 1009, /72 MiB/],
    ["of text that is not UTF-8", "81 81 00000000 ff", 1007, /binary/],
    ["that continues none", fragment, 1002, /WebSocket protocol/],
  ])("a message %s closes its stream with a reason", async (_name, hex, code, reason) => {
    let raw!: Socket;
    const { url } = await start();
    const { socket } = await openStream(`${url}/v1/radars/a/stream`, {
      createConnection: () => (raw = connect(Number(new URL(url).port), "127.0.0.1")),
    });
    raw.write(Buffer.from(hex.replaceAll(" ", ""), "hex"));
    const [closeCode, text] = await once(socket, "close");
    expect([closeCode, String(text)]).toEqual([code, expect.stringMatching(reason)]);
  });

  test("streams past the limit are refused", async () => {
    const { stream } = await start({ limits: { streams: 1 } });
    await stream();
    await expect(stream()).rejects.toMatchObject({
      status: 429,
      detail: expect.stringContaining("1 open"),
    });
  });
});

const python = findPython("numpy", "websockets");

testNeeding("Python with numpy and websockets", python !== undefined)(
  "the Python example finds its targets, and adopts a proposed code",
  async () => {
    const { url } = await start({ token: "a+b/c" });
    const env = { ...process.env, SLOWTIME_TOKEN: "a+b/c" };
    const { stdout } = await promisify(execFile)(
      python!,
      [projectPath("examples/client.py"), url],
      { env },
    );
    const pattern = /code (\w+): bin 5 at (\S+) deg \(std (\S+)\), bin 11 at (\S+) deg/g;
    const frames = [...stdout.matchAll(pattern)];
    const [first, last] = [frames[0], frames.at(-1)!];
    expect(stdout).toContain(`adopting code ${last[1]}`);
    expect(last[1]).not.toBe(first[1]);
    expect(stdout).not.toContain("MODEL_MISMATCH");
    // The root bounds are about 0.02°.
    expect(Math.abs(Number(last[2]) + 20) + Math.abs(Number(last[4]) - 12)).toBeLessThan(0.2);
  },
);
