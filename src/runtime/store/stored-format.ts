// Each file of the data directory is one JSON object that begins with its `formatVersion`.
import { isObject } from "../../contract/validation.js";
import { quote } from "../../contract/wording.js";
import { parseJson, withFields } from "../json-text.js";

const FORMAT_VERSION = 1;

export function toStored(objectText: string): string {
  return `${withFields({ formatVersion: FORMAT_VERSION }, objectText)}\n`;
}

/** The file's other fields. */
export function fromStored(file: Uint8Array): Record<string, unknown> {
  const document = parseJson(file, "It");
  const { formatVersion, ...fields } = isObject(document) ? document : { formatVersion: undefined };
  if (formatVersion === FORMAT_VERSION) return fields;
  const isNewer = typeof formatVersion === "number" && formatVersion > FORMAT_VERSION;
  throw new Error(
    `Its formatVersion is ${quote(formatVersion)}, and this release reads ${FORMAT_VERSION}.` +
      (isNewer ? " A newer release wrote it." : ""),
  );
}
