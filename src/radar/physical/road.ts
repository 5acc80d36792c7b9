// A ready scene: a dual carriageway, seen from a car in its middle lane.
import type { Hardware, PhysicalScene, SceneObject } from "../../contract/physical-scene.js";
import type { Random } from "../../math/random.js";
import { indices, sum, toDb, TWO_PI } from "../../math/scalar.js";
import { randomStream } from "./streams.js";

const LANE_WIDTH_M = 3.6;
const POST_SPACING_M = 5;

/** A road user's size, its whole cross-section, and the scatterers that share it. */
export interface Body {
  lengthM: number;
  widthM: number;
  rcsDbsm: number;
  scattererCount: number;
}

export const BODIES = {
  truck: { lengthM: 12, widthM: 2.5, rcsDbsm: 22, scattererCount: 10 },
  car: { lengthM: 4.5, widthM: 1.8, rcsDbsm: 10, scattererCount: 5 },
  motorbike: { lengthM: 2, widthM: 0.5, rcsDbsm: 1, scattererCount: 2 },
  pedestrian: { lengthM: 0.3, widthM: 0.3, rcsDbsm: -7, scattererCount: 1 },
} satisfies Record<string, Body>;

/** The errors of an evaluation board that nobody has calibrated. */
export const UNCALIBRATED_BOARD: Hardware = {
  channelErrorDb: -15,
  phaseShifterErrorDeg: 2,
  phaseJitterDeg: 0.3,
};

export interface RoadOptions {
  /** Draws the traffic, and is the scene's seed. 0 by default. */
  seed?: number;
  /** How far ahead the guard rails reach at time 0. 150 m by default. */
  lengthM?: number;
}

/**
 * Guard rails on both sides, a truck with a motorbike beside it, a car ahead, a car that overtakes,
 * an oncoming car, and a pedestrian on the hard shoulder.
 */
export function roadScene({ seed = 0, lengthM = 150 }: RoadOptions = {}): PhysicalScene {
  const random = randomStream(seed, "road");
  const between = (low: number, high: number): number => random.uniform(low, high);
  const user = (id: string, body: Body, xM: number, lane: number, vxMps: number): SceneObject => {
    const yM = lane * LANE_WIDTH_M + between(-0.3, 0.3);
    return { id, xM, yM, vxMps, scatterers: scatterersOf(body, random) };
  };
  const egoMps = between(22, 30);
  const truckM = between(32, 48);
  return {
    egoVelocityMps: { x: egoMps },
    objects: [
      guardRail("left rail", 1.75 * LANE_WIDTH_M, lengthM, random),
      guardRail("right rail", -2.5 * LANE_WIDTH_M, lengthM, random),
      user("truck", BODIES.truck, truckM, -1, egoMps - between(2, 5)),
      user("motorbike", BODIES.motorbike, truckM + between(-3, 3), 0, egoMps + between(0, 2)),
      user("car ahead", BODIES.car, between(65, 80), 0, egoMps + between(-2, 2)),
      user("overtaking car", BODIES.car, between(12, 22), 1, egoMps + between(3, 7)),
      user("oncoming car", BODIES.car, between(55, 90), 2.75, -between(20, 30)),
      { ...user("pedestrian", BODIES.pedestrian, between(22, 34), -2, -1), vyMps: 0.8 },
    ],
    seed,
  };
}

/** A row of posts along x. */
export function guardRail(id: string, yM: number, lengthM: number, random: Random): SceneObject {
  const scatterers = indices(Math.max(1, Math.floor(lengthM / POST_SPACING_M))).map((i) => ({
    xM: i * POST_SPACING_M,
    rcsDbsm: random.uniform(-7, 0),
    phaseRad: random.uniform(0, TWO_PI),
  }));
  return { id, xM: random.uniform(1, POST_SPACING_M), yM, scatterers };
}

/** One scatterer in each slice of the body's length, with Rayleigh amplitudes. */
export function scatterersOf(body: Body, random: Random): SceneObject["scatterers"] {
  const { lengthM, widthM, rcsDbsm, scattererCount } = body;
  const reflections = indices(scattererCount).map(() => random.gaussian());
  const total = sum(reflections.map(({ re, im }) => re ** 2 + im ** 2));
  return reflections.map(({ re, im }, i) => ({
    xM: lengthM * ((i + random.uniform()) / scattererCount - 0.5),
    yM: widthM * random.uniform(-0.5, 0.5),
    rcsDbsm: rcsDbsm + toDb((re ** 2 + im ** 2) / total),
    phaseRad: Math.atan2(im, re),
  }));
}
