import { SlowtimeError } from "../../contract/errors.js";
import { Calibration } from "../../contract/radar.js";
import { RadarPath } from "../../contract/requests.js";
import { JSON_TYPE, replies, send, type Api } from "../api.js";

export function calibrationRoutes(app: Api): void {
  const get = {
    operationId: "getCalibration",
    summary: "Get the channel gains that a radar has learned",
    description:
      "The header `Slowtime-Echo-Count` says how many echoes they were learned from. It is 0 " +
      "while the radar's own gains are in use. 404 for a radar without `selfCalibration`.",
    tags: ["Radars"],
    params: RadarPath,
    response: replies("The gains in use, as `calibration` takes them.", {
      [JSON_TYPE]: Calibration,
    }),
  };
  app.get("/v1/radars/:id/calibration", { schema: get }, ({ params }, reply) => {
    const { calibrator } = app.service.registry.get(params.id).current;
    if (calibrator === undefined) {
      const detail = `Radar ${params.id} does not learn its gains. Give it selfCalibration: true.`;
      throw new SlowtimeError("NOT_FOUND", detail);
    }
    const { calibration, echoCount } = calibrator.inUse;
    reply.headers({ "cache-control": "no-store", "slowtime-echo-count": echoCount });
    return send(reply, JSON.stringify(calibration));
  });
}
