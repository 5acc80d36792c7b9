// What code design gains: for targets that stand still, while they cross the beam, and in the demo.
import { DEMO_RADAR, FRAME_PERIOD_S, FrontEnd } from "../src/cli/demo/front-end.js";
import type { DesignOptions } from "../src/contract/design.js";
import type { RadarDescription } from "../src/contract/radar.js";
import type { SceneTarget } from "../src/contract/targets.js";
import { designCode } from "../src/design/design.js";
import { proposeCode } from "../src/design/proposal.js";
import { shortlist } from "../src/design/shortlist.js";
import { Estimator } from "../src/estimation/estimator.js";
import { decodeFrame } from "../src/formats/frame.js";
import { phasor } from "../src/math/complex.js";
import { Random } from "../src/math/random.js";
import { indices, mean, median, toDb, TWO_PI } from "../src/math/scalar.js";
import { cramerRaoBound } from "../src/radar/crb.js";
import { createRadar, withCode, type Radar } from "../src/radar/radar.js";
import { simulate } from "../src/radar/simulate.js";
import { PAPER_RADAR, paperScene, uniformArray } from "../test/support/scenes.js";

const RADARS: Record<string, RadarDescription> = {
  "10 TX, 10 RX": PAPER_RADAR,
  "3 TX, 4 RX": {
    txPositionsLambda: uniformArray(3, 2),
    rxPositionsLambda: uniformArray(4, 0.5),
    code: { family: "random", chirps: 128 },
  },
};
const SPREADS_DEG = [0, 0.5, 1, 2, 4];
const SPEEDS_DEG_PER_FRAME = [0, 0.1, 0.25, 0.5, 1];
const DELAY_FRAMES = 2;
const FRAMES = 8;
const SCENES = 3;
const STILL_SCENES = 9;
const NOISE_POWER = 0.1;
const DEMO_FRAMES = 200;
/** The demo's own setting, and then its rivals. */
const DEMO_LOOPS = [
  { ...DEMO_RADAR.design, everyFrames: DEMO_RADAR.codeLoop.everyFrames },
  { azimuthSpreadDeg: 10, everyFrames: 3 },
  { azimuthSpreadDeg: 10, everyFrames: 5 },
  { azimuthSpreadDeg: 15, everyFrames: 10 },
];
const UNGUARDED = { minGainDb: null, maxSidelobeDb: null };

/** Three targets in three range bins, which cross in both directions. Their phases fluctuate. */
function crossingTargets(seed: number, speedDeg: number): (frame: number) => SceneTarget[] {
  const random = new Random(seed);
  const starts = indices(3).map(() => [random.uniform(-40, 40), random.uniform(-3, 3)]);
  return (frame) =>
    starts.map(([azimuthDeg, dopplerRad], rangeBin) => ({
      rangeBin,
      azimuthDeg: azimuthDeg + (-1) ** rangeBin * speedDeg * frame,
      dopplerRad,
      amplitude: phasor(random.uniform(0, TWO_PI)),
    }));
}

/** The mean of each azimuth and Doppler bound over its value under the configured code. */
function relativeVariance(configured: Radar, sent: Radar, targets: SceneTarget[]): number {
  const [before, after] = [configured, sent].map((radar) =>
    cramerRaoBound(radar, { targets, noisePower: NOISE_POWER }).targets.flatMap(Object.values),
  );
  // Two estimates that all but coincide may have no bound, under either code.
  return mean(after.flatMap((std, i) => (std && before[i] ? (std / before[i]) ** 2 : [])));
}

/** Estimates and designs on each frame. Returns the relative variance of those that the loop reaches. */
function runLoop(radar: Radar, targetsAt: (frame: number) => SceneTarget[]): number {
  const sent = indices(DELAY_FRAMES).map(() => radar);
  const variances = indices(FRAMES).map((frame) => {
    const targets = targetsAt(frame);
    if (sent.length < FRAMES) {
      const cube = simulate(sent[frame], { targets, noisePower: NOISE_POWER, seed: frame });
      const newest = sent[sent.length - 1];
      const found = new Estimator(sent[frame]).estimate(cube).targets;
      const proposal = proposeCode(radar, newest.code, shortlist(found));
      sent.push(proposal ? withCode(radar, proposal.code) : newest);
    }
    return relativeVariance(radar, sent[frame], targets);
  });
  return mean(variances.slice(DELAY_FRAMES));
}

