import { SlowtimeError } from "../../contract/errors.js";
import { Health } from "../../contract/requests.js";
import { Type } from "../../contract/typebox.js";
import { JSON_TYPE, replies, send, type Api } from "../api.js";

export function operationRoutes(app: Api): void {
  const { executor, metrics } = app.service;
  const tags = ["Operation"];
  const response = replies("It is.", { [JSON_TYPE]: Health });

  const health = { operationId: "getHealth", summary: "Is the process alive?", tags, response };
  app.get("/healthz", { schema: health }, () => ({ status: "ok" }));

  const ready = {
    operationId: "getReadiness",
    summary: "Would a frame be served now?",
    tags,
    response,
  };
  app.get("/readyz", { schema: ready }, () => {
    if (executor.isReady()) return { status: "ok" };
    throw new SlowtimeError("UNAVAILABLE", "No worker is at hand. Try again in a moment.");
  });

  const scrape = {
    operationId: "getMetrics",
    summary: "Get the metrics",
    tags,
    response: replies("In Prometheus's text format.", { "text/plain": Type.String() }),
  };
  app.get("/metrics", { schema: scrape }, async (_request, reply) =>
    send(reply, await metrics.render(), metrics.contentType),
  );
}
