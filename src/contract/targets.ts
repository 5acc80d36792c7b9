import { Type, type Static } from "./typebox.js";
import { LIMITS } from "./limits.js";
import { Closed, Complex, Nullable } from "./values.js";
import { Warning } from "./warnings.js";

const Bounds = {
  azimuthStdDeg: Nullable(Type.Number(), "The root Cramér-Rao bound. Null where it is infinite."),
  dopplerStdRad: Nullable(Type.Number(), "The root Cramér-Rao bound. Null where it is infinite."),
};

export const Target = Type.Object(
  {
    rangeBin: Type.Integer({ minimum: 0 }),
    rangeBinOffset: Type.Number({ description: "The interpolated fraction of a bin." }),
    azimuthDeg: Nullable(Type.Number(), "Positive toward growing element position."),
    dopplerRad: Type.Number({ description: "Radians per chirp, −π … π, positive receding." }),
    amplitude: Complex,
    ...Bounds,
    noisePower: Type.Number({ description: "The bin's noise per sample." }),
    snrDb: Type.Number({ description: "The target's echo energy over `noisePower`." }),
    rangeM: Type.Optional(Type.Number()),
    rangeRateMps: Type.Optional(Type.Number({ description: "Positive receding." })),
    rangeRateStdMps: Type.Optional(Nullable(Type.Number(), "The root Cramér-Rao bound.")),
  },
  { title: "Target" },
);
export type Target = Static<typeof Target>;

export const SceneTarget = Closed(
  {
    ...Type.Partial(Target).properties,
    azimuthDeg: Nullable(
      Type.Number({ minimum: -90, maximum: 90 }),
      "Null only for an array with no aperture.",
    ),
    dopplerRad: Type.Number({ minimum: -1000, maximum: 1000 }),
    amplitude: Complex,
    rangeBin: Type.Optional(Type.Integer({ minimum: 0, maximum: LIMITS.rangeBins - 1 })),
    weight: Type.Optional(
      Type.Number({ minimum: 0, maximum: 1e12, description: "Its weight in code design (1)." }),
    ),
  },
  {
    title: "SceneTarget",
    description: "A target in a request. A result's other fields are accepted, and ignored.",
  },
);
export type SceneTarget = Static<typeof SceneTarget>;

export const SceneTargets = Type.Array(SceneTarget, { maxItems: LIMITS.targetsPerRequest });

export const NoisePower = Type.Number({
  minimum: 0,
  maximum: LIMITS.sampleMagnitude ** 2,
  description: "The variance of one complex sample's noise.",
});

/** What the estimator makes of one frame. */
export interface Estimate {
  targets: Target[];
  warnings: Warning[];
}

export const CrbResult = Type.Object(
  {
    targets: Type.Array(Type.Object(Bounds)),
    trace: Nullable(Type.Number(), "The sum of all variances, over radians and amplitudes."),
    warnings: Type.Array(Warning),
  },
  { title: "CrbResult" },
);
export type CrbResult = Static<typeof CrbResult>;
