// A range window makes the noise of neighbouring bins alike. Least squares over the bins ignores
// that, and so loses 2.9 dB under a Hann window. One more step, weighted by the inverse of the
// noise's covariance, wins it back. That step is as open to other echoes as no window would be, so
// it comes last, when they are all subtracted.
import { inverse, Matrix } from "ml-matrix";
import { indices } from "../../math/scalar.js";
import type { RangeResponse } from "../../radar/range-response.js";
import { recast, type Component } from "./component.js";
import type { Metric, Variances } from "./normal-equations.js";
import type { FitState } from "./state.js";

/** Lobes to each side of an echo. With `LOADING`, a range under a Hann window is a tenth off its bound. */
const REACH_LOBES = 6;
/** White noise at −45 dB that is assumed beside the window's, which keeps the weights bounded. */
const LOADING = 3e-5;
/**
 * Under the model, a step's drop is σ²/2 times a χ² of five degrees for each echo, times the
 * window's loss less 1 (Hausman, Econometrica 46(6), 1978). Beyond this, the model is wrong there.
 */
const MAX_DROP = 50;

/** A group's last estimate. */
export interface Whitened {
  group: readonly Component[];
  /** The Cramér-Rao bounds over σ²/2. */
  variances: Variances[];
  /** False if the estimate is still that of plain least squares. */
  isEfficient: boolean;
}

/** @param mayMove False if more than noise is known to be left around the group. */
export function whiten(state: FitState, start: readonly Component[], mayMove: boolean): Whitened {
  const { equations } = state;
  const spread = state.spread!;
  // On a circle, members can count their range from either end.
  const ranges = Float64Array.from(start, ({ rangeBin }) =>
    spread.offset(rangeBin, start[0].rangeBin),
  );
  const drift = Math.max(...start.map((member) => Math.abs(spread.halfDrift(member))));
  const reach = REACH_LOBES * spread.response.lobeBins + drift;
  const [from, to] = [Math.min(...ranges) - reach, Math.max(...ranges) + reach];
  const support = spread.cover(start[0].rangeBin + from, start[0].rangeBin + to, 1);
  const bins = Int32Array.from(indices(support.count), (i) => support.first + i);
  const moves = mayMove && bins.every((bin) => !spread.isEmpty(spread.binAt(bin)!));
  const group = Array.from(start, (member, k) => {
    const { first, count, nodeCount } = member.footprint;
    const origin = member.rangeBin - ranges[k];
    const last = Math.max(origin + to, first + count - 1);
    // The bounds alone need W at the middle of the frame, and no more.
    const footprint = spread.cover(Math.min(origin + from, first), last, moves ? nodeCount : 1);
    return recast(member, footprint);
  });
  const metric = metricOver(state, bins);

  if (moves) state.swap(start, group);
  equations.buildMatrix(group, 0, metric);
  const variances = equations.variances();
  if (!moves) return { group: start, variances, isEfficient: false };
  equations.buildGradient(metric);
  const step = equations.solve(0);
  const allowed = MAX_DROP * group.length * state.noisePower(state.binOf(group[0]));
  const isEfficient = step !== undefined && step.predictedDrop < allowed;
  return { group: isEfficient ? step.group : group, variances, isEfficient };
}

/** An echo's taps times the inverse covariance of some consecutive bins, and zero elsewhere. */
function metricOver(state: FitState, bins: Int32Array): Metric {
  const spread = state.spread!;
  const size = bins.length;
  const precision = precisionOf(spread.response, size);
  const column = new Float64Array(size);
  const signs = bins.map((bin) => spread.signAt(bin));
  const starts = new Int32Array(size);
  const known = new Map<Component, number[]>();
  return (component) => {
    if (known.has(component)) return known.get(component)!;
    const taps = spread.tapsOf(component);
    const width = 2 * component.footprint.nodeCount;
    for (let i = 0; i < size; i++) starts[i] = width * spread.indexIn(component.footprint, bins[i]);
    const weighted = taps.slice().fill(0);
    for (let c = 0; c < width; c++) {
      for (let j = 0; j < size; j++) column[j] = starts[j] < 0 ? 0 : signs[j] * taps[starts[j] + c];
      for (let i = 0, at = 0; i < size; i++) {
        let total = 0;
        for (let j = 0; j < size; j++) total += precision[at++] * column[j];
        if (starts[i] >= 0) weighted[starts[i] + c] = signs[i] * total;
      }
    }
    known.set(component, weighted);
    return weighted;
  };
}

const precisions = new WeakMap<RangeResponse, Float64Array[]>();

/** The inverse of the noise's covariance over so many bins, by rows. */
function precisionOf(response: RangeResponse, size: number): Float64Array {
  const bySize = precisions.get(response) ?? [];
  precisions.set(response, bySize);
  if (bySize[size] === undefined) {
    const lags = indices(size).map((lag) => (lag ? response.noiseCoherence(lag) : 1 + LOADING));
    const covariance = lags.map((_, i) => lags.map((__, j) => lags[Math.abs(i - j)]));
    bySize[size] = Float64Array.from(inverse(new Matrix(covariance)).to1DArray());
  }
  return bySize[size];
}
