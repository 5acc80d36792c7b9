import { Type, type Static } from "./typebox.js";
import { CodeId, Closed, Nullable, RealMatrix } from "./values.js";
import { Warning } from "./warnings.js";

export const DesignOptions = Closed(
  {
    method: Type.Optional(
      Type.Enum(["phase", "sdp"], {
        description: "`phase` descends on the phases; `sdp` is the published relaxation.",
      }),
    ),
    objective: Type.Optional(
      Type.Enum(["angle-doppler", "trace"], {
        description: "Mean relative azimuth and Doppler variance, or the trace of the bound.",
      }),
    ),
    minGainDb: Type.Optional(
      Nullable(Type.Number({ minimum: -100, maximum: 30 }), "Least transmit gain at any azimuth."),
    ),
    maxSidelobeDb: Type.Optional(
      Nullable(Type.Number({ minimum: -100, maximum: 0 }), "Highest sidelobe of any target."),
    ),
    azimuthSpreadDeg: Type.Optional(
      Type.Number({
        minimum: 0,
        maximum: 90,
        description: "How far each target may move before the code is sent.",
      }),
    ),
    certify: Type.Optional(Type.Boolean({ description: "Also compute `boundDb`." })),
  },
  { title: "DesignOptions" },
);
export type DesignOptions = Static<typeof DesignOptions>;

export type DesignSettings = DesignOptions & Required<Omit<DesignOptions, "certify">>;

export const DESIGN_DEFAULTS: DesignSettings = {
  method: "phase",
  objective: "angle-doppler",
  minGainDb: -3,
  maxSidelobeDb: -5,
  azimuthSpreadDeg: 0,
};

export const CodeLoopOptions = Closed(
  {
    everyFrames: Type.Optional(Type.Integer({ minimum: 1 })),
    everyS: Type.Optional(Type.Number({ exclusiveMinimum: 0, maximum: 86_400 })),
    minImprovementDb: Type.Optional(Type.Number({ minimum: 0 })),
  },
  { title: "CodeLoopOptions", description: "Give one of `everyFrames` and `everyS`." },
);
export type CodeLoopOptions = Static<typeof CodeLoopOptions>;

export const CODE_LOOP_DEFAULTS = { minImprovementDb: 0.5 };
export type CodeLoopSettings = CodeLoopOptions & typeof CODE_LOOP_DEFAULTS;

export const Code = Type.Object(
  { codeId: CodeId, re: RealMatrix, im: RealMatrix },
  { title: "Code", description: "A slow-time code as [tx][chirp]." },
);
export type Code = Static<typeof Code>;

export const DesignResult = Type.Object(
  {
    code: Code,
    gainDb: Type.Number({ description: "The objective's gain over the radar's code." }),
    achievedMinGainDb: Nullable(Type.Number(), "The code's least transmit gain."),
    achievedMaxSidelobeDb: Nullable(Type.Number(), "The code's highest sidelobe."),
    boundDb: Type.Optional(Type.Number({ description: "The gain that no code exceeds." })),
    targets: Type.Array(
      Type.Object({
        azimuthGainDb: Nullable(Type.Number(), "Null for a target that was left out."),
        dopplerGainDb: Nullable(Type.Number(), "Null for a target that was left out."),
      }),
    ),
    warnings: Type.Array(Warning),
  },
  { title: "DesignResult", description: "Gains are 10 log₁₀ of variance ratios." },
);
export type DesignResult = Static<typeof DesignResult>;
