// The bodies, paths and queries of the REST routes, and the replies that no other file defines.
import { DesignOptions } from "./design.js";
import { FrameData, FrameId } from "./frames.js";
import { FrameQuery } from "./history.js";
import { AngleDopplerImage, CutElevationDeg, ImageMethod } from "./images.js";
import { LIMITS } from "./limits.js";
import { RadarDescription, SearchArea } from "./radar.js";
import { NoisePower, SceneTargets, Target } from "./targets.js";
import { Type, type Static } from "./typebox.js";
import { Closed, CodeId } from "./values.js";

const RadarId = Type.String({
  pattern: "^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$",
  description: "1 to 64 letters, digits, dots, dashes or underscores, with a letter or digit first",
});

export const RadarPath = Closed({ id: RadarId });
export const CodePath = Closed({ id: RadarId, codeId: CodeId });

export const RadarSummary = Type.Object(
  { radarId: RadarId, revision: Type.Integer({ minimum: 1 }), codeId: CodeId },
  { title: "RadarSummary" },
);
export type RadarSummary = Static<typeof RadarSummary>;

export const RadarList = Type.Object({ radars: Type.Array(RadarSummary) }, { title: "RadarList" });
export type RadarList = Static<typeof RadarList>;

export const RadarReply = Type.Object(
  { ...RadarDescription.properties, ...RadarSummary.properties, searchArea: SearchArea },
  { title: "Radar", description: "A radar with its defaults. A request accepts it as it is." },
);
export type RadarReply = Static<typeof RadarReply>;

const scene = { radar: RadarDescription, targets: SceneTargets, noisePower: NoisePower };

export const EstimateRequest = Closed(
  { radar: RadarDescription, data: FrameData },
  { title: "EstimateRequest" },
);

export const SimulateRequest = Closed(
  {
    ...scene,
    rangeBinCount: Type.Optional(
      Type.Integer({
        minimum: 1,
        maximum: LIMITS.rangeBins,
        description: "By default, just enough for the farthest target.",
      }),
    ),
    seed: Type.Optional(Type.Integer({ minimum: 0, maximum: 2 ** 32 - 1 })),
  },
  { title: "SimulateRequest" },
);

export const CrbRequest = Closed(scene, { title: "CrbRequest" });

export const OptimizeRequest = Closed(
  { ...scene, design: Type.Optional(DesignOptions) },
  { title: "OptimizeRequest" },
);

export const ImageRequest = Closed(
  {
    radar: RadarDescription,
    data: FrameData,
    method: Type.Optional(ImageMethod),
    elevationDeg: Type.Optional(CutElevationDeg),
  },
  { title: "ImageRequest", description: "One range bin. `matched-filter` is the default." },
);

export const ImageQuery = Closed({
  ...FrameQuery.properties,
  rangeBin: Type.Optional(
    Type.Integer({
      minimum: 0,
      maximum: LIMITS.rangeBins - 1,
      description: "By default, the bin of the frame's strongest target, or else its first.",
    }),
  ),
  method: Type.Optional(ImageMethod),
  elevationDeg: Type.Optional(CutElevationDeg),
});
export type ImageQuery = Static<typeof ImageQuery>;

export const FrameImage = Type.Object(
  {
    frameId: FrameId,
    codeId: CodeId,
    rangeBin: Type.Integer(),
    method: ImageMethod,
    targets: Type.Array(Target, { description: "Those of the whole frame, as in its result." }),
    ...AngleDopplerImage.properties,
  },
  { title: "FrameImage", description: "An angle-Doppler image, and the frame that it shows." },
);
export type FrameImage = Static<typeof FrameImage>;

export const Health = Type.Object({ status: Type.Literal("ok") }, { title: "Health" });
