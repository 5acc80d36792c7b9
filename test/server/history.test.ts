import { expect, test } from "vitest";
import { HISTORY } from "../../src/contract/history.js";
import { indices } from "../../src/math/scalar.js";
import { FrameHistory } from "../../src/runtime/radars/frame-history.js";
import { BOARD, npy, npyOfBins, useServers } from "./support.js";

const start = useServers();

/** A server with the radars a and b, and room for the samples of so many frames. */
async function startWithRoom(frameCount: number, unheldCount = frameCount) {
  const [keptFrameBytes, recentFrameBytes] = [frameCount, unheldCount].map(
    (count) => count * npy.length,
  );
  const { api } = await start({ limits: { keptFrameBytes, recentFrameBytes } });
  await api("PUT", "/v1/radars/b", BOARD);
  const post = async (id: string, frameId: string | number, bytes = npy) =>
    (await api("POST", `/v1/radars/${id}/frames?frameId=${frameId}`, bytes)).json;
  const image = async (id: string, query: string) =>
    (await api("GET", `/v1/radars/${id}/image?${query}`)).json;
  const keptOf = async (id: string, frameIds: number[]) => {
    const kept: number[] = [];
    for (const frameId of frameIds) {
      const { code } = await api(
        "GET",
        `/v1/radars/${id}/image?frameId=${frameId}&rangeBin=999`,
      ).then(({ json }) => json);
      if (code !== "FRAME_GONE") kept.push(frameId);
    }
    return kept;
  };
  return { api, post, image, keptOf };
}

test("the latest frame is the newest result, until its radar is deleted", async () => {
  const { api, post } = await startWithRoom(20);
  const latest = async () => (await api("GET", "/v1/radars/a/frames/latest")).json;
  expect((await latest()).code).toBe("NO_FRAME");
  await post("a", 1);
  const result = await post("a", 2);
  await post("b", 3);
  expect(await latest()).toEqual(result);
  await api("DELETE", "/v1/radars/a");
  expect((await latest()).code).toBe("UNKNOWN_RADAR");
  await api("PUT", "/v1/radars/a", BOARD);
  expect((await latest()).code).toBe("NO_FRAME");
});

test("an image by frameId is that frame's, and one that is gone is an error", async () => {
  const { api, post, image } = await startWithRoom(20);
  await post("a", "first");
  const whileNewest = await image("a", "");
  await post("a", "second", npyOfBins(0, 2));
  expect(await image("a", "frameId=first")).toEqual(whileNewest);
  for (const n of indices(20)) await post("a", n);
  for (const path of ["a/image?frameId=first", "a/image?frameId=never", "b/image?frameId=19"]) {
    const { status, json } = await api("GET", `/v1/radars/${path}`);
    expect([status, json.code]).toEqual([410, "FRAME_GONE"]);
  }
  expect((await api("POST", "/v1/radars/a/frames/hold?frameId=first")).status).toBe(410);
});

test("a stream fills only its part of the budget, and a hold may take the rest", async () => {
  const { api, post, keptOf } = await startWithRoom(40, 6);
  for (const n of indices(12)) await post("a", n);
  const ofStream = await keptOf("a", indices(12));
  // Results and the radar count too, so fewer than six frames fit.
  expect(ofStream.length).toBeGreaterThan(1);
  expect(ofStream).toEqual(indices(12).slice(-Math.min(5, ofStream.length)));
  await api("POST", "/v1/radars/a/frames/hold?frameId=11");
  for (const n of indices(12)) await post("a", 12 + n);
  expect(await keptOf("a", indices(24))).toEqual([...ofStream, ...ofStream.map((n) => n + 12)]);
});

test("an id that repeats names its newest frame, and with computeMs an earlier one", async () => {
  const { post, image } = await startWithRoom(20);
  const [whole, cropped] = [await post("a", 7), await post("a", 7, npyOfBins(0, 2))];
  expect(whole.targets).not.toEqual(cropped.targets);
  expect((await image("a", "frameId=7")).targets).toEqual(cropped.targets);
  expect((await image("a", `frameId=7&computeMs=${whole.computeMs}`)).targets).toEqual(
    whole.targets,
  );
  expect((await image("a", "frameId=7&computeMs=-1")).code).toBe("FRAME_GONE");
});

test("a held frame and those before it outlast a stream that fills the budget", async () => {
  const { api, post, keptOf } = await startWithRoom(20);
  for (const n of indices(3)) await post("a", n);
  for (const n of indices(25)) {
    expect((await api("POST", "/v1/radars/a/frames/hold?frameId=2")).status).toBe(204);
    await post("a", 3 + n);
  }
  expect(await keptOf("a", [0, 1, 2, 3, 25, 27])).toEqual([0, 1, 2, 3, 27]);
});

test("a busy radar gives up its own frames before those of a quiet one", async () => {
  const { post, keptOf } = await startWithRoom(20);
  for (const n of indices(2)) await post("b", n);
  for (const n of indices(25)) await post("a", n);
  expect(await keptOf("b", [0, 1])).toEqual([0, 1]);
  expect(await keptOf("a", [0, 23, 24])).toEqual([23, 24]);
});

test("a history is bounded in frames, and a hold ends unless it is renewed", () => {
  const history = new FrameHistory();
  const add = (n: number) => history.add({ id: String(n), computeMs: 1, byteLength: 10 });
  const expiredAt = (timeS: number) => history.expired(1000 * timeS).map(({ id }) => Number(id));
  const oldCount = HISTORY.heldNeighbours + 2;
  indices(HISTORY.frames + oldCount).forEach(add);
  history.hold({ frameId: "0" }, 0);
  expect(expiredAt(HISTORY.holdS - 1)).toEqual([oldCount - 1]);
  expect(expiredAt(HISTORY.holdS + 1)).toEqual(indices(oldCount));
  history.hold({ frameId: "0" }, 1000 * (HISTORY.holdS - 1));
  expect(expiredAt(HISTORY.holdS + 1)).toEqual([oldCount - 1]);
});
