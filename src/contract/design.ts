import { SlowtimeError } from "./errors.js";
import { Interval } from "./estimator.js";
import { Type, type Static } from "./typebox.js";
import { CodeId, Closed, Nullable, RealMatrix } from "./values.js";
import { Warning } from "./warnings.js";

export const DesignOptions = Closed(
  {
    method: Type.Optional(
      Type.Enum(["phase", "sdp"], {
        description:
          "`phase`, the default, descends on the phases by L-BFGS. `sdp` is the published " +
          "relaxation and its rounding. If that code misses a guard, the descent takes over.",
      }),
    ),
    objective: Type.Optional(
      Type.Enum(["angle-doppler", "trace"], {
        description:
          "`angle-doppler`, the default, is the mean of each variance in angle and Doppler over " +
          "its value under the configured code. `trace` is the published sum of all variances, " +
          "which is almost wholly that of the amplitudes.",
      }),
    ),
    minGainDb: Type.Optional(
      Nullable(
        Type.Number({ minimum: -100, maximum: 30 }),
        "Least transmit gain in any direction (−3). Null lifts the guard.",
      ),
    ),
    maxSidelobeDb: Type.Optional(
      Nullable(
        Type.Number({ minimum: -100, maximum: 0 }),
        "Highest sidelobe of any target, where it stands (−5). Null lifts the guard.",
      ),
    ),
    azimuthSpreadDeg: Type.Optional(
      Type.Number({
        minimum: 0,
        maximum: 90,
        description: "How far each target may move, each way, before the code is sent (0).",
      }),
    ),
    certify: Type.Optional(
      Type.Boolean({ description: "Also compute `boundDb`, which takes some ten times as long." }),
    ),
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

export const Region = Closed(
  {
    azimuthDeg: Type.Optional(
      Interval(Type.Number({ minimum: -90, maximum: 90 }), "[first, last]. Absent: any."),
    ),
    rangeM: Type.Optional(Interval(Type.Number({ minimum: 0 }), "[first, last]. Absent: any.")),
    weight: Type.Number({
      minimum: 0,
      maximum: 1e12,
      description:
        "Of each object in it. Elsewhere it is 1. Where regions overlap, the largest holds.",
    }),
  },
  { title: "Region" },
);
export type Region = Static<typeof Region>;

export const CodeLoopOptions = Closed(
  {
    everyFrames: Type.Optional(Type.Integer({ minimum: 1 })),
    everyS: Type.Optional(Type.Number({ exclusiveMinimum: 0, maximum: 86_400 })),
    minImprovementDb: Type.Optional(
      Type.Number({
        minimum: 0,
        description: "By how much a design must beat the newest proposal (0.5).",
      }),
    ),
    delayFrames: Type.Optional(
      Type.Integer({
        minimum: 1,
        maximum: 10_000,
        description:
          "From a frame to the first frame under the code designed from it. Absent: learned from the codes that frames name.",
      }),
    ),
    regions: Type.Optional(
      Type.Array(Region, { maxItems: 64, description: "What matters most, such as the own lane." }),
    ),
  },
  { title: "CodeLoopOptions", description: "Give one of `everyFrames` and `everyS`." },
);
export type CodeLoopOptions = Static<typeof CodeLoopOptions>;

export const CODE_LOOP_DEFAULTS = { minImprovementDb: 0.5 };
export type CodeLoopSettings = CodeLoopOptions & typeof CODE_LOOP_DEFAULTS;

/** Refuses a region that could hold nothing. */
export function checkRegions(radar: { codeLoop?: CodeLoopOptions; rangeBinM?: number }): void {
  radar.codeLoop?.regions?.forEach((region, i) => {
    const refuse = (field: string, fault: string): never => {
      throw new SlowtimeError("INVALID_RADAR", `codeLoop.regions[${i}].${field} ${fault}`);
    };
    for (const field of ["azimuthDeg", "rangeM"] as const) {
      const [first, last] = region[field] ?? [0, 0];
      if (first > last) refuse(field, `is [${first}, ${last}]. Put the lower end first.`);
    }
    if (region.rangeM && radar.rangeBinM === undefined) {
      refuse("rangeM", "is in metres, but the radar has no rangeBinM. Give that, or no rangeM.");
    }
  });
}

export const PhaseIndices = Type.Array(
  Type.Array(Nullable(Type.Integer({ minimum: 0, maximum: 255 }), "Null where a TX is silent.")),
  {
    description:
      "[tx][chirp], in steps of 2π/2^`phaseBits`. Absent without `phaseBits`, and for a code that lies between the steps. A request's are ignored.",
  },
);

export const Code = Type.Object(
  { codeId: CodeId, re: RealMatrix, im: RealMatrix, phaseIndices: Type.Optional(PhaseIndices) },
  { title: "Code", description: "A slow-time code as [tx][chirp]." },
);
export type Code = Static<typeof Code>;

const gain = Nullable(Type.Number(), "Null for a target that was left out.");
const TargetGains = Type.Object({
  azimuthGainDb: gain,
  dopplerGainDb: gain,
  elevationGainDb: Type.Optional(Nullable(Type.Number(), "The same, on a planar array.")),
});
export type TargetGains = Static<typeof TargetGains>;

export const DesignResult = Type.Object(
  {
    code: Code,
    gainDb: Type.Number({
      description: "The objective's gain over the radar's code, averaged over `azimuthSpreadDeg`.",
    }),
    achievedMinGainDb: Nullable(
      Type.Number(),
      "The code's least transmit gain. Null at an exact null.",
    ),
    achievedMaxSidelobeDb: Nullable(Type.Number(), "The code's highest sidelobe."),
    boundDb: Type.Optional(
      Type.Number({ description: "The gain that no code exceeds, even without guards and steps." }),
    ),
    targets: Type.Array(TargetGains, { description: "Each where it stands, in the order given." }),
    warnings: Type.Array(Warning),
  },
  {
    title: "DesignResult",
    description: "Gains are 10 log₁₀ of variance ratios, measured on the code after rounding.",
  },
);
export type DesignResult = Static<typeof DesignResult>;

const LoopFigures = Type.Object({
  realizedGainDb: Nullable(
    Type.Number(),
    "What earlier proposals gained on the last 8 frames that were sent with them. Null before the first.",
  ),
  delayFrames: Type.Integer({ description: "`codeLoop.delayFrames`, as given or as learned." }),
});
export type LoopFigures = Static<typeof LoopFigures>;

/** A design of the code loop. One that an earlier release stored has none of the loop's fields. */
export const CodeProposal = Type.Object({
  ...DesignResult.properties,
  ...Type.Partial(LoopFigures).properties,
  tracks: Type.Optional(
    Type.Array(Type.Object({ trackId: Type.Integer(), ...TargetGains.properties }), {
      description: "With `tracking`: each track's predicted gains while the code is in use.",
    }),
  ),
});
export type CodeProposal = Static<typeof CodeProposal>;
