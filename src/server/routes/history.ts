import { FrameResult } from "../../contract/frames.js";
import { FrameQuery, HISTORY } from "../../contract/history.js";
import { RadarPath } from "../../contract/requests.js";
import { JSON_TYPE, replies, send, type Api } from "../api.js";

export function historyRoutes(app: Api): void {
  const { registry, frames } = app.service;
  const tags = ["Frames"];

  const latest = {
    operationId: "getLatestFrame",
    summary: "Get the result of the newest frame",
    tags,
    params: RadarPath,
    response: replies("The result, as it was published.", { [JSON_TYPE]: FrameResult }),
  };
  app.get("/v1/radars/:id/frames/latest", { schema: latest }, ({ params }, reply) => {
    const json = frames.kept.newestResultJson(registry.get(params.id));
    return send(reply.header("cache-control", "no-store"), json);
  });

  const hold = {
    operationId: "holdFrame",
    summary: "Keep a frame for images while the radar streams on",
    description:
      `The frame and up to ${HISTORY.heldNeighbours} on either side stay for ${HISTORY.holdS} s, ` +
      "as far as the server's budget allows. Ask again to keep them longer. Past the budget, " +
      "the radar that keeps the most gives up its oldest frames, and held ones go last.",
    tags,
    params: RadarPath,
    querystring: FrameQuery,
    response: replies("Held."),
  };
  app.post("/v1/radars/:id/frames/hold", { schema: hold }, ({ params, query }, reply) => {
    frames.kept.hold(registry.get(params.id), query);
    return reply.code(204).send();
  });
}
