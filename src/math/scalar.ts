export const TWO_PI = 2 * Math.PI;

export const toDegrees = (radians: number): number => (radians * 180) / Math.PI;
export const toRadians = (degrees: number): number => (degrees * Math.PI) / 180;

/** 10 log₁₀ of a power ratio, and back. */
export const toDb = (ratio: number): number => 10 * Math.log10(ratio);
export const fromDb = (db: number): number => 10 ** (db / 10);

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** The value modulo the period, in −period/2 … period/2. */
export function wrap(value: number, period = TWO_PI): number {
  return value - period * Math.round(value / period);
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export const mean = (values: readonly number[]): number => sum(values) / values.length;

export const rootMeanSquare = (values: readonly number[]): number =>
  Math.sqrt(mean(values.map((value) => value ** 2)));

/** The largest value less the smallest. */
export const spanOf = (values: readonly number[]): number =>
  Math.max(...values) - Math.min(...values);

export function median(values: ArrayLike<number>): number {
  const sorted = new Float64Array(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The weighted mean of the values, and their weighted variance about it. */
export function moments(
  values: readonly number[],
  weights: readonly number[],
): { mean: number; variance: number } {
  const total = sum(weights);
  const mean = sum(values.map((value, i) => weights[i] * value)) / total;
  return {
    mean,
    variance: sum(values.map((value, i) => weights[i] * (value - mean) ** 2)) / total,
  };
}

/** 0, 1, … length − 1 */
export function indices(length: number): number[] {
  // `Array.from` takes ten times as long.
  const values: number[] = [];
  for (let i = 0; i < Math.trunc(length); i++) values.push(i);
  return values;
}

export function nextPowerOfTwo(value: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(1, value)));
}

/** Pearson's. It is NaN if either series is constant. */
export function correlation(x: readonly number[], y: readonly number[]): number {
  const [meanX, meanY] = [mean(x), mean(y)];
  const [dx, dy] = [x.map((value) => value - meanX), y.map((value) => value - meanY)];
  const products = dx.map((value, i) => value * dy[i]);
  return mean(products) / (rootMeanSquare(dx) * rootMeanSquare(dy));
}
