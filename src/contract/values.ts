import {
  Type,
  type Static,
  type TNull,
  type TObject,
  type TObjectOptions,
  type TProperties,
  type TSchema,
  type TUnion,
} from "./typebox.js";

/** A request object. Unknown fields are refused, so that a misspelt option is never ignored. */
export function Closed<Properties extends TProperties>(
  properties: Properties,
  options: TObjectOptions = {},
): TObject<Properties> {
  return Type.Object(properties, { ...options, additionalProperties: false });
}

export function Nullable<Schema extends TSchema>(
  schema: Schema,
  description: string,
): TUnion<[Schema, TNull]> {
  return Type.Union([schema, Type.Null()], { description });
}

export const Complex = Closed({ re: Type.Number(), im: Type.Number() }, { title: "Complex" });
export type Complex = Static<typeof Complex>;

export const RealVector = Type.Array(Type.Number(), { minItems: 1 });
export const RealMatrix = Type.Array(RealVector, { minItems: 1 });

export const CodeId = Type.String({
  minLength: 1,
  maxLength: 64,
  description: "An opaque hash of a code, the same in every release.",
});
