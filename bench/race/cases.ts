// The frames of the race, and what counts as a right answer to each.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { RadarDescription } from "../../src/contract/radar.js";
import { memorySource } from "../../src/formats/files/bytes.js";
import { readNpy } from "../../src/formats/files/npy.js";
import type { StoredArray } from "../../src/formats/files/stored-array.js";
import { encodeFrame } from "../../src/formats/frame-writer.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { Random } from "../../src/math/random.js";
import { indices, TWO_PI, wrap } from "../../src/math/scalar.js";
import { createRadar } from "../../src/radar/radar.js";
import { simulate, type Simulation } from "../../src/radar/simulate.js";
import { scorePhysicalFrames } from "../../src/scoring/physical-score.js";
import { scoreFrames } from "../../src/scoring/score.js";
import { PAPER_NOISE_POWER, PAPER_RADAR, paperScene } from "../../test/support/scenes.js";
import { STREET_RADAR } from "../../test/support/street.js";
import type { Method, Reported } from "../baselines.js";
import {
  busyCube,
  LEVEL_CASCADE,
  recordHighway,
  ROAD_ARRAY,
  ROAD_RADARS,
  ROAD_WAVEFORM,
} from "../scenes.js";

const SEEDS = [1, 2, 3, 4, 5];

export interface Input {
  radar: RadarDescription;
  /** A .npy file of complex64. */
  bytes: Uint8Array;
}

export interface Heat {
  server: Input;
  baseline: Input;
  /** Throws if either side's answer is wrong. */
  check(server: Reported[], baseline: (Reported & { power: number })[]): void;
}

export interface Case {
  frame: string;
  method: Method;
  /** Its file among the test data, and where that is published. */
  recording?: { path: string; source: string };
  /** All have one radar on the server's side. */
  heats(): Heat[];
}

function demand(holds: boolean, fault: string): void {
  if (!holds) throw new Error(`A wrong answer: ${fault}.`);
}

/** A frame of the paper's model. The server must find every target, within a quarter of a cell. */
function modelHeat(description: RadarDescription, truth: Simulation, method: Method): Heat {
  const radar = createRadar(description);
  const cube = simulate(radar, truth);
  const bytes = cubeToNpy({ ...cube, samples: new Float32Array(cube.samples) });
  const input = { radar: description, bytes };
  const score = (found: Reported[], cells: number) =>
    scoreFrames(radar, [{ truth, found }], { cells, rangeBins: 0 });
  const demandAll = (side: string, found: Reported[]): void => {
    const { misses, ghosts } = score(found, 0.25);
    // Either side's threshold lets a false alarm through now and then.
    demand(misses === 0 && ghosts <= 2, `${side} has ${misses} misses and ${ghosts} ghosts`);
  };
  const check: Heat["check"] = (server, baseline) => {
    demandAll("the server", server);
    if (method !== "matched filter") return demandAll(method, baseline);
    // It gives one point of its grid for each bin.
    const binCount = new Set(truth.targets.map(({ rangeBin }) => rangeBin)).size;
    const { detections } = score(baseline, 0.5);
    demand(detections === binCount, `the ${method} is right in ${detections} of ${binCount} bins`);
  };
  return { server: input, baseline: input, check };
}

/** One highway, under each side's code. Most of its scatterers must be found, among few ghosts. */
function highwayHeat(
  radars: Record<"server" | "baseline", RadarDescription>,
  seed: number,
  slowdown = 1,
): Heat {
  const sideOf = (name: string, radar: RadarDescription, minShare: number) => {
    const { bytes, truth } = recordHighway(radar, seed, slowdown);
    const check = (found: Reported[]): void => {
      const { detections, misses, ghosts } = scorePhysicalFrames(createRadar(radar), [
        { truth, found },
      ]);
      demand(
        detections >= minShare * (detections + misses) && ghosts <= (1 - minShare) * found.length,
        `${name} has ${detections} detections, ${misses} misses and ${ghosts} ghosts`,
      );
    };
    return { radar, bytes, check };
  };
  const server = sideOf("the server", radars.server, 0.9);
  const baseline = sideOf("the FFT chain", radars.baseline, 0.6);
  const check: Heat["check"] = (ours, theirs) => {
    server.check(ours);
    baseline.check(theirs);
  };
  return { server, baseline, check };
}

