import { on, once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { DEMO_RADAR_ID, startDemo } from "../../src/cli/demo/demo.js";
import type { CodeMessage, ServerMessage } from "../../src/contract/stream.js";
import { startServer } from "../support/server.js";

test("the demo closes the code loop through a server that needs a token", async () => {
  const token = "s3cret";
  const server = await startServer({ token });
  onTestFinished(() => server.close());
  const lines = new EventTarget();
  const firstLine = once(lines, "line");
  const print = (data: string) => lines.dispatchEvent(new MessageEvent("line", { data }));
  const demo = await startDemo({ url: server.url, token, print });
  onTestFinished(() => demo.stop());

  const headers = { authorization: `Bearer ${token}` };
  const socket = new WebSocket(`${server.url}/v1/radars/${DEMO_RADAR_ID}/stream`, { headers });
  onTestFinished(() => socket.terminate());
  const proposals = new Map<string, CodeMessage>();
  for await (const [data] of on(socket, "message")) {
    const message = JSON.parse(String(data)) as ServerMessage;
    if (message.type === "code") proposals.set(message.code.codeId, message);
    if (message.type !== "targets") continue;
    expect(message.warnings).toEqual([]);
    expect(message.targets.length).toBeGreaterThanOrEqual(3);
    const proposal = proposals.get(message.codeId);
    if (proposal === undefined) continue;
    // Two frames follow the proposal, which follows the frame that it was designed from.
    expect(Number(message.frameId) - Number(proposal.frameId)).toBeGreaterThanOrEqual(3);
    break;
  }
  const [{ data: line }] = await firstLine;
  expect(line).toMatch(/^frame +0 {2}code \w{8} +\d+ targets \|.* m .*° .* m\/s$/);
});

test("the demo reports a refusal", async () => {
  const server = await startServer({ token: "right" });
  onTestFinished(() => server.close());
  await expect(startDemo({ url: server.url, token: "wrong" })).rejects.toMatchObject({
    code: "UNAUTHORIZED",
  });
});
