// V8 optimizes only what has run many times. Simulated frames do that before the first real one.
import type { RadarDescription } from "../../contract/radar.js";
import { encodeFrame } from "../../formats/frame-writer.js";
import { phasor, scale } from "../../math/complex.js";
import { Random } from "../../math/random.js";
import { indices, TWO_PI } from "../../math/scalar.js";
import { decodeData } from "../../pipeline/decode.js";
import { estimateHere, EstimatorStages, estimateWith } from "../../pipeline/estimate.js";
import type { Fit, SerialStage, StageRunner } from "../../pipeline/estimate.js";
import { wholeFrame, type Frame } from "../../pipeline/frame.js";
import { roadScene, UNCALIBRATED_BOARD } from "../../radar/physical/road.js";
import { simulatePhysical } from "../../radar/physical/simulate.js";
import { createRadar, type Radar } from "../../radar/radar.js";
import { simulate } from "../../radar/simulate.js";
import { stageRunner } from "./estimate-frame.js";
import type { Executor } from "./executor.js";

/** Large and small, ideal and not, so that no code is optimized for one kind of radar alone. */
const RIGS: {
  txCount: number;
  rxCount: number;
  settings: Omit<RadarDescription, `${string}Lambda`>;
}[] = [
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

const ROAD_RADAR: Omit<RadarDescription, "code"> = {
  txPositionsLambda: [0, 2, 4],
  rxPositionsLambda: [0, 0.5, 1, 1.5],
  carrierHz: 77e9,
  chirpPeriodS: 16e-6,
  rangeBinM: 1,
  chirpSlopeHzPerS: 16e12,
};

function simulateFrames(): Frame[] {
  const random = new Random(0);
  return RIGS.map(({ txCount, rxCount, settings }) => {
    const radar = createRadar({
      txPositionsLambda: indices(txCount).map((m) => (m * rxCount) / 2),
      rxPositionsLambda: indices(rxCount).map((r) => r / 2),
      ...settings,
    });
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

/** A short road in few chirps, from an uncalibrated board. */
function simulateUpload(isRaw: boolean): { radar: Radar; bytes: Uint8Array } {
  const radar = createRadar({
    ...ROAD_RADAR,
    code: { family: isRaw ? "tdm" : "random", chirps: 48 },
    input: isRaw ? { axes: ["chirp", "rx", "sample"] } : {},
  });
  const { raw } = simulatePhysical(radar, {
    ...roadScene({ seed: Number(isRaw), lengthM: 40 }),
    samples: 48,
    snrAt100mDb: 20,
    hardware: UNCALIBRATED_BOARD,
    // Bursts are weighted in compressed data. The raw frame has none, as most do.
    interferers: isRaw ? [] : [{ azimuthDeg: 20, powerDb: 30, chirpShare: 0.2 }],
  });
  return { radar, bytes: encodeFrame(raw, radar) };
}

async function decodeUpload(radar: Radar, bytes: Uint8Array): Promise<Frame> {
  return wholeFrame(radar, await decodeData(radar, {}, bytes), { frameId: "" });
}

/** A frame thread's share: decoding, the estimator and its kernels. */
export async function warmUpWorker(): Promise<void> {
  const [frames, uploads] = [simulateFrames(), [true, false].map(simulateUpload)];
  const [binStages, roadStages] = [frames, uploads].map((each) =>
    each.map(({ radar }) => new EstimatorStages(radar)),
  );
  for (let round = 0; round < 20; round++) {
    frames.forEach((frame, i) => estimateHere(binStages[i], frame));
    // Roads cost far more, and a server's start waits for them.
    if (round % 2 !== 0) continue;
    for (const [i, { radar, bytes }] of uploads.entries()) {
      estimateHere(roadStages[i], await decodeUpload(radar, bytes));
    }
  }
}

/** The main thread's share: handing out steps, and merging their fits. */
export async function warmUpDispatch(executor: Executor): Promise<void> {
  const { radar, bytes } = simulateUpload(false);
  const [frames, road] = [simulateFrames(), await decodeUpload(radar, bytes)];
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
