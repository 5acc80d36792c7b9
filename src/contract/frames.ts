import { LIMITS } from "./limits.js";
import { Quality, Target } from "./targets.js";
import { Track } from "./tracking.js";
import { Type, type Static } from "./typebox.js";
import { Closed, CodeId, Nullable } from "./values.js";
import { Warning } from "./warnings.js";

export const FrameId = Type.String({ minLength: 1, maxLength: 256 });

export const FrameHeader = Closed(
  {
    frameId: Type.Optional(
      Type.String({ ...FrameId, description: "Echoed, or generated if absent." }),
    ),
    codeId: Type.Optional(CodeId),
    timestampS: Type.Optional(Type.Number({ description: "Echoed, and used by tracking." })),
    firstRangeBin: Type.Optional(
      Type.Integer({
        minimum: 0,
        maximum: LIMITS.rangeBins - 1,
        description: "The number of the data's first bin (0).",
      }),
    ),
    more: Type.Optional(Type.Boolean({ description: "More parts of this frame follow." })),
    rangeBinCount: Type.Optional(
      Type.Integer({
        minimum: 1,
        maximum: LIMITS.rangeBins,
        description:
          "The whole frame's bins, from bin 0. The result warns of any that never came. Leave it out of a cropped frame.",
      }),
    ),
    rangeCompressed: Type.Optional(
      Type.Boolean({
        description:
          "The data was decoded already as the radar's `input` says: it is [bin][rx][chirp].",
      }),
    ),
  },
  { title: "FrameHeader" },
);
export type FrameHeader = Static<typeof FrameHeader>;

// The decoder checks the nesting and every sample, and can say which one is at fault.
const Samples = Type.Array(Type.Unknown(), {
  description: "Numbers as [bin][rx][chirp], as [rx][chirp] for one bin, or as `input.axes` says.",
});

export const FrameData = Closed({ re: Samples, im: Samples }, { title: "FrameData" });
export type FrameData = Static<typeof FrameData>;

export const FrameResult = Type.Object(
  {
    type: Type.Literal("targets"),
    radarId: Nullable(Type.String(), "Null when the radar came with the request."),
    revision: Nullable(Type.Integer(), "Null when the radar came with the request."),
    frameId: FrameId,
    timestampS: Nullable(Type.Number(), "The header's, or null."),
    codeId: CodeId,
    targets: Type.Array(Target, { description: "Sorted by bin, azimuth and Doppler." }),
    warnings: Type.Array(Warning),
    quality: Type.Optional(Quality),
    egoVelocityMps: Type.Optional(
      Nullable(
        Type.Object({ x: Type.Number(), y: Type.Number() }),
        "With `tracking`: the sensor's velocity over the ground. Null if the frame cannot tell.",
      ),
    ),
    tracks: Type.Optional(
      Type.Array(Track, { description: "With `tracking`: objects that move, or once did." }),
    ),
    computeMs: Type.Number({ description: "The time from decoding to the result." }),
  },
  { title: "FrameResult" },
);
export type FrameResult = Static<typeof FrameResult>;

export const FrameAccepted = Type.Object(
  { type: Type.Literal("accepted"), frameId: FrameId },
  { title: "FrameAccepted" },
);
export type FrameAccepted = Static<typeof FrameAccepted>;
