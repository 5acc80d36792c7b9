// A ready scene: a dual carriageway, seen from a car in its middle lane.
import type { Hardware, PhysicalScene, SceneObject } from "../../contract/physical-scene.js";
import type { Random } from "../../math/random.js";
import { indices, sum, toDb, TWO_PI } from "../../math/scalar.js";
import { randomStream } from "./streams.js";

const LANE_WIDTH_M = 3.6;
const POST_SPACING_M = 5;
const SENSOR_HEIGHT_M = 0.5;
/** Above the road. */
const TOPS_M: Record<string, number | undefined> = { truck: 3.8, pedestrian: 1.7 };
const [RAIL_TOP_M, CAR_TOP_M, BRIDGE_UNDERSIDE_M] = [0.75, 1.4, 5];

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
  /**
   * How far ahead a bridge crosses the road at time 0, 4.5 m above the sensor. With it, every
   * scatterer has a height. Without it, all lie level with the sensor.
   */
  bridgeM?: number;
}

/**
 * Guard rails on both sides, a truck with a motorbike beside it, a car ahead, a car that overtakes,
 * an oncoming car, and a pedestrian on the hard shoulder.
 */
export function roadScene({ seed = 0, lengthM = 150, bridgeM }: RoadOptions = {}): PhysicalScene {
  const random = randomStream(seed, "road");
  const between = (low: number, high: number): number => random.uniform(low, high);
  const user = (id: string, body: Body, xM: number, lane: number, vxMps: number): SceneObject => {
    const yM = lane * LANE_WIDTH_M + between(-0.3, 0.3);
    return { id, xM, yM, vxMps, scatterers: scatterersOf(body, random) };
  };
  const egoMps = between(22, 30);
  const truckM = between(32, 48);
  const rails = [
    guardRail("left rail", 1.75 * LANE_WIDTH_M, lengthM, random),
    guardRail("right rail", -2.5 * LANE_WIDTH_M, lengthM, random),
  ];
  const users = [
    user("truck", BODIES.truck, truckM, -1, egoMps - between(2, 5)),
    user("motorbike", BODIES.motorbike, truckM + between(-3, 3), 0, egoMps + between(0, 2)),
    user("car ahead", BODIES.car, between(65, 80), 0, egoMps + between(-2, 2)),
    user("overtaking car", BODIES.car, between(12, 22), 1, egoMps + between(3, 7)),
    user("oncoming car", BODIES.car, between(55, 90), 2.75, -between(20, 30)),
    { ...user("pedestrian", BODIES.pedestrian, between(22, 34), -2, -1), vyMps: 0.8 },
  ];
  const road = { egoVelocityMps: { x: egoMps }, objects: [...rails, ...users], seed };
  if (bridgeM === undefined) return road;
  const heights = randomStream(seed, "heights");
  const objects = [
    ...rails.map((rail) => withHeights(rail, RAIL_TOP_M, heights)),
    ...users.map((each) => withHeights(each, TOPS_M[each.id] ?? CAR_TOP_M, heights)),
    bridge(bridgeM, heights),
  ];
  return { ...road, objects };
}

/** The same object, with its scatterers anywhere from the road up to `topM`. */
function withHeights(object: SceneObject, topM: number, random: Random): SceneObject {
  const scatterers = object.scatterers.map((scatterer) => ({
    ...scatterer,
    zM: random.uniform(0, topM) - SENSOR_HEIGHT_M,
  }));
  return { ...object, scatterers };
}

/** The near edge of a deck, with one scatterer over each of five lanes. */
function bridge(xM: number, random: Random): SceneObject {
  const scatterers = indices(5).map((lane) => ({
    xM: random.uniform(0, 1),
    yM: (lane - 2) * LANE_WIDTH_M + random.uniform(-1, 1),
    zM: BRIDGE_UNDERSIDE_M - SENSOR_HEIGHT_M,
    rcsDbsm: random.uniform(5, 12),
    phaseRad: random.uniform(0, TWO_PI),
  }));
  return { id: "bridge", xM, yM: 0, scatterers };
}

/** A row of posts along x. */
function guardRail(id: string, yM: number, lengthM: number, random: Random): SceneObject {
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
