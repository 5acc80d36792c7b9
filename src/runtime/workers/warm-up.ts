// V8 optimizes only what has run many times. Simulated frames do that before the first real one.
import type { PhysicalScene } from "../../contract/physical-scene.js";
import type { RadarDescription } from "../../contract/radar.js";
import { encodeFrame } from "../../formats/frame-writer.js";
import { phasor, scale } from "../../math/complex.js";
import { Random } from "../../math/random.js";
import { indices, TWO_PI } from "../../math/scalar.js";
import { decodeData } from "../../pipeline/decode.js";
import { EstimatorStages, estimateWith } from "../../pipeline/estimate.js";
import type { Fit, SerialStage, StageRunner } from "../../pipeline/estimate.js";
import { wholeFrame, type Frame } from "../../pipeline/frame.js";
import { roadScene, UNCALIBRATED_BOARD } from "../../radar/physical/road.js";
import { simulatePhysical } from "../../radar/physical/simulate.js";
import { createRadar, type Radar } from "../../radar/radar.js";
import { simulate } from "../../radar/simulate.js";
import { stageRunner } from "./estimate-frame.js";
import type { Executor } from "./executor.js";
import { packRadar, unpackRadar } from "./packed-radar.js";

/** More rounds delay the start, and made no frame faster. */
const ROUNDS = 6;

interface Upload {
  radar: Radar;
  bytes: Uint8Array;
}

/** Large and small, ideal and not, so that no code is optimized for one kind of radar alone. */
const RIGS: {
  txCount: number;
  rxCount: number;
  settings: Omit<RadarDescription, `${string}PositionsLambda`>;
}[] = [
  {
    txCount: 3,
    rxCount: 4,
    settings: { code: { family: "random", chirps: 16 }, txHeightsLambda: [0, 0.5, 0] },
  },
  { txCount: 8, rxCount: 8, settings: { code: { family: "random", chirps: 64 } } },
  { txCount: 3, rxCount: 4, settings: { code: { family: "random", chirps: 96 }, rangeBinM: 0.5 } },
  {
    txCount: 2,
    rxCount: 4,
    settings: { code: { family: "tdm", chirps: 64 }, channelErrorDb: -20 },
  },
];
/** The other bins hold noise alone, as most do. */
const TARGETS_BY_BIN = [8, 3, 1, 1, 2];
const BIN_COUNT = 24;

const RAW = { axes: ["chirp", "rx", "sample"] } satisfies RadarDescription["input"];
const WAVEFORM = { carrierHz: 77e9, chirpPeriodS: 16e-6, rangeBinM: 0.5, chirpSlopeHzPerS: 24e12 };

/** Roads and a crowded yard, in few chirps. Between them they take every common path of the solver. */
const SCENES: { radar: RadarDescription; scene: PhysicalScene }[] = [
  {
    radar: { ...arrayOf(3, 4), ...WAVEFORM, code: { family: "random", chirps: 48 }, input: RAW },
    scene: { ...roadScene({ seed: 1, lengthM: 40 }), samples: 128, snrAt100mDb: 25 },
  },
  {
    // Bursts are weighted in compressed data. The raw frames have none, as most do.
    radar: { ...arrayOf(3, 4), ...WAVEFORM, code: { family: "ddm", chirps: 40, bands: 5 } },
    scene: {
      ...roadScene({ lengthM: 20 }),
      samples: 48,
      snrAt100mDb: 15,
      interferers: [{ azimuthDeg: 20, powerDb: 30, chirpShare: 0.2 }],
    },
  },
  {
    radar: { ...arrayOf(2, 4), ...WAVEFORM, code: { family: "tdm", chirps: 32 }, input: RAW },
    scene: { points: clutter(70, 32), samples: 64 },
  },
  {
    radar: {
      ...arrayOf(6, 8),
      ...WAVEFORM,
      rangeBinM: 0.1,
      chirpSlopeHzPerS: 120e12,
      code: { family: "tdm", chirps: 48 },
      input: RAW,
    },
    scene: { points: clutter(16, 5), samples: 64 },
  },
];

function arrayOf(
  txCount: number,
  rxCount: number,
): Pick<RadarDescription, `${"tx" | "rx"}PositionsLambda`> {
  return {
    txPositionsLambda: indices(txCount).map((m) => (m * rxCount) / 2),
    rxPositionsLambda: indices(rxCount).map((r) => r / 2),
  };
}

