// Radars and scenes that several benches share.
import type { PhysicalScene } from "../src/contract/physical-scene.js";
import type { RadarDescription } from "../src/contract/radar.js";
import type { SceneTarget } from "../src/contract/targets.js";
import { encodeFrame } from "../src/formats/frame-writer.js";
import { Random } from "../src/math/random.js";
import { indices } from "../src/math/scalar.js";
import { roadScene, UNCALIBRATED_BOARD } from "../src/radar/physical/road.js";
import { simulatePhysical } from "../src/radar/physical/simulate.js";
import { createRadar } from "../src/radar/radar.js";
import type { Simulation } from "../src/radar/simulate.js";
import { CASCADE } from "../test/support/arrays.js";
import { targetAt, uniformArray } from "../test/support/scenes.js";

/** Transmitters 2 λ apart and four receivers, under a random code, with no units. */
export const board = (txCount: number, chirps: number): RadarDescription => ({
  txPositionsLambda: uniformArray(txCount, 2),
  rxPositionsLambda: uniformArray(4, 0.5),
  code: { family: "random", chirps },
});

export const ROAD_ARRAY = board(4, 384);

/** The nine transmitters of TI's cascade that lie level, and its 16 receivers. */
export const LEVEL_CASCADE = {
  txPositionsLambda: CASCADE.txPositionsLambda.slice(3),
  rxPositionsLambda: CASCADE.rxPositionsLambda,
};

/** 400 MHz in 12.8 µs, as 256 raw samples. They reach 96 m, and chirps 16 µs apart ±61 m/s. */
export const ROAD_WAVEFORM = {
  carrierHz: 77e9,
  chirpPeriodS: 16e-6,
  rangeBinM: 0.375,
  chirpSlopeHzPerS: 31.25e12,
  input: { axes: ["chirp", "rx", "sample"], samples: 256 },
} satisfies Partial<RadarDescription>;

const roadRadar = (code: RadarDescription["code"]): RadarDescription => ({
  ...ROAD_ARRAY,
  ...ROAD_WAVEFORM,
  code,
});

/** One radar under three codes. DDM leaves two of its six bands empty, to tell the true Doppler. */
export const ROAD_RADARS = {
  TDM: roadRadar({ family: "tdm", chirps: 384 }),
  DDM: roadRadar({ family: "ddm", chirps: 384, bands: 6 }),
  random: { ...roadRadar(ROAD_ARRAY.code), phaseBits: 6 },
};

/** On the paper's model: two targets in each eighth bin, at −10 … 10 dB a sample. */
export function busyCube(rangeBinCount: number, seed: number): Simulation {
  const random = new Random(seed);
  const targets = indices(rangeBinCount / 4).map((k): SceneTarget => {
    const [u, dopplerRad] = [random.uniform(-0.85, 0.85), random.uniform(-3, 3)];
    const target = targetAt(u, dopplerRad, 10 ** random.uniform(-0.5, 0.5), random);
    return { ...target, rangeBin: 8 * (k >> 1) };
  });
  return { targets, noisePower: 1, rangeBinCount, seed };
}

/** The same road with every speed divided, so that it fits TDM's narrower range of velocities. */
export function slowedDown(road: PhysicalScene, divisor: number): PhysicalScene {
  const objects = road.objects!.map(({ vxMps = 0, vyMps = 0, ...object }) => ({
    ...object,
    vxMps: vxMps / divisor,
    vyMps: vyMps / divisor,
  }));
  return { ...road, egoVelocityMps: { x: road.egoVelocityMps!.x! / divisor }, objects };
}

/** A highway from an uncalibrated board. The seed draws the traffic, the noise and the board. */
export function recordHighway(description: RadarDescription, seed: number, slowdown = 1) {
  const road = slowedDown(roadScene({ seed }), slowdown);
  return record(description, { ...road, hardware: { ...UNCALIBRATED_BOARD, seed } });
}

/** A scene as the bytes that the radar's front end sends, and its truth. */
export function record(description: RadarDescription, scene: PhysicalScene) {
  const radar = createRadar(description);
  const { raw, truth } = simulatePhysical(radar, scene);
  return { bytes: encodeFrame(raw, radar), truth: { scatterers: truth } };
}
