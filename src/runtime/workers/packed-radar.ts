import { createHash } from "node:crypto";
import { deserialize, serialize } from "node:v8";
import type { Radar } from "../../radar/radar.js";

/** A radar in shared memory, so that a task names it at no cost whatever its size. */
export interface PackedRadar {
  /** A hash of `bytes`, under which workers keep their plans. */
  readonly key: string;
  readonly bytes: Uint8Array;
}

const packed = new WeakMap<Radar, PackedRadar>();

/** Packs each radar object once. */
export function packRadar(radar: Radar): PackedRadar {
  let result = packed.get(radar);
  if (result === undefined) {
    const serialized = serialize(radar);
    const bytes = new Uint8Array(new SharedArrayBuffer(serialized.length));
    bytes.set(serialized);
    result = { key: createHash("sha256").update(serialized).digest("base64url"), bytes };
    packed.set(radar, result);
  }
  return result;
}

export function unpackRadar({ bytes }: PackedRadar): Radar {
  // The radar's arrays become views of what is deserialized, so give it a copy of its own.
  return deserialize(new Uint8Array(bytes)) as Radar;
}
