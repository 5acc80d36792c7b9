import { Type, type Static, type TNumber } from "./typebox.js";
import { LIMITS } from "./limits.js";
import { Closed, Complex, Nullable } from "./values.js";
import { Warning } from "./warnings.js";

const Bounds = {
  azimuthStdDeg: Nullable(Type.Number(), "The root Cramér-Rao bound. Null where it is infinite."),
  elevationStdDeg: Type.Optional(
    Nullable(Type.Number(), "The same, on a planar array. Null where it is infinite."),
  ),
  dopplerStdRad: Nullable(Type.Number(), "The root Cramér-Rao bound. Null where it is infinite."),
};

const wholeError = (): ReturnType<typeof Nullable<TNumber>> =>
  Nullable(Type.Number(), "One standard deviation of the whole error, the hardware's included.");

export const Target = Type.Object(
  {
    rangeBin: Type.Integer({ minimum: 0, description: "The strongest bin, from 0." }),
    rangeBinOffset: Type.Number({ description: "The fraction of a bin to add, −0.5 … 0.5." }),
    azimuthDeg: Nullable(Type.Number(), "Positive toward growing element position."),
    elevationDeg: Type.Optional(
      Type.Number({ description: "Positive upward. On a planar array." }),
    ),
    dopplerRad: Type.Number({ description: "Radians per chirp, −π … π, positive receding." }),
    amplitude: Complex,
    ...Bounds,
    azimuthErrorDeg: Type.Optional(wholeError()),
    elevationErrorDeg: Type.Optional(wholeError()),
    noisePower: Type.Number({ description: "The bin's noise per sample." }),
    snrDb: Type.Number({ description: "The target's echo energy over `noisePower`." }),
    rangeM: Type.Optional(Type.Number()),
    rangeStdM: Type.Optional(
      Nullable(Type.Number(), "The root Cramér-Rao bound. Null where bins stand alone."),
    ),
    rangeErrorM: Type.Optional(wholeError()),
    rangeRateMps: Type.Optional(Type.Number({ description: "Positive receding." })),
    rangeRateStdMps: Type.Optional(Nullable(Type.Number(), "The root Cramér-Rao bound.")),
    rangeRateErrorMps: Type.Optional(wholeError()),
    isMoving: Type.Optional(
      Nullable(
        Type.Boolean(),
        "With `tracking`: whether it moves over the ground. Null while the sensor's own velocity is unknown, and in the first two range bins, where leakage lies.",
      ),
    ),
    trackId: Type.Optional(Nullable(Type.Integer(), "With `tracking`: its track, or null.")),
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
    elevationDeg: Type.Optional(
      Type.Number({ minimum: -90, maximum: 90, description: "Positive upward (0)." }),
    ),
    dopplerRad: Type.Number({ minimum: -1000, maximum: 1000 }),
    amplitude: Complex,
    rangeBin: Type.Optional(Type.Integer({ minimum: 0, maximum: LIMITS.rangeBins - 1 })),
    weight: Type.Optional(
      Type.Number({
        minimum: 0,
        maximum: 1e12,
        description:
          "Its weight in code design (1). At 0 it still disturbs its bin, and its sidelobes are guarded.",
      }),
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

export const Quality = Type.Object(
  {
    channelErrorDb: Nullable(
      Type.Number(),
      "The channel error that the strongest echoes show, or the level under which noise hides it. Null with no echo.",
    ),
    interferedShare: Type.Number({
      description:
        "The share of the samples that interference hit: f + w − fw, for the share f that was " +
        "filled in and the share w of chirps that were weighted down.",
    }),
    clippedShare: Nullable(
      Type.Number(),
      "The share of the samples that the ADC clipped. Null if the frame came range-compressed.",
    ),
  },
  { title: "Quality", description: "The state of the hardware, as one frame shows it." },
);
export type Quality = Static<typeof Quality>;

/** What the estimator makes of one frame. */
export interface Estimate {
  targets: Target[];
  warnings: Warning[];
  quality?: Quality;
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
