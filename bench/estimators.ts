// One thread, in this process: `relax` beside its searches alone, the published algorithm and a
// plain matched filter on fft.js.
import type { RadarDescription } from "../src/contract/radar.js";
import { Estimator } from "../src/estimation/estimator.js";
import { PlainSearch } from "../src/estimation/reference/plain-search.js";
import { Solver } from "../src/estimation/solver/solver.js";
import { createTables } from "../src/estimation/tables.js";
import { Random } from "../src/math/random.js";
import { indices } from "../src/math/scalar.js";
import { binMatrix, samplesOfBin } from "../src/radar/cube.js";
import { createRadar } from "../src/radar/radar.js";
import { simulate, type Simulation } from "../src/radar/simulate.js";
import { PAPER_NOISE_POWER, PAPER_RADAR, paperScene } from "../test/support/scenes.js";
import { busyCube, ROAD_ARRAY } from "./scenes.js";

const crowdedBin = { targets: paperScene(new Random(1)), noisePower: PAPER_NOISE_POWER };

const CASES: [name: string, RadarDescription, Simulation][] = [
  ["10 × 10 × 64, 1 bin, 20 targets", PAPER_RADAR, crowdedBin],
  ["10 × 10 × 64, 256 bins, 64 targets", PAPER_RADAR, busyCube(256, 1)],
  ["4 × 4 × 384, 256 bins, 64 targets", ROAD_ARRAY, busyCube(256, 1)],
];

/** The milliseconds of the fastest run in three seconds, which a busy neighbour disturbs least. */
function time(work: () => unknown): number {
  let fastestMs = Infinity;
  for (const endMs = performance.now() + 3000; performance.now() < endMs;) {
    const startMs = performance.now();
    work();
    fastestMs = Math.min(fastestMs, performance.now() - startMs);
  }
  return Number(fastestMs.toPrecision(3));
}

/** Returns the row, and a function that times the published algorithm. */
function measure([name, description, scene]: (typeof CASES)[number]): [object, () => number] {
  const radar = createRadar(description);
  const simulated = simulate(radar, scene);
  const cube = { ...simulated, samples: new Float32Array(simulated.samples) };
  const bins = indices(cube.binCount);
  const [joint, cyclic] = (["relax", "relax-cyclic"] as const).map(
    (method) => new Estimator(createRadar({ ...description, estimator: { method } })),
  );
  const { residual, search } = new Solver(createTables(radar)).state;
  const searchEachBin = (): void =>
    bins.forEach((bin) => {
      const energy = residual.read(0, samplesOfBin(cube, bin));
      search.scan(residual.samplesOf(0), energy);
    });
  const plain = new PlainSearch(radar, radar.area);
  const matrices = bins.map((bin) => binMatrix(cube, bin));
  const row = {
    frame: name,
    found: joint.estimate(cube).targets.length,
    "relax, ms": time(() => joint.estimate(cube)),
    "one SIMD search a bin, ms": time(searchEachBin),
    "fft.js matched filter, ms": time(() => matrices.map((bin) => plain.highest(bin))),
  };
  return [row, () => time(() => cyclic.estimate(cube))];
}

export function run(): Promise<void> {
  // The published algorithm runs last: it passes the plain search other types, which slows that.
  const rows = CASES.map(measure);
  console.table(rows.map(([row, timeCyclic]) => ({ ...row, "relax-cyclic, ms": timeCyclic() })));
  return Promise.resolve();
}
