import { dopplerLength } from "../kernels/search.js";
import { indices, moments } from "../math/scalar.js";
import { positiveIndices, withoutLostSamples } from "../radar/lost-samples.js";
import type { SignalModel } from "../radar/model.js";
import type { Radar } from "../radar/radar.js";
import {
  channelPowers,
  chirpPowers,
  findArea,
  type Area,
  type Span,
} from "../radar/search-area.js";
import { migrationOf } from "../radar/units.js";
import { falseAlarmThreshold } from "./order/order-rule.js";
import { countSearchAngles } from "./search/search.js";

/** A bin's fit may pass `maxTargets` by this many, since later targets can prove earlier ones ghosts. */
const SPARE_TARGETS = 8;

/** The mean and the variance of positions or times, each weighted by its power. */
export interface Moments {
  mean: number;
  variance: number;
}

/** What follows from a radar and its live receivers alone. It never changes. */
export interface Tables {
  readonly radar: Radar;
  /** The radar's, for hot loops. Radars differ in their hidden classes, and tables do not. */
  readonly rxCount: number;
  readonly chirpCount: number;
  readonly removesStatic: boolean;
  /** The radar's own, with no gain for the receivers that are lost. */
  readonly model: SignalModel;
  readonly area: Area;
  /** The area and half a cell more in Doppler, so that a target at its edge is not cut off. */
  readonly reach: Area;
  /** The transmitters, receivers and chirps that carry a signal, by index. */
  readonly live: { tx: number[]; rx: number[]; chirps: number[] };
  /** In wavelengths, and in chirps. */
  readonly moments: { tx: Moments; rx: Moments; time: Moments };
  /** The most chirps between any chirp and the middle of the frame. */
  readonly halfSpan: number;
  /**
   * What a plane wave misses of an echo from R bins and u: bend/R² of its energy, and squint·u²
   * squared bins of range across the array. Zeros for a radar without units.
   */
  readonly wavefront: { bend: number; squint: number };
  /** T at the radar's false-alarm rate. */
  readonly threshold: number;
  /** The most echoes that one bin's fit can hold. */
  readonly capacity: number;
  /** Roughly the microseconds of one search. Work is counted, not timed, so results repeat. */
  readonly searchUs: number;
}

export function createTables(radar: Radar, lostReceivers: number[] = []): Tables {
  const { estimator } = radar.settings;
  const isWhole = lostReceivers.length === 0;
  const model = isWhole
    ? radar
    : withoutLostSamples(radar, { chirps: [], receivers: lostReceivers });
  const area = isWhole ? radar.area : findArea(model, estimator);

  const marginRad = area.dwellChirps > 0 ? Math.PI / area.dwellChirps : 0;
  const { tx, rx } = channelPowers(model);
  const chirps = chirpPowers(model);
  const time = moments(indices(chirps.length), chirps);
  const arrays = {
    tx: moments(model.txPositionsLambda, tx),
    rx: moments(model.rxPositionsLambda, rx),
  };
  // A wavefront from R bends by πp²λ/R at the element p, which sees the echo puλ/2 farther off.
  // Over a filled aperture, p² has the variance 0.8⟨p²⟩².
  const lambdaBins = 4 * Math.PI * migrationOf(radar.settings);
  const wavefront = {
    bend: (Math.PI * lambdaBins) ** 2 * 0.8 * (arrays.tx.variance ** 2 + arrays.rx.variance ** 2),
    squint: (lambdaBins / 2) ** 2 * (arrays.tx.variance + arrays.rx.variance),
  };
  return {
    radar,
    rxCount: radar.rxCount,
    chirpCount: radar.chirpCount,
    removesStatic: estimator.removeStatic,
    model,
    area: widened(area, 0),
    reach: widened(area, marginRad),
    live: { tx: positiveIndices(tx), rx: positiveIndices(rx), chirps: positiveIndices(chirps) },
    moments: { ...arrays, time },
    wavefront,
    halfSpan: Math.max(1, time.mean, chirps.length - 1 - time.mean),
    threshold: falseAlarmThreshold(area, estimator.falseAlarmRate),
    capacity:
      typeof estimator.order === "number" ? estimator.order : estimator.maxTargets + SPARE_TARGETS,
    searchUs: searchUsOf(radar),
  };
}

function widened(area: Area, marginRad: number): Area {
  const { u, dopplerRad, uPeriod, dopplerFolds, apertureLambda, dwellChirps } = area;
  const span: Span = [dopplerRad[0] - marginRad, dopplerRad[1] + marginRad];
  return { u, dopplerRad: span, uPeriod, dopplerFolds, apertureLambda, dwellChirps };
}

export function searchUsOf({ chirpCount, rxCount, area }: Radar): number {
  const length = dopplerLength(chirpCount);
  const perAngle = chirpCount * rxCount + 3 * length * Math.log2(length);
  return (countSearchAngles(area) * perAngle) / 7000;
}
