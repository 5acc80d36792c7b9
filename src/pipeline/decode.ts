// The first stage: an upload's data becomes a cube.
import type { FrameData, FrameHeader } from "../contract/frames.js";
import { INPUT_DEFAULTS } from "../contract/input.js";
import { decodeFrame, decodeJsonFrame, viewFrame, type DecodedFrame } from "../formats/frame.js";
import type { Radar } from "../radar/radar.js";

/** The bytes themselves, if they are a cube as they stand. The time does not depend on the size. */
export function viewData(
  radar: Radar,
  header: FrameHeader,
  bytes: Uint8Array,
): DecodedFrame | undefined {
  const cube = viewFrame(bytes, withInputOf(radar, header));
  return cube && { cube, warnings: [] };
}

export async function decodeData(
  radar: Radar,
  header: FrameHeader,
  data: Uint8Array | FrameData,
): Promise<DecodedFrame> {
  if (!(data instanceof Uint8Array)) return decodeJsonFrame(data, withInputOf(radar, header));
  return viewData(radar, header, data) ?? decodeFrame(data, withInputOf(radar, header));
}

/** The radar whose `input` describes this frame's data. Later stages use the radar's own. */
function withInputOf(radar: Radar, { rangeCompressed }: FrameHeader): Radar {
  if (!rangeCompressed) return radar;
  return { ...radar, settings: { ...radar.settings, input: INPUT_DEFAULTS } };
}
