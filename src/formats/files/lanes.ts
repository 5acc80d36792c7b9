// The order of int16 values within one chirp of a capture. See TI's application note SWRA581B.
import { indices } from "../../math/scalar.js";
import { unsupported } from "./bytes.js";

export const LANE_COUNT = 4;

export type LaneOrder = "int16" | "dca1000-2lane" | "reordered" | "dca1000-4lane";

export interface ChirpShape {
  readonly rxCount: number;
  readonly sampleCount: number;
  readonly isReal: boolean;
}

/**
 * Where each value of [rx][sample][I, Q] lies in a stored chirp. Real data has no Q.
 * - `int16`: RX by RX, as I0 Q0 I1 Q1 …
 * - two lanes: RX by RX, as I0 I1 Q0 Q1 …
 * - `reordered`: two lanes, with the middle two of every four words exchanged.
 * - four lanes: sample by sample, as I of lanes 0 … 3, then Q of lanes 0 … 3.
 * @param lanes The lane of each RX, with four lanes.
 */
export function chirpPositions(
  order: LaneOrder,
  { rxCount, sampleCount, isReal }: ChirpShape,
  lanes: readonly number[] = indices(rxCount),
): Int32Array {
  const parts = isReal ? 1 : 2;
  const positions = new Int32Array(rxCount * sampleCount * parts);
  if (order === "dca1000-4lane") {
    for (let rx = 0, i = 0; rx < rxCount; rx++) {
      for (let n = 0; n < sampleCount * parts; n++) positions[i++] = n * LANE_COUNT + lanes[rx];
    }
    return positions;
  }
  const places = order === (isReal ? "reordered" : "dca1000-2lane") ? [0, 2, 1, 3] : [0, 1, 2, 3];
  for (let i = 0; i < positions.length; i++) positions[i] = (i & ~3) + places[i & 3];
  return positions;
}

export function checkChirpShape(
  order: LaneOrder,
  { rxCount, sampleCount, isReal }: ChirpShape,
): void {
  if (order === "dca1000-4lane" && rxCount > LANE_COUNT) {
    throw unsupported(
      `A four-lane capture holds up to 4 RX, but the radar has ${rxCount}. Give a cascade's capture as its folder.`,
    );
  }
  if (order === "reordered" && isReal && (rxCount * sampleCount) % 4 !== 0) {
    throw unsupported(
      `Words are reordered in fours, but a chirp has ${rxCount * sampleCount}. Check input.samples.`,
    );
  }
  if (order === "dca1000-2lane" && !isReal && (rxCount * sampleCount) % 2 === 1) {
    throw unsupported(
      `Two lanes carry samples in pairs, but ${rxCount} RX of ${sampleCount} samples make an ` +
        `odd number. Check input.samples.`,
    );
  }
}
