import { SlowtimeError } from "../../contract/errors.js";
import { RadarPath } from "../../contract/requests.js";
import { StreamQuery } from "../../contract/stream.js";
import { replies, type Api } from "../api.js";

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
        "The server sends `ServerMessage`s.",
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
