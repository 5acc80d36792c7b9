import type { CrbResult } from "../contract/targets.js";
import type { Warning } from "../contract/warnings.js";
import { scale, type ComplexVector } from "../math/complex.js";
import { inverseDiagonal } from "../math/covariance.js";
import { toDegrees } from "../math/scalar.js";
import { rowBasis } from "../math/subspace.js";
import { fisherMatrix } from "./fisher.js";
import type { Scatterer, SignalModel } from "./model.js";
import type { Radar } from "./radar.js";
import { scatterersByBin, type Scene } from "./scene.js";
import type { Area } from "./search-area.js";

/** One target's Cramér-Rao bounds. Infinity marks what the data do not determine. */
export interface Variances {
  u: number;
  dopplerRad: number;
  /** The real and the imaginary part's, summed. */
  amplitude: number;
}

/** The bounds of the targets of one range bin. Parameters that the area lacks are held fixed. */
function boundVariances(
  model: SignalModel,
  area: Area,
  targets: readonly Scatterer[],
  noisePower: number,
  nuisance: readonly ComplexVector[] = [],
): Variances[] {
  // The bounds in u and ω scale with 1/|b|², so unit amplitudes keep the matrix in range.
  const magnitudes = targets.map(({ amplitude }) => Math.hypot(amplitude.re, amplitude.im));
  const units = targets.map((target, k) => ({
    ...target,
    amplitude: scale(target.amplitude, 1 / Math.max(magnitudes[k], 1e-300)),
  }));
  const fisher = fisherMatrix(model, units, nuisance);
  const isFixed = [area.apertureLambda === 0, area.dwellChirps === 0, false, false];
  for (let i = 0; i < fisher.rows; i++) if (isFixed[i % 4]) fisher.set(i, i, 0);

  const diagonal = inverseDiagonal(fisher);
  return magnitudes.map((magnitude, k) => {
    const [u, dopplerRad, re, im] = diagonal.slice(4 * k, 4 * k + 4);
    // Targets that cannot be told apart have no position of their own.
    if (re + im === Infinity) return { u: Infinity, dopplerRad: Infinity, amplitude: Infinity };
    const scaled = (variance: number): number =>
      variance === Infinity ? Infinity : variance * (Math.sqrt(noisePower) / magnitude) ** 2;
    return { u: scaled(u), dopplerRad: scaled(dopplerRad), amplitude: noisePower * (re + im) };
  });
}

/** The variance in azimuth, in rad², for one in u = sin(azimuth). Infinite at endfire. */
function azimuthVariance(u: number, uVariance: number): number {
  return Math.abs(u) < 1 ? uVariance / (1 - u * u) : Infinity;
}

const finiteOrNull = (value: number): number | null => (Number.isFinite(value) ? value : null);

/** Root bounds as replies carry them. */
export function describeBounds(
  u: number,
  variances: Pick<Variances, "u" | "dopplerRad">,
): CrbResult["targets"][number] {
  return {
    azimuthStdDeg: finiteOrNull(toDegrees(Math.sqrt(azimuthVariance(u, variances.u)))),
    dopplerStdRad: finiteOrNull(Math.sqrt(variances.dopplerRad)),
  };
}

/** The Cramér-Rao bound of each target of a scene. Targets in different range bins do not couple. */
export function cramerRaoBound(radar: Radar, scene: Scene): CrbResult {
  const nuisance = radar.settings.estimator.removeStatic ? rowBasis(radar.transmitted) : [];
  const targets: CrbResult["targets"] = [];
  const unbounded = new Set<number>();
  let trace = 0;
  for (const [rangeBin, scatterers] of scatterersByBin(radar, scene)) {
    const bounds = boundVariances(radar, radar.area, scatterers, scene.noisePower, nuisance);
    scatterers.forEach(({ index, u }, k) => {
      const total = azimuthVariance(u, bounds[k].u) + bounds[k].dopplerRad + bounds[k].amplitude;
      if (!Number.isFinite(total)) unbounded.add(rangeBin);
      targets[index] = describeBounds(u, bounds[k]);
      trace += total;
    });
  }
  const warnings = unbounded.size > 0 ? [unidentifiableWarning([...unbounded])] : [];
  return { targets, trace: finiteOrNull(trace), warnings };
}

export function unidentifiableWarning(rangeBins: number[]): Warning {
  return {
    code: "UNIDENTIFIABLE",
    message:
      "Some bounds are infinite, and so null: targets coincide, lie at endfire or have no echo, " +
      "or the radar has no aperture or only one chirp.",
    rangeBins: rangeBins.toSorted((a, b) => a - b),
  };
}
