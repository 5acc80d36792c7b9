import { SlowtimeError } from "./errors.js";
import { Type, type Static } from "./typebox.js";
import { Closed, RealMatrix } from "./values.js";

/** For frames that bear no time, on a radar that states no period. */
export const ASSUMED_PERIOD_S = 0.05;

export const TrackingOptions = Closed(
  {
    stationary: Type.Optional(
      Type.Boolean({ description: "The sensor never moves, so its velocity is not estimated." }),
    ),
    minSpeedMps: Type.Optional(
      Type.Number({
        minimum: 0,
        maximum: 100,
        description: "An object that was never faster over the ground gets no track (0.5).",
      }),
    ),
    maneuverMps: Type.Optional(
      Type.Number({
        minimum: 0.01,
        maximum: 100,
        description: "One standard deviation of the change of an object's velocity in 1 s (1.5).",
      }),
    ),
    coastS: Type.Optional(
      Type.Number({
        minimum: 0,
        maximum: 10,
        description: "How long a track lasts without a target (0.5).",
      }),
    ),
  },
  { title: "TrackingOptions", description: "`{}` turns tracking on." },
);
export type TrackingOptions = Static<typeof TrackingOptions>;

export const TRACKING_DEFAULTS = {
  stationary: false as boolean,
  minSpeedMps: 0.5,
  maneuverMps: 1.5,
  coastS: 0.5,
} satisfies TrackingOptions;

export type TrackingSettings = typeof TRACKING_DEFAULTS;

export const Track = Type.Object(
  {
    trackId: Type.Integer({ minimum: 1, description: "Never given twice, until a reset." }),
    xM: Type.Number({ description: "The centre of its scatterers, forward of the array's." }),
    yM: Type.Number({ description: "The same, toward growing element position." }),
    vxMps: Type.Number({ description: "The rate of `xM`, so relative to the sensor." }),
    vyMps: Type.Number({ description: "The rate of `yM`." }),
    lengthM: Type.Number({ description: "The span of its scatterers along x. 0 for a point." }),
    widthM: Type.Number({ description: "The same along y." }),
    ageFrames: Type.Integer({ minimum: 1, description: "Counted from its first target." }),
    covariance: RealMatrix,
  },
  {
    title: "Track",
    description:
      "`covariance` is 4 × 4, over xM, yM, vxMps and vyMps. It includes the hardware's bias.",
  },
);
export type Track = Static<typeof Track>;

const UNITS = ["carrierHz", "chirpPeriodS", "rangeBinM"] as const;

/** Refuses `tracking` on a radar whose targets would have no range in metres or no range rate. */
export function checkTracking(
  description: { tracking?: TrackingOptions } & Partial<Record<(typeof UNITS)[number], number>>,
): void {
  const missing = UNITS.filter((field) => description[field] === undefined);
  if (description.tracking === undefined || missing.length === 0) return;
  throw new SlowtimeError(
    "INVALID_RADAR",
    `tracking works in metres and seconds, but the radar has no ${missing.join(" and no ")}. ` +
      `Give ${UNITS.join(", ")}, or leave out tracking.`,
  );
}
