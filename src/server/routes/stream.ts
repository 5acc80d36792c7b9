import { SlowtimeError } from "../../contract/errors.js";
import { SERVER_LIMITS } from "../../contract/limits.js";
import { RadarPath } from "../../contract/requests.js";
import { StreamQuery } from "../../contract/stream.js";
import { mebibytes } from "../../contract/wording.js";
import { replies, type Api } from "../api.js";
import { MAX_MESSAGE_BYTES } from "../stream/message.js";

const { heartbeatS, stallS, uploadS } = SERVER_LIMITS;
const CLOSE_CODES = `Every close but 1006 carries its reason as text:

- 1000: the radar was deleted. 1001: the server is stopping. Before either, the frames that were
  read are answered.
- 1002: the bytes break the WebSocket protocol. 1007: a text message is not UTF-8.
- 1006: nothing came for ${3 * heartbeatS} s, not even a pong to the ping of every ${heartbeatS} s.
- 1008: a message paused for ${stallS} s, took ${uploadS} s, or came in too many fragments.
- 1009: a message is larger than ${mebibytes(MAX_MESSAGE_BYTES)}.

A refusal before the upgrade is a problem document.`;

export function streamRoutes(app: Api): void {
  const { service, streams } = app;
  app.route({
    method: "GET",
    url: "/v1/radars/:id/stream",
    schema: {
      operationId: "openStream",
      summary: "Open a WebSocket for frames, results and codes",
      description:
        "The client sends each frame as a `FrameMessage`, as a bare `.npy`, or as a " +
        "little-endian uint32 length, a `BinaryFrameHeader` of that length and a file's bytes. " +
        "The server sends `ServerMessage`s.\n\n" +
        CLOSE_CODES,
      tags: ["Frames"],
      params: RadarPath,
      querystring: StreamQuery,
      response: replies("The WebSocket is open.", undefined, 101),
    },
    // Before the upgrade, so that a refusal is a problem document.
    preHandler(request, _reply, done) {
      service.registry.get(request.params.id);
      streams.checkRoom();
      done();
    },
    handler() {
      const detail = "This route is a WebSocket. Open it with a WebSocket client, at ws://….";
      throw new SlowtimeError("UPGRADE_REQUIRED", detail);
    },
    wsHandler(socket, request) {
      const session = service.registry.get(request.params.id);
      streams.open(socket, request.socket, session, request.query.overload === "drop");
    },
  });
}
