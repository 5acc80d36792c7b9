// A row is one receiver's samples of one chirp. Row chirp · rxCount + rx holds them.
import { indices } from "../math/scalar.js";
import type { RawFrame } from "../radar/raw-frame.js";

/** A view of one row, interleaved. */
export function rowSamples({ samples, sampleCount }: RawFrame, row: number): RawFrame["samples"] {
  return samples.subarray(2 * sampleCount * row, 2 * sampleCount * (row + 1));
}

/** A frame whose samples may be changed. Those of an upload may not. */
export const copyOfFrame = (raw: RawFrame): RawFrame => ({ ...raw, samples: raw.samples.slice() });

const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** At most `count` items, one from each stretch. An even stride could meet one TX or RX alone. */
export function spreadSample<Item>(items: readonly Item[], count: number): readonly Item[] {
  if (items.length <= count) return items;
  return indices(count).map((i) => {
    const [start, end] = [i, i + 1].map((edge) => Math.floor((edge * items.length) / count));
    return items[start + Math.floor(((i * GOLDEN_RATIO) % 1) * (end - start))];
  });
}
