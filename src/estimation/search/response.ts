// How a search answers to a lone target: how much of it the grid can miss, and what else it lights up.
import { LANES, packIndex, padChirps } from "../../kernels/fit.js";
import { energy, rowOf, zeroMatrix, type ComplexVector } from "../../math/complex.js";
import { addEcho } from "../../radar/model.js";
import {
  cellsBetween,
  widthOf,
  type Area,
  type Point,
  type Span,
} from "../../radar/search-area.js";
import type { Curvature } from "../solver/curvature.js";
import type { Signatures } from "../solver/signatures.js";
import type { Tables } from "../tables.js";
import { NULL_GAIN, type Search } from "./search.js";

/** Sidelobes count as high from −5 dB on the grid, for a target at any of these places. */
const [HIGH_SIDELOBE, PROBES] = [0.3, [0.23, 0.41, 0.57, 0.79]];
const SAMPLED_SHARES = [0.1, 0.3, 0.5, 0.7, 0.9];

/** The least response half a step from a peak along every axis, for signatures of these curvatures. */
export function leastResponse(area: Area, steps: Point, curvatures: readonly Curvature[]): number {
  const [du, dv] = [steps.u / 2, steps.v / 2];
  const dOmega = widthOf(area.dopplerRad) > 0 ? steps.dopplerRad / 2 : 0;
  const exponents = curvatures.map(({ uu, uv, vv, uOmega, vOmega, omegaOmega }) => {
    const across =
      Math.abs(uv * du * dv) + Math.abs(uOmega * du * dOmega) + Math.abs(vOmega * dv * dOmega);
    return uu * du ** 2 + vv * dv ** 2 + omegaOmega * dOmega ** 2 + 2 * across;
  });
  // A main lobe falls a little faster than the Gaussian of the same curvature. Beside a transmit null
  // the curvature has no limit, and next to no energy is at stake.
  return Math.max(Math.exp(-1.05 * Math.max(0, ...exponents)), 0.25);
}

/** `leastResponse`, for beams at a few places across the area that are no nulls. */
export function sampledResponse(
  area: Area,
  steps: Point,
  signatures: Signatures,
  peakGain: number,
): number {
  const along = (span: Span): number[] =>
    SAMPLED_SHARES.map((share) => span[0] + share * widthOf(span));
  const curvatures = along(area.u)
    .flatMap((u) => along(area.v).map((v) => signatures.profile({ u, v })))
    .filter(({ gain }) => gain > NULL_GAIN * peakGain)
    .map(({ curvature }) => curvature);
  return leastResponse(area, steps, curvatures);
}

/**
 * Images lone targets at a few places across the area.
 * @param bin Room for one bin, which is overwritten.
 */
export function hasHighSidelobes(
  search: Search,
  tables: Tables,
  bin: Float32Array,
  checkpoint?: () => void,
): boolean {
  const { radar, model, reach: area } = tables;
  return PROBES.some((share) => {
    checkpoint?.();
    const [u, v, dopplerRad] = [area.u, area.v, area.dopplerRad].map(
      (span) => span[0] + share * widthOf(span),
    );
    const echo = zeroMatrix(radar.rxCount, radar.chirpCount);
    addEcho(echo, model, { u, v, dopplerRad, amplitude: { re: 1, im: 0 } });
    for (let r = 0; r < echo.rows; r++) writeRow(bin, r, rowOf(echo, r));
    search.scan(bin, energy(echo));
    return search
      .peaksAbove(HIGH_SIDELOBE * energy(echo))
      .some((peak) => cellsBetween(area, peak, { u, v, dopplerRad }) > 1);
  });
}

/** Writes one receiver's samples into a bin of packs. */
export function writeRow(bin: Float32Array, receiver: number, { re, im }: ComplexVector): void {
  const first = 2 * padChirps(re.length) * receiver;
  re.forEach((_, n) => {
    bin[first + packIndex(n, LANES.f32)] = re[n];
    bin[first + packIndex(n, LANES.f32) + LANES.f32] = im[n];
  });
}
