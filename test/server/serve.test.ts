// The command, as a process of its own.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { Random } from "../../src/math/random.js";
import { simulate } from "../../src/radar/simulate.js";
import { runCli, scratchFolder, serveCli } from "../support/cli.js";
import { call, openStream } from "../support/client.js";
import { BOARD, expectScene, npy, radar, SCENE, useServers } from "./support.js";

const start = useServers();
const KILLS = 2;

test.each([
  [["--host", "0.0.0.0"], {}, /--token.*--allow-unauthenticated/],
  [[], { SLOWTIME_HOST: "::", SLOWTIME_ALLOW_UNAUTHENTICATED: "false" }, /other machines/],
  [[], { SLOWTIME_TOKEN: "" }, /--token is empty/],
  [["--allow-origin", "*"], {}, /Give a scheme/],
])("serve %j with %j is refused", async (args, env, cause) => {
  expect(await runCli(["serve", ...args], { env })).toMatchObject({
    exitCode: 2,
    stderr: expect.stringMatching(cause),
  });
});

test("SIGTERM answers the frames that were read, closes the stream with 1001, and exits with 0", async () => {
  const { child, url } = await serveCli(scratchFolder(), {
    SLOWTIME_TOKEN: "t",
    SLOWTIME_WARM_UP: "on",
  });
  expect((await call(`${url}/v1/radars`)).status).toBe(401);
  await call(`${url}/v1/radars/a`, "PUT", BOARD, { authorization: "Bearer t" });
  const stream = await openStream(`${url}/v1/radars/a/stream?token=t`);
  for (let i = 0; i < 4; i++) stream.socket.send(npy);
  await stream.sync();
  child.kill("SIGTERM");
  expect(await once(child, "exit")).toEqual([0, null]);
  for (const answer of await stream.answers(4)) expectScene(answer as never);
  expect(await stream.closed).toBe(1001);
});

test("after SIGKILL amid writes, every acknowledged radar and announced code is there", async () => {
  const random = new Random(6);
  const dataDir = scratchFolder();
  const revisions = new Map<string, number>();
  const codes: { codeId: string }[] = [];
  let count = 0;

  for (let round = 0; round < KILLS; round++) {
    const { child, url } = await serveCli(dataDir);
    const looped = `${url}/v1/radars/looped`;
    await call(looped, "PUT", { ...BOARD, codeLoop: { everyFrames: 1, minImprovementDb: 0 } });
    const stream = await openStream(`${looped}/stream`);
    // A target that moves keeps proposals coming.
    const sendFrame = () => {
      const targets = [{ ...SCENE.targets[0], azimuthDeg: random.uniform(-60, 60) }];
      stream.socket.send(cubeToNpy(simulate(radar, { ...SCENE, targets })));
    };
    const propose = async () => {
      sendFrame();
      await stream.answer();
      await sleep(100); // Designs give way to frames.
    };
    const proposals = () => stream.messages.filter((message) => message.type === "code");
    while (proposals().length < 2) await propose();

    let writesLeft = random.uniform(10, 40);
    const putRadar = async () => {
      const id = `r${count++ % 7}`;
      const { json } = await call(`${url}/v1/radars/${id}`, "PUT", { ...BOARD, rangeBinM: count });
      revisions.set(id, Math.max(json.revision, revisions.get(id) ?? 0));
      if (--writesLeft < 0) child.kill("SIGKILL");
    };
    const postCode = async () =>
      codes.push((await call(`${looped}/codes`, "POST", { ...BOARD.code, seed: ++count })).json);
    const writers = [putRadar, putRadar, putRadar, postCode, propose].map(async (write) => {
      for (;;) await write();
    });
    await Promise.allSettled([...writers, once(child, "exit")]);
    codes.push(...proposals().map(({ code }) => code));
  }

  const { api, metric } = await start({ dataDir, radar: null });
  expect(await metric("slowtime_unreadable_files")).toBe(0);
  expect(revisions.size).toBe(7);
  for (const [id, revision] of revisions) {
    expect((await api("GET", `/v1/radars/${id}`)).json.revision).toBeGreaterThanOrEqual(revision);
  }
  // The oldest give way once there are more than 256.
  for (const code of codes.slice(-200)) {
    expect((await api("GET", `/v1/radars/looped/codes/${code.codeId}`)).json).toEqual(code);
  }
});
