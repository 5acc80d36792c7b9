import type { FastifyRequest } from "fastify";
import { SlowtimeError } from "../contract/errors.js";
import { LIMITS } from "../contract/limits.js";
import { mebibytes, quote } from "../contract/wording.js";
import type { Upload } from "../runtime/admission/admission.js";
import { copyInto } from "../runtime/admission/arena.js";
import { clientGone, JSON_TYPE, ownerOf } from "./api.js";
import { freeNow } from "./buffers.js";

/** The first reservation for a body that does not declare its length. It doubles as needed. */
const UNDECLARED_BYTES = 64 * 1024;

/** The body's media type, which must be one of `accepted`. Without one, it is the first. */
export function bodyType({ headers }: FastifyRequest, accepted: string[]): string {
  const encoding = headers["content-encoding"] ?? "identity";
  if (encoding.toLowerCase() !== "identity") {
    const detail = `Content-Encoding is ${quote(encoding)}. Send the body as it is; a frame may be a compressed .npz.`;
    throw new SlowtimeError("UNSUPPORTED_MEDIA_TYPE", detail);
  }
  const type = headers["content-type"]?.split(";")[0].trim().toLowerCase() ?? accepted[0];
  if (accepted.includes(type)) return type;
  const detail = `Content-Type is ${quote(type)}. Send ${accepted.join(" or ")}.`;
  throw new SlowtimeError("UNSUPPORTED_MEDIA_TYPE", detail);
}

export function checkUploadSize(byteCount: number, isJson: boolean): void {
  const limit = isJson ? LIMITS.jsonBytes : LIMITS.fileBytes;
  if (byteCount <= limit) return;
  throw new SlowtimeError(
    "LIMIT_EXCEEDED",
    isJson
      ? `The JSON has ${byteCount} bytes or more, past the limit of ${mebibytes(limit)}. Leave ` +
          `out its indentation, and send a large frame as .npy bytes or in parts.`
      : `The frame has ${byteCount} bytes or more, past the limit of ${mebibytes(LIMITS.frameBytes)}. ` +
          `Send fewer range bins, or complex64 in place of complex128.`,
  );
}

/** Admits a request's body, and then reads it into shared memory. The caller releases it. */
export async function readUpload(request: FastifyRequest, isJson: boolean): Promise<Upload> {
  const { admission, limits } = request.server.service;
  const { headers, raw } = request;
  const owner = ownerOf(request);
  const declared = Number(headers["content-length"] ?? UNDECLARED_BYTES);
  checkUploadSize(declared, isJson);
  let upload = admission.admit(owner, declared);
  let length = 0;

  const append = (chunk: Buffer): void => {
    const needed = length + chunk.length;
    if (needed > upload.bytes.length) {
      checkUploadSize(needed, isJson);
      const larger = admission.admit(owner, Math.min(2 * needed, LIMITS.fileBytes));
      larger.bytes.set(upload.bytes.subarray(0, length));
      upload.release();
      upload = larger;
    }
    copyInto(upload.bytes, chunk, length);
    freeNow(chunk);
    length = needed;
  };
  const failure = await new Promise<unknown>((settle) => {
    const end = (error?: unknown): void => {
      clearTimeout(stall);
      raw.off("data", onData).off("end", end).off("close", onClose);
      settle(error);
    };
    const onClose = (): void => end(clientGone());
    const onData = (chunk: Buffer): void => {
      stall.refresh();
      try {
        append(chunk);
      } catch (error) {
        end(error);
      }
    };
    const stall = setTimeout(() => end(stalled(length, limits.stallS)), 1000 * limits.stallS);
    raw.on("data", onData).on("end", end).on("close", onClose);
    if (raw.destroyed) onClose();
  });
  if (failure === undefined) return { ...upload, bytes: upload.bytes.subarray(0, length) };
  upload.release();
  throw failure as Error;
}

/** Reads a JSON body, and holds its place in the budget while `use` runs. */
export async function withJsonBody<Result>(
  request: FastifyRequest,
  use: (body: Uint8Array) => Promise<Result>,
): Promise<Result> {
  bodyType(request, [JSON_TYPE]);
  const upload = await readUpload(request, true);
  try {
    return await use(upload.bytes);
  } finally {
    upload.release();
  }
}

function stalled(length: number, stallS: number): SlowtimeError {
  return new SlowtimeError(
    "UPLOAD_STALLED",
    `Nothing came for ${stallS} s after ${length} bytes of the body. Check Content-Length, and ` +
      `send the request again.`,
  );
}
