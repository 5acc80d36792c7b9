// A scene in metres and metres a second, and what is true of it in one frame.
import { Type, type Static, type TArray, type TNumber, type TOptional } from "./typebox.js";
import { LIMITS } from "./limits.js";
import { Closed } from "./values.js";

const Within = (limit: number, description: string): TNumber =>
  Type.Number({ minimum: -limit, maximum: limit, description });
const Metres = (description: string): TNumber => Within(1e6, description);
const Speed = (description: string): TOptional<TNumber> => Type.Optional(Within(1e4, description));
const Decibels = (description: string): TOptional<TNumber> =>
  Type.Optional(Within(200, description));
const UpTo = (maximum: number, description: string): TOptional<TNumber> =>
  Type.Optional(Type.Number({ minimum: 0, maximum, description }));

const Seed = Type.Integer({ minimum: 0, maximum: 2 ** 32 - 1 });
const ObjectId = Type.String({ minLength: 1, maxLength: 64 });
const AzimuthDeg = Type.Number({ exclusiveMinimum: -90, exclusiveMaximum: 90 });
const ElevationDeg = Type.Optional(
  Type.Number({ exclusiveMinimum: -90, exclusiveMaximum: 90, description: "Positive upward (0)." }),
);
const DelayBins = (side: string): TOptional<TArray<TNumber>> =>
  Type.Optional(
    Type.Array(Within(LIMITS.delayBins, "How many range bins farther it shows an echo."), {
      minItems: 1,
      description: `A longer path inside each ${side}. It leaves the phase in mid-ramp at range 0.`,
    }),
  );
const MANY = { maxItems: LIMITS.targetsPerRequest };

const Reflection = Type.Object({
  rcsDbsm: Decibels(
    "The radar cross-section. Its echo falls with r⁴ and cos²θ. Give this or `snrDb`.",
  ),
  snrDb: Decibels("At any range and angle, before the code's own gain in that direction."),
  phaseRad: Type.Optional(Within(1000, "The reflection's own phase (0).")),
});
export type Reflection = Static<typeof Reflection>;

const ScenePoint = Closed(
  {
    id: Type.Optional(ObjectId),
    rangeM: Type.Number({ exclusiveMinimum: 0, maximum: 1e6 }),
    azimuthDeg: AzimuthDeg,
    elevationDeg: ElevationDeg,
    rangeRateMps: Speed("Positive receding (0)."),
    crossRateMps: Speed("Across the line of sight, toward growing azimuth (0)."),
    ...Reflection.properties,
  },
  { description: "One scatterer as the sensor sees it at time 0. It moves in a straight line." },
);

const SceneObject = Closed(
  {
    id: ObjectId,
    xM: Metres("Forward of the array's centre, at time 0."),
    yM: Metres("Toward growing element position, at time 0."),
    vxMps: Speed("Over the ground (0)."),
    vyMps: Speed("Over the ground (0)."),
    scatterers: Type.Array(
      Closed({
        xM: Type.Optional(Metres("From the object's position (0).")),
        yM: Type.Optional(Metres("From the object's position (0).")),
        zM: Type.Optional(Metres("Above the array's centre (0).")),
        ...Reflection.properties,
      }),
      { minItems: 1, ...MANY },
    ),
  },
  { description: "Scatterers that move as one, in a straight line." },
);
export type SceneObject = Static<typeof SceneObject>;

