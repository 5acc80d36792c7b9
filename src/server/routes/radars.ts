import { RadarDescription } from "../../contract/radar.js";
import { RadarList, RadarPath, RadarReply } from "../../contract/requests.js";
import { JSON_TYPE, replies, send, type Api } from "../api.js";
import { withJsonBody } from "../upload.js";

export function radarRoutes(app: Api): void {
  const { registry, frames } = app.service;
  const tags = ["Radars"];
  const radarReply = replies("The radar with its defaults.", { [JSON_TYPE]: RadarReply });

  const list = {
    operationId: "listRadars",
    summary: "List the radars",
    tags,
    response: replies("Sorted by id.", { [JSON_TYPE]: RadarList }),
  };
  app.get("/v1/radars", { schema: list }, () => ({
    radars: registry.sessions.map((session) => session.summary),
  }));

  const put = {
    operationId: "putRadar",
    summary: "Create or change a radar",
    description:
      "A change raises `revision`, discards a pending design, clears `latest` and sends streams " +
      "a new `hello`. The same settings again change nothing, except that " +
      "tracks and `selfCalibration` start over after any PUT.",
    tags,
    params: RadarPath,
    body: RadarDescription,
    response: radarReply,
  };
  app.put("/v1/radars/:id", { schema: put }, async (request, reply) =>
    send(reply, await withJsonBody(request, (body) => registry.put(request.params.id, body))),
  );

  const get = {
    operationId: "getRadar",
    summary: "Get a radar",
    tags,
    params: RadarPath,
    response: radarReply,
  };
  app.get("/v1/radars/:id", { schema: get }, (request, reply) =>
    send(reply, registry.get(request.params.id).json),
  );

  const remove = {
    operationId: "deleteRadar",
    summary: "Delete a radar and its codes, and close its streams",
    tags,
    params: RadarPath,
    response: replies("Deleted."),
  };
  app.delete("/v1/radars/:id", { schema: remove }, async (request, reply) => {
    frames.kept.discard(await registry.delete(request.params.id));
    return reply.code(204).send();
  });
}
