// Every expected value comes from a direct DFT of windowed samples.
import { describe, expect, test } from "vitest";
import { RangeWindow } from "../../src/contract/input.js";
import { dot, energy, matrixFrom, multiply, phasor, scale } from "../../src/math/complex.js";
import { indices, sum, TWO_PI } from "../../src/math/scalar.js";
import { noiseCoherence, RangeResponse } from "../../src/radar/range-response.js";
import { windowWeights } from "../../src/radar/range-window.js";

const SIZES = [
  [16, 16],
  [15, 15],
  [16, 64],
  [21, 32],
];
const FFTS = RangeWindow.enum.flatMap((window) =>
  SIZES.map(([sampleCount, fftLength]) => ({ window, sampleCount, fftLength })),
);

describe.each(FFTS)("the response of %j", (fft) => {
  const { window, sampleCount, fftLength } = fft;
  const response = new RangeResponse(fft);
  const weights = windowWeights(window, sampleCount);
  const bins = indices(fftLength);
  const thetaRad = (Math.PI * (sampleCount - 1)) / fftLength;
  const tone = (bin: number, levelOf: (n: number) => number = () => 1, phaseRad = 0) =>
    matrixFrom(1, sampleCount, (_, n) =>
      scale(phasor((TWO_PI * bin * n) / fftLength + phaseRad), levelOf(n)),
    );
  /** Bin k of the DFT, with θ taken out, is this vector's product with the samples. */
  const filters = bins.map((k) => tone(k, (n) => weights[n], -thetaRad * k));
  /** What bin k holds of an echo at ρ whose phase is 0 in the middle of the chirp. */
  const binOf = (rho: number, k = 0) =>
    multiply(dot(filters[k], tone(rho)), phasor(-thetaRad * rho));
  const value = (rho: number, k = 0) => binOf(rho, k).re;
  const slope = (rho: number, k = 0) => (value(rho + 1e-5, k) - value(rho - 1e-5, k)) / 2e-5;

  test("W and W′ hold at any distance, and past the ends of the FFT", () => {
    // Cubic pieces err by h⁴/384 in the value and by h³/124 in the slope, times the fourth
    // derivative. At 16 points a cell, h is π/16 or less of the fastest sample's phase.
    const cellsPerBin = sampleCount / fftLength;
    const [h, fourth] = [Math.PI / 16, 1 / 5]; // The mean of x⁴ over −1 … 1, for no taper.
    const places = indices(201).map((i) => 0.0237 * fftLength * (i - 100));
    const out = new Float64Array(2);
    const errors = [...places, fftLength / 2, -fftLength / 2, fftLength].map((x) => {
      response.evaluate(x, out);
      const { re, im } = binOf(x);
      return [Math.hypot(out[0] - re, im), Math.abs(out[1] - slope(x))];
    });
    expect(Math.max(...errors.map(([error]) => error))).toBeLessThan((fourth * h ** 4) / 384);
    expect(Math.max(...errors.map(([, error]) => error))).toBeLessThan(
      (fourth * h ** 3 * Math.PI * cellsPerBin) / 124,
    );
  });

  test.each([0, 3.37])("energy and steepness are sums over the bins, for an echo at %d", (rho) => {
    const total = sum(bins.map((k) => value(rho, k) ** 2));
    expect(response.energy / total).toBeCloseTo(1, 12);
    const steepness = sum(bins.map((k) => slope(rho, k) ** 2)) / total;
    expect(response.steepness / steepness).toBeCloseTo(1, 7);
  });

  test("lobeBins is where a Gaussian of W's curvature has a tenth of its power", () => {
    const curvature = (2 * (1 - value(1e-3))) / 1e-6;
    expect(Math.exp(-curvature * response.lobeBins ** 2)).toBeCloseTo(0.1, 5);
  });

  test("loss is the variance of least squares over the bins, over that on the samples", () => {
    const rho = 3.37;
    /** A fit along a shape d is linear in the samples. In unit noise its variance is its norm. */
    const varianceOf = (shape: number[]) => {
      const filter = matrixFrom(1, sampleCount, (_, n) => ({
        re: sum(bins.map((k) => shape[k] * filters[k].re[n])),
        im: sum(bins.map((k) => shape[k] * filters[k].im[n])),
      }));
      return energy(filter) / sum(shape.map((d) => d ** 2)) ** 2;
    };
    const slopeOfSample = (n: number) => (TWO_PI * n) / fftLength - thetaRad;
    const [ofValue, ofSlope] = [value, slope].map((shape) =>
      varianceOf(bins.map((k) => shape(rho, k))),
    );
    expect(response.loss.value / (ofValue * energy(tone(rho)))).toBeCloseTo(1, 12);
    expect(response.loss.slope / (ofSlope * energy(tone(rho, slopeOfSample)))).toBeCloseTo(1, 7);
  });

  test("envelope is the highest sidelobe from a distance on, and reach is its inverse", () => {
    const perBin = 64;
    const powers = indices((perBin * fftLength) / 2 + 1).map((i) => value(i / perBin) ** 2);
    const highestFrom = (x: number) =>
      Math.max(...powers.slice(Math.max(0, Math.floor(x * perBin))));
    // The table's points are a sixteenth of a cell apart at most. Half a step from its top, a lobe
    // of one cell has lost 1% of its power, and the narrowest first sidelobe under 10%.
    const step = fftLength / sampleCount / 16;
    for (const x of indices(25).map((i) => (i / 25) * (fftLength / 2 - 1))) {
      expect(response.envelope(x)).toBeGreaterThan(0.9 * highestFrom(x));
      expect(response.envelope(x)).toBeLessThan(1.01 * highestFrom(x - step));
    }
    expect(response.envelope(-1)).toBeCloseTo(1, 12);
    expect(response.envelope(10 * fftLength)).toBe(response.envelope(fftLength / 2));

    for (const level of [0.5, 1e-2, 1e-4, 1e-30]) {
      const reach = response.reach(level);
      expect(1.01 * highestFrom(reach - 2 * step)).toBeGreaterThanOrEqual(level);
      if (reach !== fftLength / 2)
        expect(0.9 * highestFrom(reach + 1 / perBin)).toBeLessThan(level);
    }
  });

  test.each([0, 1, 2, 5])("noiseCoherence is the correlation of two bins %i apart", (lag) => {
    const { re, im } = scale(dot(filters[3], filters[3 + lag]), 1 / energy(filters[3]));
    expect(response.noiseCoherence(lag)).toBeCloseTo(re, 12);
    expect(noiseCoherence(weights, fftLength, lag)).toBeCloseTo(re, 12);
    expect(im).toBeCloseTo(0, 12);
  });
});
