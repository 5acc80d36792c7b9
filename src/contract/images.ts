import { LIMITS } from "./limits.js";
import { Type, type Static } from "./typebox.js";
import { RealMatrix, RealVector } from "./values.js";
import { Warning } from "./warnings.js";

export const ImageMethod = Type.Enum(["matched-filter", "iaa"]);
export type ImageMethod = Static<typeof ImageMethod>;

export const CutElevationDeg = Type.Number({
  minimum: -LIMITS.cutElevationDeg,
  maximum: LIMITS.cutElevationDeg,
  description: "The cut's elevation. On a planar array, by default that of the strongest echo.",
});

export const AngleDopplerImage = Type.Object(
  {
    elevationDeg: Type.Optional(
      Type.Number({
        description: "Of this cut. A level line array has none unless one is asked for.",
      }),
    ),
    azimuthDeg: RealVector,
    dopplerRad: RealVector,
    powerDb: RealMatrix,
    warnings: Type.Array(Warning),
  },
  {
    title: "AngleDopplerImage",
    description:
      "`powerDb` is 10 log₁₀ |b|² as [azimuth][Doppler]. Both axes ascend, and azimuths are evenly spaced in their sine.",
  },
);
export type AngleDopplerImage = Static<typeof AngleDopplerImage>;
