import type { FastifySchemaCompiler } from "fastify";
import type { TObject } from "typebox";
import { parse } from "../contract/validation.js";

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** Checks paths and queries. A body has not been read at this point: a worker checks it. */
export const compileValidator: FastifySchemaCompiler<TObject> = ({ schema, httpPart }) => {
  if (httpPart === "body") return () => true;
  return (fields: Record<string, unknown>) => {
    try {
      const name = httpPart === "params" ? "path" : "query";
      return { value: parse(schema, typedFields(schema, fields), name) };
    } catch (error) {
      return { error: error as Error };
    }
  };
};

/** The fields of a path or query, with their text read as the types that the schema gives. */
export function typedFields(
  schema: TObject,
  fields: Record<string, unknown>,
): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(fields).map(([key, text]) => [key, coerce(schema, key, text)]),
  );
}

/** Text that is no plain number or boolean stays text, and is refused as such. */
function coerce(schema: TObject, key: string, text: unknown): unknown {
  const type = (schema.properties[key] as { type?: string } | undefined)?.type;
  if (typeof text !== "string") return text;
  if (type === "number" || type === "integer") return DECIMAL.test(text) ? Number(text) : text;
  // Python spells them True and False.
  if (type === "boolean" && /^(true|false)$/i.test(text)) return text.toLowerCase() === "true";
  return text;
}