function printLoopGains(): void {
  for (const [name, description] of Object.entries(RADARS)) {
    const gainDb = (speedDeg: number, azimuthSpreadDeg: number): number => {
      const radar = createRadar({ ...description, phaseBits: 6, design: { azimuthSpreadDeg } });
      const runs = indices(SCENES).map((seed) => runLoop(radar, crossingTargets(seed, speedDeg)));
      return Number(toDb(1 / mean(runs)).toFixed(1)) + 0;
    };
    const rows = SPEEDS_DEG_PER_FRAME.map((speedDeg) => [
      `${speedDeg}° a frame`,
      Object.fromEntries(SPREADS_DEG.map((deg) => [`spread ${deg}°`, gainDb(speedDeg, deg)])),
    ]);
    console.log(`${name}: dB realized over a random code, ${DELAY_FRAMES} frames late`);
    console.table(Object.fromEntries(rows));
  }
}

/** Drives the demo's road, and judges each frame's code on the targets found in that frame. */
async function runDemo({ azimuthSpreadDeg, everyFrames }: (typeof DEMO_LOOPS)[number]) {
  const radar = createRadar({ ...DEMO_RADAR, design: { azimuthSpreadDeg } });
  const frontEnd = new FrontEnd();
  const estimators = new Map([[radar.codeId, { sent: radar, estimator: new Estimator(radar) }]]);
  let newest = radar;
  let designS = 0;
  const variances: number[] = [];
  for (const frame of indices(DEMO_FRAMES)) {
    const { header, bytes } = frontEnd.nextFrame();
    const { sent, estimator } = estimators.get(header.codeId)!;
    const { targets } = estimator.estimate((await decodeFrame(bytes, sent)).cube);
    if ((frame + 1) % everyFrames === 0) {
      const start = process.cpuUsage();
      const proposal = proposeCode(radar, newest.code, shortlist(targets));
      designS += process.cpuUsage(start).user / 1e6;
      if (proposal) {
        newest = withCode(radar, proposal.code);
        estimators.set(newest.codeId, { sent: newest, estimator: new Estimator(newest) });
        frontEnd.propose(proposal.code);
      }
    }
    variances.push(relativeVariance(radar, sent, targets));
  }
  return {
    "gain dB": Number(toDb(1 / mean(variances)).toFixed(1)),
    "frames worse": variances.filter((variance) => variance > 1).length,
    "design, % of a core": Math.round((100 * designS) / (DEMO_FRAMES * FRAME_PERIOD_S)),
  };
}

async function printDemoGains(): Promise<void> {
  console.log(`The demo's road: realized over a random code in ${DEMO_FRAMES} frames`);
  const rows = [];
  for (const loop of DEMO_LOOPS) rows.push({ ...loop, ...(await runDemo(loop)) });
  console.table(rows);
}

/** Designs for random scenes on the paper's array, each against a random code of its own. */
function designStill(count: number, options: DesignOptions, phaseBits?: number) {
  return indices(STILL_SCENES).map((seed) => {
    const radar = createRadar({ ...PAPER_RADAR, code: { ...PAPER_RADAR.code, seed }, phaseBits });
    const targets = paperScene(new Random(STILL_SCENES + seed), count);
    return designCode(radar, { targets, noisePower: NOISE_POWER }, options);
  });
}

function describeSpread(values: number[], digits: number): string {
  const [least, most] = [Math.min(...values), Math.max(...values)].map((x) => x.toFixed(digits));
  return `${median(values).toFixed(digits)} (${least} to ${most})`;
}

function printStillGains(): void {
  const gainsOf = (...design: Parameters<typeof designStill>): number[] =>
    designStill(...design).map(({ gainDb }) => gainDb);
  const rows = [1, 3, 20].map((count) => [
    `${count} in one bin`,
    {
      "no guards": describeSpread(gainsOf(count, UNGUARDED), 1),
      ...Object.fromEntries(
        [6, 2, 1].map((bits) => [
          `guards, ${bits}-bit`,
          describeSpread(gainsOf(count, {}, bits), 1),
        ]),
      ),
    },
  ]);
  console.log(
    `10 TX, 10 RX: dB over a random code, as the median and range of ${STILL_SCENES} scenes`,
  );
  console.table(Object.fromEntries(rows));

  for (const method of ["phase", "sdp"] as const) {
    const results = designStill(20, { ...UNGUARDED, method, objective: "trace", certify: true });
    const gaps = results.map(({ gainDb, boundDb = NaN }) => boundDb - gainDb);
    console.log(`${method}, trace of 20 targets: ${describeSpread(gaps, 2)} dB from the bound`);
  }
}

export async function run(): Promise<void> {
  printStillGains();
  printLoopGains();
  await printDemoGains();
}
