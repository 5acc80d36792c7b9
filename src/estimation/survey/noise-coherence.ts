// How alike the noise of neighbouring bins is, and which range window would make it so.
import type { RangeWindow } from "../../contract/input.js";
import { multiply, phasor, power, type Complex } from "../../math/complex.js";
import { indices, sum } from "../../math/scalar.js";
import { samplesOfBin, type Cube } from "../../radar/cube.js";
import { noiseCoherence } from "../../radar/range-response.js";
import { windowWeights } from "../../radar/range-window.js";
import { componentIn } from "../solver/component.js";
import type { Solver } from "../solver/solver.js";
import { quietBins } from "./levels.js";

const LAGS = [1, 2, 3];
/** The quiet bins whose neighbours are compared with them. */
const ANCHOR_COUNT = 8;
/** Under this coherence the noise is white. Every taper gives 0.6 or more. */
export const WHITE_COHERENCE = 0.3;
const TAPERS: RangeWindow[] = ["hann", "hamming", "blackman"];
/** Paddings from 1 to 16 in steps of 3%, which a fit across bins does not notice. */
const OVERSAMPLINGS = indices(97).map((step) => 2 ** (step / 24));

export interface Shape {
  window: RangeWindow;
  oversampling: number;
}

export interface Noise {
  /** At each lag, with θ taken out. */
  coherences: number[];
  turnRad: number;
  /** The standard error of either. */
  deviation: number;
}

/** @param enough It compares no more bins once it has so many samples. */
export function measureNoise(
  solver: Solver,
  cube: Cube,
  energies: readonly number[],
  enough: number,
): Noise | undefined {
  // The energy of a bin and those that it is compared with.
  const spans = energies.map((energy, bin) => {
    const all = [energy, ...LAGS.map((lag) => energies[bin + lag] ?? 0)];
    return all.includes(0) ? 0 : sum(all);
  });
  const totals = LAGS.map(() => ({ re: 0, im: 0 }));
  let count = 0;
  // Sidelobes are wholly coherent, so a bin that holds much more than the quietest is of no use.
  const anchors = quietBins(spans, 2 * ANCHOR_COUNT).slice(0, ANCHOR_COUNT);
  const { sampleCount } = solver.state.residual;
  const limit = spans[anchors[0]] * (1 + 4 / Math.sqrt(sampleCount));
  for (const bin of anchors.filter((anchor) => spans[anchor] <= limit)) {
    const others = LAGS.map((lag) => bin + lag);
    coherenceOf(solver, cube, bin, others).forEach(({ re, im }, i) => {
      totals[i] = { re: totals[i].re + re, im: totals[i].im + im };
    });
    count++;
    const isPlainlyWhite = Math.sqrt(power(totals[0])) / count < WHITE_COHERENCE / 2;
    if ((isPlainlyWhite || count * sampleCount >= enough) && count >= 2) break;
  }
  if (count === 0) return undefined;
  const turnRad = -Math.atan2(totals[0].im, totals[0].re);
  const coherences = totals.map(
    (total, i) => multiply(total, phasor(LAGS[i] * turnRad)).re / count,
  );
  return { coherences, turnRad, deviation: (count * sampleCount) ** -0.5 };
}

/** xᴴy/(‖x‖‖y‖) of one bin with others. Static echoes are left out, since they agree by chance. */
export function coherenceOf(solver: Solver, cube: Cube, bin: number, others: number[]): Complex[] {
  const { residual } = solver.state;
  const still = componentIn(0, { u: 0, v: 0, dopplerRad: 0 }, { re: 0, im: 0 });
  const read = (from: number, into: number): number => {
    const energy = residual.read(into, samplesOfBin(cube, from));
    residual.rescale(into, energy ** -0.5);
    residual.absorb(into, still);
    return residual.energies[into];
  };
  const energy = read(bin, 0);
  return others.map((other) => {
    const norm = Math.sqrt(energy * read(other, residual.spare));
    const { re, im } = residual.product(0, residual.spare);
    return norm > 1e-20 ? { re: re / norm, im: im / norm } : { re: 0, im: 0 };
  });
}

/** How far the noise's coherences are from those that a shape gives. */
export function gapOf({ window, oversampling }: Shape, { coherences }: Noise): number {
  const weights = windowWeights(window, 64);
  const expected = LAGS.map((lag) => noiseCoherence(weights, 65 * oversampling, lag));
  return Math.max(...expected.map((each, i) => Math.abs(each - coherences[i])));
}

/** Many shapes are nearly alike, so the stated window and the usual paddings get a head start. */
export function nearestShape(stated: Shape, noise: Noise): Shape {
  const shapes = [...new Set([stated.window, ...TAPERS])].flatMap((window) =>
    OVERSAMPLINGS.map((oversampling) => ({ window, oversampling })),
  );
  const gaps = shapes.map((shape) => {
    const isUsual = Number.isInteger(Math.log2(shape.oversampling));
    const handicap = (shape.window === stated.window ? 0 : 0.5) + (isUsual ? 0 : 2);
    return gapOf(shape, noise) + handicap * noise.deviation;
  });
  return shapes[gaps.indexOf(Math.min(...gaps))];
}
