import { Type, type Static } from "./typebox.js";
import { RealMatrix, RealVector } from "./values.js";
import { Warning } from "./warnings.js";

export const ImageMethod = Type.Enum(["matched-filter", "iaa"]);
export type ImageMethod = Static<typeof ImageMethod>;

export const AngleDopplerImage = Type.Object(
  {
    azimuthDeg: RealVector,
    dopplerRad: RealVector,
    powerDb: RealMatrix,
    warnings: Type.Array(Warning),
  },
  {
    title: "AngleDopplerImage",
    description: "`powerDb` is 10 log₁₀ |b|² as [azimuth][Doppler]. Both axes ascend.",
  },
);
export type AngleDopplerImage = Static<typeof AngleDopplerImage>;
