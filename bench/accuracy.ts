// The accuracy figures of docs/estimation.md. Everything is seeded, so they repeat exactly.
import type { RadarDescription } from "../src/contract/radar.js";
import { Estimator } from "../src/estimation/estimator.js";
import { workloadOf } from "../src/estimation/workload.js";
import { Random } from "../src/math/random.js";
import { indices, rootMeanSquare, sum } from "../src/math/scalar.js";
import { cramerRaoBound } from "../src/radar/crb.js";
import { createRadar } from "../src/radar/radar.js";
import { simulate } from "../src/radar/simulate.js";
import {
  match,
  PAPER_NOISE_POWER,
  PAPER_RADAR,
  paperScene,
  targetAt,
} from "../test/support/scenes.js";
import { percent } from "./markdown.js";

const SCENE_COUNT = 500;

const rms = (values: number[]): string => rootMeanSquare(values).toFixed(3);

function twentyTargets(family: "random" | "zadoff-chu" | "p4"): object {
  const radar = createRadar({ ...PAPER_RADAR, code: { family, chirps: 64 } });
  const estimator = new Estimator(radar);
  const random = new Random(11);
  const [azimuth, doppler]: number[][] = [[], []];
  let [exactCount, silentCount] = [0, 0];
  for (const seed of indices(SCENE_COUNT)) {
    const scene = { targets: paperScene(random), noisePower: PAPER_NOISE_POWER, seed };
    const { targets, warnings } = estimator.estimate(simulate(radar, scene));
    const found = match(radar, scene.targets, targets);
    if (targets.length !== 20 || found.includes(undefined)) {
      silentCount += Number(warnings.length === 0);
      continue;
    }
    exactCount++;
    cramerRaoBound(radar, scene).targets.forEach((bound, k) => {
      azimuth.push((found[k]!.azimuthDeg! - scene.targets[k].azimuthDeg!) / bound.azimuthStdDeg!);
      doppler.push((found[k]!.dopplerRad - scene.targets[k].dopplerRad) / bound.dopplerStdRad!);
    });
  }
  return {
    code: family,
    "exactly the 20": percent(exactCount / SCENE_COUNT),
    "wrong, with no warning": silentCount,
    "azimuth RMSE / bound": rms(azimuth),
    "Doppler RMSE / bound": rms(doppler),
  };
}

function closePair(method: "relax" | "relax-cyclic", trialCount: number): object {
  const radar = createRadar({ ...PAPER_RADAR, estimator: { method } });
  const estimator = new Estimator(radar);
  const random = new Random(12);
  const resolved = indices(trialCount).filter((seed) => {
    const [u, dopplerRad] = [random.uniform(-0.8, 0.8), random.uniform(-3, 3)];
    const pair = [u, u + 0.005].map((each) => targetAt(each, dopplerRad, 1, random));
    const { targets } = estimator.estimate(
      simulate(radar, { targets: pair, noisePower: 0.1, seed }),
    );
    return targets.length === 2 && !match(radar, pair, targets, 0.125).includes(undefined);
  });
  return { method, trials: trialCount, resolved: percent(resolved.length / trialCount) };
}

function falseAlarms(estimator: RadarDescription["estimator"], binCount: number): object {
  const radar = createRadar({ ...PAPER_RADAR, estimator });
  const fitter = new Estimator(radar);
  const alarms = indices(binCount / 1000).map((seed) => {
    const cube = simulate(radar, { targets: [], noisePower: 1, rangeBinCount: 1000, seed });
    const run = { cube, firstRangeBin: 0 };
    const fits = fitter.fit(workloadOf(radar, run, fitter.survey(run)));
    return fits.filter(({ detections }) => detections.length > 0).length;
  });
  const rule = estimator?.falseAlarmRate ?? estimator?.order;
  return { rule, bins: binCount, alarms: sum(alarms), rate: sum(alarms) / binCount };
}

export function run(): Promise<void> {
  console.log(`20 targets over 20 dB, the weakest at 10 dB a sample, in ${SCENE_COUNT} scenes:`);
  console.table((["random", "p4", "zadoff-chu"] as const).map(twentyTargets));
  console.log("Two equal targets a quarter of a cell apart, at 10 dB a sample:");
  console.table([closePair("relax", 500), closePair("relax-cyclic", 50)]);
  console.log("False alarms in noise alone:");
  console.table([
    falseAlarms({ falseAlarmRate: 0.1 }, 10_000),
    falseAlarms({ falseAlarmRate: 0.01 }, 40_000),
    falseAlarms({ falseAlarmRate: 0.001 }, 200_000),
    falseAlarms({ order: "bic" }, 10_000),
  ]);
  return Promise.resolve();
}
