import type { FastifyRequest } from "fastify";
import { FrameAccepted, FrameData, FrameHeader, FrameResult } from "../../contract/frames.js";
import { SERVER_LIMITS } from "../../contract/limits.js";
import { EstimateRequest, RadarPath } from "../../contract/requests.js";
import { Type } from "../../contract/typebox.js";
import { nameFrame, salvageHeader } from "../../pipeline/header.js";
import type { Body } from "../../runtime/radars/frame-flow.js";
import {
  BYTES_TYPE,
  content,
  JSON_TYPE,
  NPY_TYPE,
  replies,
  runJob,
  send,
  UploadedBytes,
  type Api,
} from "../api.js";
import { typedFields } from "../validator.js";
import { bodyType, readUpload, withJsonBody } from "../upload.js";

const { stallS, openFrames } = SERVER_LIMITS;
const PART_RULES = `For a frame in parts:

- A part that is refused leaves its frame open. Send it again, or the result warns \`FRAME_GAP\`.
- Later parts may leave out \`codeId\` and \`rangeBinCount\`. A part that contradicts them, or
  comes twice, gets \`FRAME_PART_CONFLICT\`. So does a first or last part that comes after the
  result, for some 250 frames. Nothing is published twice.
- A last part waits for those that have begun to arrive.
- A first part that comes again with other samples begins a new frame.
- Any other overlap with other samples by a part with \`more\` fails the whole frame, as does a
  deadline or a lost worker. Start again with the first part.
- A frame expires after ${stallS} s without a part, behind ${openFrames} newer open frames, or when
  newer ones need its room. Later parts get \`FRAME_EXPIRED\`.`;

export function frameRoutes(app: Api): void {
  const { registry, frames } = app.service;
  const tags = ["Frames"];

  const post = {
    operationId: "postFrame",
    summary: "Estimate the targets of a frame, or send a part of one",
    description:
      "The body is JSON, or the bytes of a file such as `.npy`. The result also goes to the " +
      "radar's streams. A frame that names no `codeId` was sent with the configured code.\n\n" +
      PART_RULES,
    tags,
    params: RadarPath,
    querystring: FrameHeader,
    body: content({ [BYTES_TYPE]: UploadedBytes, [JSON_TYPE]: FrameData }),
    response: replies("The frame's result, or `accepted` for a part with `more`.", {
      [JSON_TYPE]: Type.Union([FrameResult, FrameAccepted]),
    }),
  };
  const options = { schema: post, attachValidation: true };
  app.post("/v1/radars/:id/frames", options, async (request, reply) => {
    if (request.validationError !== undefined) {
      skipRefused(request.params.id, request.query);
      throw request.validationError;
    }
    const session = registry.get(request.params.id);
    const envelope = { session, revision: session.current, header: nameFrame(request.query) };
    return send(reply, await frames.receive(envelope, readBody(request)));
  });

  /** A part that is refused for its query still leaves a gap in its frame. */
  function skipRefused(id: string, query: Record<string, unknown>): void {
    const session = registry.find(id);
    const header = salvageHeader(typedFields(FrameHeader, query));
    if (session && header) frames.skip({ session, revision: session.current, header });
  }

  const estimate = {
    operationId: "estimate",
    summary: "Estimate the targets of a frame, with the radar in the request",
    description: "Nothing is stored or published.",
    tags,
    body: EstimateRequest,
    response: replies("The frame's result.", { [JSON_TYPE]: FrameResult }),
  };
  app.post("/v1/estimate", { schema: estimate }, async (request, reply) => {
    const result = await withJsonBody(request, (body) =>
      runJob(reply, (job) => frames.estimate(body, job)),
    );
    return send(reply, JSON.stringify(result));
  });
}

async function readBody(request: FastifyRequest): Promise<Body> {
  const isJson = bodyType(request, [BYTES_TYPE, NPY_TYPE, JSON_TYPE]) === JSON_TYPE;
  return { upload: await readUpload(request, isJson), isJson };
}
