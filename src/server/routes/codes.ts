import { Code, DesignResult } from "../../contract/design.js";
import { SlowtimeError } from "../../contract/errors.js";
import { CodeDescription } from "../../contract/radar.js";
import { CodePath, OptimizeRequest, RadarPath } from "../../contract/requests.js";
import type { RadarSession } from "../../runtime/radars/radar-session.js";
import { JSON_TYPE, replies, runJob, send, type Api } from "../api.js";
import { withJsonBody } from "../upload.js";

export function codeRoutes(app: Api): void {
  const { registry, executor, admission } = app.service;
  const tags = ["Codes"];

  const get = {
    operationId: "getCode",
    summary: "Get a code of a radar",
    description: "`latest` names the newest proposal, and is 404 before the first.",
    tags,
    params: CodePath,
    response: replies("The code.", { [JSON_TYPE]: Code }),
  };
  app.get("/v1/radars/:id/codes/:codeId", { schema: get }, async ({ params }, reply) => {
    const session = registry.get(params.id);
    const { codes, radar } = session.current;
    const codeId = params.codeId === "latest" ? latestId(session) : params.codeId;
    const json = await admission.during(session.id, async () =>
      session.codeJson(await codes.resolve(radar, codeId)),
    );
    return send(reply, json);
  });

  const register = {
    operationId: "registerCode",
    summary: "Register a code, so that frames can name it",
    description: "It must have the shape of the radar's code. It does not become `latest`.",
    tags,
    params: RadarPath,
    body: CodeDescription,
    response: replies("The code, with its id.", { [JSON_TYPE]: Code }),
  };
  app.post("/v1/radars/:id/codes", { schema: register }, async (request, reply) => {
    const session = registry.get(request.params.id);
    return send(reply, await withJsonBody(request, (body) => session.registerCode(body)));
  });

  const optimize = {
    operationId: "optimizeCode",
    summary: "Design a code that lowers the Cramér-Rao bound of these targets",
    tags,
    body: OptimizeRequest,
    response: replies("The code and its gains.", { [JSON_TYPE]: DesignResult }),
  };
  app.post("/v1/codes/optimize", { schema: optimize }, async (request, reply) => {
    const { body } = await withJsonBody(request, (body) =>
      runJob(reply, (job) => executor.run("optimize", body, job)),
    );
    return send(reply, body);
  });
}

function latestId(session: RadarSession): string {
  if (session.latest !== undefined) return session.latest.codeId;
  const wayOut = session.current.radar.settings.codeLoop
    ? "Send frames that hold targets, and wait for a code message."
    : "Give the radar a codeLoop.";
  throw new SlowtimeError(
    "UNKNOWN_CODE",
    `Radar ${session.id} has no latest proposal yet. ${wayOut}`,
  );
}
