import { randomUUID } from "node:crypto";
import { SlowtimeError } from "../contract/errors.js";
import { FrameHeader } from "../contract/frames.js";
import { isObject, parse } from "../contract/validation.js";

/** A header whose frame has been given a name. */
export type NamedHeader = FrameHeader & { frameId: string };

/** Names a frame that came without a name. */
export function nameFrame(header: FrameHeader): NamedHeader {
  if (header.more && header.frameId === undefined) {
    const detail = "more is true, but frameId is missing. Give all parts of a frame one frameId.";
    throw new SlowtimeError("INVALID_FIELD", detail);
  }
  return { ...header, frameId: header.frameId ?? randomUUID() };
}

/** The valid fields of a header that was refused, if they name a frame. */
export function salvageHeader(fields: unknown): NamedHeader | undefined {
  if (!isObject(fields)) return undefined;
  const valid = Object.entries(FrameHeader.properties).flatMap(([name, schema]) => {
    try {
      return [[name, parse(schema, fields[name], name)]];
    } catch {
      return [];
    }
  });
  const header = Object.fromEntries(valid) as FrameHeader;
  // A `more` that is there but no boolean, such as 1, was meant to be true.
  const more = header.more ?? fields.more !== undefined;
  return header.frameId === undefined ? undefined : { ...header, frameId: header.frameId, more };
}