/** Points that nearly stand still. */
function clutter(count: number, depthM: number): PhysicalScene["points"] {
  const random = new Random(count);
  return indices(count).map(() => ({
    rangeM: random.uniform(0.5, depthM),
    azimuthDeg: random.uniform(-60, 60),
    rangeRateMps: random.uniform(-2, 2) ** 3,
    snrDb: random.uniform(15, 55),
  }));
}

function simulateFrames(): Frame[] {
  const random = new Random(0);
  return RIGS.map(({ txCount, rxCount, settings }) => {
    const radar = createRadar({ ...arrayOf(txCount, rxCount), ...settings });
    const targets = TARGETS_BY_BIN.flatMap((count, rangeBin) =>
      indices(count).map(() => ({
        rangeBin,
        azimuthDeg: random.uniform(-60, 60),
        dopplerRad: random.uniform(-1.5, 1.5),
        amplitude: scale(phasor(random.uniform(0, TWO_PI)), random.uniform(0.1, 1)),
      })),
    );
    const cube = simulate(radar, { targets, noisePower: 1e-3, rangeBinCount: BIN_COUNT });
    // As uploads come: in single precision, and in shared memory.
    const samples = new Float32Array(new SharedArrayBuffer(4 * cube.samples.length));
    samples.set(cube.samples);
    return wholeFrame(radar, { cube: { ...cube, samples }, warnings: [] }, { frameId: "" });
  });
}

function simulateUpload({ radar: description, scene }: (typeof SCENES)[number]): Upload {
  const radar = createRadar(description);
  const { raw } = simulatePhysical(radar, { ...scene, hardware: UNCALIBRATED_BOARD });
  return { radar, bytes: encodeFrame(raw, radar) };
}

async function decodeUpload({ radar, bytes }: Upload): Promise<Frame> {
  return wholeFrame(radar, await decodeData(radar, {}, bytes), { frameId: "" });
}

/**
 * Runs a radar's stages here. Data that has crossed between threads has other hidden classes, and code
 * that was optimized for the wrong ones is thrown away. So the radar and each input are cloned too.
 */
function cloningRunner(radar: Radar, aloneMs?: number): StageRunner {
  const stages = new EstimatorStages(unpackRadar(packRadar(radar)));
  return {
    aloneMs,
    fit: (workload) => Promise.resolve(stages.fit(structuredClone(workload), () => undefined)),
    run: (stage, input) => Promise.resolve(stages[stage](structuredClone(input) as never) as never),
  };
}

/** They stay, since V8 drops the hidden classes that no object has, and with them the code. */
let runners: StageRunner[] = [];

/** A frame thread's share: decoding, the estimator and its kernels. */
export async function warmUpWorker(): Promise<void> {
  const frames = simulateFrames();
  const uploads = SCENES.map(simulateUpload).map(({ radar, bytes }) => ({
    radar: unpackRadar(packRadar(radar)),
    bytes,
  }));
  const radars = [...frames, ...uploads].map(({ radar }) => radar);
  for (let round = 0; round < ROUNDS; round++) {
    // A closed loop brings a new code every few frames, so building a plan must be fast too.
    if (round % 2 === 0)
      runners = radars.map((radar) => cloningRunner(radar, round === 4 ? Infinity : undefined));
    const all = [...frames, ...(await Promise.all(uploads.map(decodeUpload)))];
    for (const [i, frame] of all.entries()) await estimateWith(runners[i], frame);
  }
}

/** The main thread's share: handing out steps, and merging their fits. */
export async function warmUpDispatch(executor: Executor): Promise<void> {
  const [frames, road] = [simulateFrames(), await decodeUpload(simulateUpload(SCENES[0]))];
  for (let round = 0; round < 10; round++) {
    for (const frame of round === 0 ? [...frames, road] : frames) {
      const runner = answeringOnce(stageRunner(executor, frame.radar));
      for (let i = 0; i < 20; i++) await estimateWith(runner, frame);
    }
  }
}

/** Asks the workers once for each stage of one frame, and repeats their answers after that. */
function answeringOnce(runner: StageRunner): StageRunner {
  let fits: Promise<Fit[]> | undefined;
  const outputs: Partial<Record<SerialStage, Promise<never>>> = {};
  return {
    fit: (workload) => (fits ??= runner.fit(workload)),
    run: (stage, input) => (outputs[stage] ??= runner.run(stage, input) as Promise<never>),
  };
}
