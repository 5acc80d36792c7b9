// Results against ground truth: detections, misses, ghosts, and errors beside their bounds.
import type { SceneTarget } from "../contract/targets.js";
import { rootMeanSquare, toRadians, TWO_PI, wrap } from "../math/scalar.js";
import { cramerRaoBound } from "../radar/crb.js";
import type { Radar } from "../radar/radar.js";
import type { Scene } from "../radar/scene.js";

type Position = Pick<SceneTarget, "rangeBin" | "azimuthDeg" | "dopplerRad">;

export interface ScoredFrame {
  truth: Scene;
  /** Undefined when the frame has no result. */
  found: Position[] | undefined;
}

/** How far a result may lie from a true target and still be that target. */
export interface Gate {
  /** In angle and Doppler together, counted in resolution cells. */
  cells: number;
  rangeBins: number;
}

/** Over the detected targets. Null where there is nothing to take a mean of. */
export interface Accuracy {
  rmse: number | null;
  rootCrb: number | null;
  /** The root mean square of each error over its own bound, so that weak targets do not rule it. */
  crbRatio: number | null;
}

export interface Score {
  frames: number;
  detections: number;
  misses: number;
  ghosts: number;
  detectionRate: number | null;
  ghostsPerFrame: number;
  azimuthDeg: Accuracy;
  dopplerRad: Accuracy;
}

interface Deviation {
  error: number;
  rootCrb: number | null;
}

export function scoreFrames(radar: Radar, frames: ScoredFrame[], gate: Gate): Score {
  const azimuth: Deviation[] = [];
  const doppler: Deviation[] = [];
  let [misses, ghosts] = [0, 0];
  for (const { truth, found = [] } of frames) {
    const pairs = pairUp(radar, truth.targets, found, gate);
    const bounds = cramerRaoBound(radar, truth).targets;
    misses += truth.targets.length - pairs.size;
    ghosts += found.length - pairs.size;
    for (const [k, estimate] of pairs) {
      const { azimuthDeg, dopplerRad } = truth.targets[k];
      const { azimuthStdDeg, dopplerStdRad } = bounds[k];
      doppler.push({ error: wrap(estimate.dopplerRad - dopplerRad), rootCrb: dopplerStdRad });
      if (azimuthDeg === null || estimate.azimuthDeg === null) continue;
      azimuth.push({ error: estimate.azimuthDeg - azimuthDeg, rootCrb: azimuthStdDeg });
    }
  }
  const detections = doppler.length;
  return {
    frames: frames.length,
    detections,
    misses,
    ghosts,
    detectionRate: detections + misses > 0 ? detections / (detections + misses) : null,
    ghostsPerFrame: ghosts / frames.length,
    azimuthDeg: summarize(azimuth),
    dopplerRad: summarize(doppler),
  };
}

/**
 * The result that belongs to each detected target, by the target's index. Each result serves once.
 * A target whose nearest result is taken makes the holder move to another, if it has one (Kuhn's
 * augmenting paths), so no miss and ghost are counted that another pairing would avoid.
 */
function pairUp(
  radar: Radar,
  truth: Position[],
  found: Position[],
  gate: Gate,
): Map<number, Position> {
  const candidates = truth.map((target) =>
    found
      .map((other) => ({ other, ...separation(radar, target, other) }))
      .filter(({ cells, rangeBins }) => cells <= gate.cells && rangeBins <= gate.rangeBins)
      .map(({ other, cells, rangeBins }) => ({ other, distance: Math.hypot(cells, rangeBins) }))
      .sort((a, b) => a.distance - b.distance),
  );
  const holders = new Map<Position, number>();
  const claim = (k: number, tried: Set<Position>): boolean => {
    const choice =
      candidates[k].find(({ other }) => !holders.has(other)) ??
      candidates[k].find(
        ({ other }) => !tried.has(other) && claim(holders.get(other)!, tried.add(other)),
      );
    if (choice !== undefined) holders.set(choice.other, k);
    return choice !== undefined;
  };
  const closestFirst = [...candidates.keys()]
    .filter((k) => candidates[k].length > 0)
    .sort((a, b) => candidates[a][0].distance - candidates[b][0].distance);
  for (const k of closestFirst) claim(k, new Set());
  return new Map([...holders].map(([other, k]) => [k, other]));
}

function separation({ area }: Radar, a: Position, b: Position): Gate {
  // Where the array measures azimuth, a result without one is near nothing.
  const unknownDeg = area.apertureLambda > 0 ? NaN : 0;
  const u = ({ azimuthDeg }: Position): number => Math.sin(toRadians(azimuthDeg ?? unknownDeg));
  return {
    cells: Math.hypot(
      (u(a) - u(b)) * area.apertureLambda,
      (wrap(a.dopplerRad - b.dopplerRad) * area.dwellChirps) / TWO_PI,
    ),
    rangeBins: Math.abs((a.rangeBin ?? 0) - (b.rangeBin ?? 0)),
  };
}

function summarize(deviations: Deviation[]): Accuracy {
  const rms = (values: number[]): number | null =>
    values.length > 0 ? rootMeanSquare(values) : null;
  const bounded = deviations.flatMap(({ error, rootCrb }) => (rootCrb ? [{ error, rootCrb }] : []));
  return {
    rmse: rms(deviations.map(({ error }) => error)),
    rootCrb: rms(bounded.map(({ rootCrb }) => rootCrb)),
    crbRatio: rms(bounded.map(({ error, rootCrb }) => error / rootCrb)),
  };
}