const Hardware = Closed(
  {
    seed: Type.Optional(Seed),
    channelErrorDb: Type.Optional(
      Type.Number({
        minimum: -200,
        maximum: 0,
        description: "The mean power of a TX-RX pair's gain error, half from each side.",
      }),
    ),
    txDelayBins: DelayBins("transmitter"),
    rxDelayBins: DelayBins("receiver"),
    phaseShifterErrorDeg: UpTo(180, "RMS. Each state of each shifter has an error of its own."),
    phaseJitterDeg: UpTo(180, "RMS, new in each chirp and common to all channels."),
    txLeakageSnrDb: Decibels("TX-to-RX coupling over a path of 0.1 m, with a phase for each pair."),
    iqGainErrorDb: Type.Optional(Within(6, "The gain of Q over that of I.")),
    iqPhaseErrorDeg: Type.Optional(Within(45, "How far Q leans toward I.")),
    adcOffset: UpTo(1e9, "RMS, in counts. Each receiver's I and Q have an offset of their own."),
    adcBits: Type.Optional(
      Type.Integer({
        minimum: 2,
        maximum: 16,
        description: "Samples are rounded to signed integers of this width, and clipped.",
      }),
    ),
  },
  { description: "The errors of one unit, drawn from `seed` (0). Each is absent by default." },
);
export type Hardware = Static<typeof Hardware>;

const Interferer = Closed(
  {
    azimuthDeg: AzimuthDeg,
    elevationDeg: ElevationDeg,
    powerDb: Within(200, "A burst's power over the noise, in one sample."),
    chirpShare: Type.Number({
      minimum: 0,
      maximum: 1,
      description: "A chirp's chance of a burst.",
    }),
    burstSamples: Type.Optional(
      Type.Number({
        minimum: 1,
        maximum: 1e6,
        description: "The sample rate squared, over the difference of the two slopes (12).",
      }),
    ),
  },
  { description: "Another FMCW radar, whose ramps cross ours at random moments." },
);
export type Interferer = Static<typeof Interferer>;

export const PhysicalScene = Closed(
  {
    points: Type.Optional(Type.Array(ScenePoint, MANY)),
    objects: Type.Optional(Type.Array(SceneObject, MANY)),
    egoVelocityMps: Type.Optional(
      Closed(
        { x: Speed("Forward (0)."), y: Speed("Sideways (0).") },
        { description: "The sensor's velocity over the ground." },
      ),
    ),
    samples: Type.Optional(
      Type.Integer({
        minimum: 2,
        maximum: 2 * LIMITS.rangeBins,
        description: "ADC samples a chirp. By default, as the radar's `input.samples` says.",
      }),
    ),
    noisePower: Type.Optional(
      Type.Number({
        minimum: 1e-12,
        maximum: 1e12,
        description: "The variance of one ADC sample, in counts squared (100).",
      }),
    ),
    noiseFree: Type.Optional(
      Type.Boolean({ description: "Leave the noise out. `noisePower` still sets every level." }),
    ),
    snrAt100mDb: Decibels("The SNR of 1 m² straight ahead at 100 m (20)."),
    hardware: Type.Optional(Hardware),
    interferers: Type.Optional(Type.Array(Interferer, { maxItems: 16 })),
    timeS: Type.Optional(Within(1e6, "The middle of the frame (0).")),
    seed: Type.Optional(Seed),
  },
  { title: "PhysicalScene" },
);
export type PhysicalScene = Static<typeof PhysicalScene>;

export const TrueScatterer = Closed(
  {
    objectId: Type.Optional(ObjectId),
    rangeM: Type.Number({ minimum: 0 }),
    azimuthDeg: Type.Number({
      minimum: -90,
      maximum: 90,
      description: "asin(y / range), as a line array reads it. A planar one reads atan2(y, x).",
    }),
    elevationDeg: Type.Optional(
      Type.Number({ minimum: -90, maximum: 90, description: "asin(z / range). Absent: 0." }),
    ),
    rangeRateMps: Type.Number(),
    snrDb: Type.Number({ description: "As a result states it, for an echo in mid-bin." }),
    xM: Type.Optional(Type.Number()),
    yM: Type.Optional(Type.Number()),
    zM: Type.Optional(Type.Number()),
    vxMps: Type.Optional(Type.Number({ description: "Relative to the sensor." })),
    vyMps: Type.Optional(Type.Number({ description: "Relative to the sensor." })),
  },
  { title: "TrueScatterer", description: "A scatterer at the middle of a frame." },
);
export type TrueScatterer = Static<typeof TrueScatterer>;
