// The first stage: an upload's data becomes a cube.
import { SlowtimeError } from "../contract/errors.js";
import type { FrameData, FrameHeader } from "../contract/frames.js";
import { INPUT_DEFAULTS } from "../contract/input.js";
import { readFrame, viewFrame } from "../formats/frame.js";
import {
  decodeSamples,
  type DecodedFrame,
  type FrameSamples,
} from "../formats/samples/decoding.js";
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
  const cube = viewFrame(bytes, inputRadar(radar, header));
  return cube && { cube, warnings: [] };
}

export async function decodeData(
  radar: Radar,
  header: FrameHeader,
  data: Uint8Array | FrameData,
): Promise<DecodedFrame> {
  const view = data instanceof Uint8Array ? viewData(radar, header, data) : undefined;
  return view ?? decodeSamples(inputRadar(radar, header), await readData(radar, header, data));
}

/** The first half of `decodeData`, whose `allocate` is that of `readFrame`. */
export async function readData(
  radar: Radar,
  header: FrameHeader,
  data: Uint8Array | FrameData,
  allocate?: Allocate,
): Promise<FrameSamples> {
  if (header.more && hasDelays(inputRadar(radar, header))) {
    throw new SlowtimeError(
      "INVALID_FIELD",
      "The calibration's delays move echoes between range bins, so they cannot be removed from a " +
        "part of a frame. Send the frame in one piece, or align its channels and set rangeCompressed.",
    );
  }
  return readFrame(data, inputRadar(radar, header), allocate);
}

/** The radar whose `input` describes this frame's data. Later stages use the radar's own. */
export function inputRadar(radar: Radar, { rangeCompressed }: FrameHeader): Radar {
  if (!rangeCompressed) return radar;
  return withoutDelays({ ...radar, settings: { ...radar.settings, input: INPUT_DEFAULTS } });
}
