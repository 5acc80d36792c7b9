// The first stage: an upload's data becomes a cube.
import { SlowtimeError } from "../contract/errors.js";
import type { FrameData, FrameHeader } from "../contract/frames.js";
import { INPUT_DEFAULTS } from "../contract/input.js";
import {
  decodeFileFrame,
  decodeJsonFrame,
  viewFrame,
  type DecodedFrame,
} from "../formats/frame.js";
import type { Allocate } from "../math/floats.js";
import { hasDelays } from "../radar/delays.js";
import type { Radar } from "../radar/radar.js";
import { withoutDelays } from "../signal/delays.js";

/** The bytes themselves, if they are a cube as they stand. The time does not depend on the size. */
export function viewData(
  radar: Radar,
  header: FrameHeader,
  bytes: Uint8Array,
): DecodedFrame | undefined {
  const cube = viewFrame(bytes, withInputOf(radar, header));
  return cube && { cube, warnings: [] };
}

/** @param allocate Gives the memory of a cube that is not a view of the data. */
export async function decodeData(
  radar: Radar,
  header: FrameHeader,
  data: Uint8Array | FrameData,
  allocate?: Allocate,
): Promise<DecodedFrame> {
  if (header.more && hasDelays(withInputOf(radar, header))) {
    throw new SlowtimeError(
      "INVALID_FIELD",
      "The calibration's delays move echoes between range bins, so they cannot be removed from a " +
        "part of a frame. Send the frame in one piece, or align its channels and set rangeCompressed.",
    );
  }
  if (!(data instanceof Uint8Array))
    return decodeJsonFrame(data, withInputOf(radar, header), allocate);
  return (
    viewData(radar, header, data) ?? decodeFileFrame(data, withInputOf(radar, header), allocate)
  );
}

/** The radar whose `input` describes this frame's data. Later stages use the radar's own. */
function withInputOf(radar: Radar, { rangeCompressed }: FrameHeader): Radar {
  if (!rangeCompressed) return radar;
  return withoutDelays({ ...radar, settings: { ...radar.settings, input: INPUT_DEFAULTS } });
}
