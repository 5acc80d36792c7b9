// The routes that keep no state, from the body's bytes to the reply's. Methods that frames do not
// need are imported on demand, so that frame threads stay small.
import type { Static, TSchema } from "typebox";
import { SlowtimeError } from "../../../contract/errors.js";
import type { FrameResult } from "../../../contract/frames.js";
import type { ImageMethod } from "../../../contract/images.js";
import { LIMITS } from "../../../contract/limits.js";
import * as Request from "../../../contract/requests.js";
import type { SceneTarget } from "../../../contract/targets.js";
import { parse } from "../../../contract/validation.js";
import type { Warning } from "../../../contract/warnings.js";
import { cubeToJson, decodeJsonFrame, type DecodedFrame } from "../../../formats/frame.js";
import { cubeToNpy } from "../../../formats/npy-writer.js";
import { cramerRaoBound } from "../../../radar/crb.js";
import type { Cube } from "../../../radar/cube.js";
import { createRadar, type Radar } from "../../../radar/radar.js";
import { simulateInto } from "../../../radar/simulate.js";
import { encodeJson, parseJson } from "../../json-text.js";
import { unpackRadar, type PackedRadar } from "../packed-radar.js";
import type { Checkpoint } from "./task.js";

export interface Reply {
  body: Uint8Array;
}

function readBody<Schema extends TSchema>(schema: Schema, body: Uint8Array): Static<Schema> {
  return parse(schema, parseJson(body, "The body"), "");
}

export function readEstimateRequest(body: Uint8Array): DecodedFrame & { radar: Radar } {
  const request = readBody(Request.EstimateRequest, body);
  const radar = createRadar(request.radar);
  return { radar, ...decodeJsonFrame(request.data, radar) };
}

export function simulate(input: { body: Uint8Array; asNpy: boolean }): Reply {
  const request = readBody(Request.SimulateRequest, input.body);
  // Single precision where double would make the file too large to be sent back as a frame.
  const cube = simulateInto(createRadar(request.radar), request, (length) =>
    8 * length < LIMITS.frameBytes ? new Float64Array(length) : new Float32Array(length),
  );
  if (input.asNpy) return { body: cubeToNpy(cube) };
  const sampleCount = cube.samples.length / 2;
  if (sampleCount > LIMITS.jsonReplySamples) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `The frame has ${sampleCount} samples, past the limit of ${LIMITS.jsonReplySamples} for a ` +
        `JSON reply. Ask for .npy with "Accept: application/octet-stream".`,
    );
  }
  return { body: encodeJson(cubeToJson(cube)) };
}

export function crb(body: Uint8Array): Reply {
  const request = readBody(Request.CrbRequest, body);
  const radar = createRadar(request.radar);
  checkBoundWork(radar, request.targets);
  return { body: encodeJson(cramerRaoBound(radar, request)) };
}

/** A bin of K targets costs K² inner products over the chirps, and an inverse of order 4K. */
function checkBoundWork({ chirpCount }: Radar, targets: SceneTarget[]): void {
  const counts = new Map<number, number>();
  for (const { rangeBin = 0 } of targets) counts.set(rangeBin, (counts.get(rangeBin) ?? 0) + 1);
  let operations = 0;
  for (const count of counts.values()) {
    operations += count ** 2 * (5 * chirpCount + 200 * Math.min(count, LIMITS.targetsPerBin));
  }
  if (operations <= LIMITS.boundOperations) return;
  throw new SlowtimeError(
    "LIMIT_EXCEEDED",
    `The bounds of these ${targets.length} targets take some ${operations.toExponential(1)} ` +
      `operations, past the limit of ${LIMITS.boundOperations.toExponential(0)}. ` +
      `Range bins are independent, so ask for fewer at a time.`,
  );
}

export async function optimize(body: Uint8Array, checkpoint: Checkpoint): Promise<Reply> {
  const { designCode } = await import("../../../design/design.js");
  const { radar, design, ...scene } = readBody(Request.OptimizeRequest, body);
  return { body: encodeJson(designCode(createRadar(radar), scene, design, checkpoint)) };
}

export interface Picture {
  /** One range bin. */
  cube: Cube;
  method: ImageMethod;
  elevationDeg?: number;
  asPng: boolean;
  title?: string;
  /** From decoding. */
  warnings?: Warning[];
  /** Come first in a JSON reply. */
  fields?: object;
}

async function render(radar: Radar, picture: Picture, checkpoint: Checkpoint): Promise<Reply> {
  const { formImage } = await import("../../../imaging/image.js");
  const { cube, method, elevationDeg } = picture;
  const formed = formImage(radar, cube, method, { elevationDeg, checkpoint });
  const image = { ...formed, warnings: [...(picture.warnings ?? []), ...formed.warnings] };
  if (!picture.asPng) return { body: encodeJson({ ...picture.fields, ...image }) };
  const { imageToPng } = await import("../../../formats/plot/image-png.js");
  return { body: imageToPng(image, { title: picture.title, radar }) };
}

export function imageOfRequest(
  { body, asPng }: { body: Uint8Array; asPng: boolean },
  checkpoint: Checkpoint,
): Promise<Reply> {
  const {
    method = "matched-filter",
    elevationDeg,
    ...request
  } = readBody(Request.ImageRequest, body);
  const radar = createRadar(request.radar);
  const picture = { ...decodeJsonFrame(request.data, radar), method, elevationDeg, asPng };
  return render(radar, picture, checkpoint);
}

export function imageOfFrame(
  picture: Picture & { radar: PackedRadar; resultJson: string },
  checkpoint: Checkpoint,
): Promise<Reply> {
  const { targets } = JSON.parse(picture.resultJson) as FrameResult;
  const fields = { ...picture.fields, targets };
  return render(unpackRadar(picture.radar), { ...picture, fields }, checkpoint);
}
