// V8 optimizes only what has run many times. Simulated frames do that before the first real one.
import type { RadarDescription } from "../../contract/radar.js";
import { phasor, scale } from "../../math/complex.js";
import { Random } from "../../math/random.js";
import { indices, TWO_PI } from "../../math/scalar.js";
import { estimateHere, EstimatorStages, estimateWith, type Fit } from "../../pipeline/estimate.js";
import { wholeFrame, type Frame } from "../../pipeline/frame.js";
import { createRadar } from "../../radar/radar.js";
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

/** A frame thread's share: the estimator and its kernels. */
export function warmUpWorker(): void {
  const frames = simulateFrames();
  const stages = frames.map(({ radar }) => new EstimatorStages(radar));
  for (let round = 0; round < 25; round++) {
    frames.forEach((frame, i) => estimateHere(stages[i], frame));
  }
}

/** The main thread's share: handing out steps, and merging their fits. */
export async function warmUpDispatch(executor: Executor): Promise<void> {
  const frames = simulateFrames();
  for (let round = 0; round < 10; round++) {
    for (const frame of frames) {
      const runner = stageRunner(executor, frame.radar);
      let fits: Promise<Fit[]> | undefined;
      const fit: typeof runner.fit = (workload) => (fits ??= runner.fit(workload));
      let survey: Promise<never> | undefined;
      const run: typeof runner.run = (stage, input) =>
        (survey ??= runner.run(stage, input) as Promise<never>);
      for (let i = 0; i < 20; i++) await estimateWith({ fit, run }, frame);
    }
  }
}