/** A real frame has no truth, so the server must have the chain's ten strongest targets. */
function recordedHeat(units: RadarDescription, samples: Float32Array): Heat {
  const description: RadarDescription = { ...units, input: { axes: ["chirp", "rx", "sample"] } };
  const radar = createRadar(description);
  const { chirpCount, rxCount } = radar;
  const sampleCount = samples.length / (2 * chirpCount * rxCount);
  const bytes = encodeFrame({ chirpCount, rxCount, sampleCount, isReal: false, samples }, radar);
  const input = { radar: description, bytes };
  const check: Heat["check"] = (server, baseline) => {
    const strongest = baseline
      // Leakage from TX to RX lies in the first bins, and wraps into the last.
      .filter(({ rangeBin }) => Math.abs(wrap(rangeBin, sampleCount)) > 4)
      .sort((a, b) => b.power - a.power)
      .slice(0, 10);
    demand(strongest.length === 10, `the FFT chain has only ${strongest.length} targets`);
    for (const { rangeBin, dopplerRad } of strongest) {
      // Within the main lobe of the chain's Hann windows.
      const isNear = (target: Reported): boolean =>
        Math.abs(target.rangeBin - rangeBin) < 2 &&
        Math.abs(target.dopplerRad - dopplerRad) < (2 * TWO_PI) / chirpCount;
      demand(server.some(isNear), `the server lacks the FFT chain's target in bin ${rangeBin}`);
    }
  };
  return { server: input, baseline: input, check };
}

const STREET = {
  path: "recordings/raddet/street.npy",
  source:
    "ten frames of the RADDet dataset (Zhang, Nowruzi and Laganière) from Intel's edge-ai-suites, " +
    "with that copy's mixing of the two TX and its mirrored range undone, " +
    "as int16 [frame][chirp][rx][sample][iq]",
};
const LAB = {
  path: "recordings/openradar/doppler_example_1.npy",
  source: "the file of that name in github.com/PreSenseRadar/OpenRadar",
};

const inTestData = (path: string): string => join(process.env.SLOWTIME_TEST_DATA ?? "", path);

export const isAtHand = ({ recording }: Case): boolean =>
  recording === undefined || existsSync(inTestData(recording.path));

/** A recording's ADC counts, of which those stored as unsigned get their sign back. */
function readCounts(path: string): Float32Array {
  const [array] = readNpy(memorySource(readFileSync(inTestData(path)))).variables;
  return Float32Array.from(Int16Array.from((array as StoredArray).read()));
}

const busyCubes = (radar: RadarDescription) => (): Heat[] =>
  SEEDS.map((seed) => modelHeat(radar, busyCube(256, seed), "matched filter"));

export const CASES: Record<string, Case> = {
  scene: {
    frame: "10 × 10 × 64, 1 bin",
    method: "published RELAX",
    heats: () =>
      SEEDS.map((seed) => {
        const truth = { targets: paperScene(new Random(seed)), noisePower: PAPER_NOISE_POWER };
        return modelHeat(PAPER_RADAR, { ...truth, seed }, "published RELAX");
      }),
  },
  cube: {
    frame: "10 × 10 × 64, 256 bins",
    method: "matched filter",
    heats: busyCubes(PAPER_RADAR),
  },
  road: { frame: "4 × 4 × 384, 256 bins", method: "matched filter", heats: busyCubes(ROAD_ARRAY) },
  highway: {
    frame: "4 × 4 × 384, 256 samples",
    method: "FFT chain",
    // The chain cannot decode a random code.
    heats: () =>
      SEEDS.map((seed) =>
        highwayHeat({ server: ROAD_RADARS.random, baseline: ROAD_RADARS.DDM }, seed),
      ),
  },
  cascade: {
    frame: "9 × 16 × 288, 256 samples",
    method: "FFT chain",
    heats() {
      const code = { family: "tdm" as const, chirps: 288 };
      const radar = { ...LEVEL_CASCADE, ...ROAD_WAVEFORM, code };
      // Nine transmitters in turn can follow the road at a tenth of its speeds.
      return SEEDS.map((seed) => highwayHeat({ server: radar, baseline: radar }, seed, 10));
    },
  },
  street: {
    frame: "2 × 4 × 128, 256 samples",
    method: "FFT chain",
    recording: STREET,
    heats() {
      const counts = readCounts(STREET.path);
      const length = counts.length / 10;
      return indices(5).map((n) =>
        recordedHeat(STREET_RADAR, counts.subarray(2 * n * length, (2 * n + 1) * length)),
      );
    },
  },
  lab: {
    frame: "2 × 4 × 256, 128 samples",
    method: "FFT chain",
    recording: LAB,
    heats() {
      const example = new URL("../../examples/openradar.json", import.meta.url);
      return [recordedHeat(JSON.parse(readFileSync(example, "utf8")), readCounts(LAB.path))];
    },
  },
};
