import { indices, moments } from "../math/scalar.js";
import { apertureOf, type Aperture } from "../radar/antennas.js";
import { errorRepeats } from "../radar/code-period.js";
import { positiveIndices, withoutLostSamples } from "../radar/lost-samples.js";
import { antennasOf, type SignalModel } from "../radar/model.js";
import { layoutOf, type Layout } from "../radar/parameters.js";
import type { Radar } from "../radar/radar.js";
import { channelPowers, chirpPowers, findArea, type Area } from "../radar/search-area.js";
import { geometryOf, type Geometry } from "./geometry.js";
import { falseAlarmThreshold } from "./order/order-rule.js";
import { planSearch, type SearchPlan } from "./search/size.js";

/** A bin's fit may pass `maxTargets` by this many, since later targets can prove earlier ones ghosts. */
const SPARE_TARGETS = 8;

/** What follows from a radar and its live receivers alone. It never changes. */
export interface Tables extends Readonly<SearchPlan> {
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
  readonly layout: Layout;
  /** Of a place that is being tried: s, ∂s/∂u, ∂s/∂ω, and on a planar array ∂s/∂v. */
  readonly trialColumns: number;
  /** The complex dimensions that a target takes from a bin: half of its real parameters. */
  readonly targetDimensions: number;
  /** Each element counts by its power. */
  readonly apertures: { tx: Aperture; rx: Aperture };
  /** Of the chirps' indices, likewise. */
  readonly time: { mean: number; variance: number };
  /** The most chirps between any chirp and the middle of the frame. */
  readonly halfSpan: number;
  readonly geometry: Geometry;
  /** See `errorRepeats`. */
  readonly errorRepeats: Float64Array;
  /** T at the radar's false-alarm rate. */
  readonly threshold: number;
  /** The most echoes that one bin's fit can hold. */
  readonly capacity: number;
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
  const apertures = {
    tx: apertureOf(antennasOf(model, "tx"), tx),
    rx: apertureOf(antennasOf(model, "rx"), rx),
  };
  const { lattice, searchUs } = planSearch(radar, model, area);
  const layout = layoutOf(area);
  return {
    radar,
    rxCount: radar.rxCount,
    chirpCount: radar.chirpCount,
    removesStatic: estimator.removeStatic,
    model,
    area: widened(area, 0),
    reach: widened(area, marginRad),
    live: { tx: positiveIndices(tx), rx: positiveIndices(rx), chirps: positiveIndices(chirps) },
    layout,
    trialColumns: 3 + layout.extra,
    targetDimensions: (4 + layout.extra) / 2,
    apertures,
    time,
    geometry: geometryOf(radar, apertures, time.variance),
    halfSpan: Math.max(1, time.mean, chirps.length - 1 - time.mean),
    errorRepeats: errorRepeats(model.transmitted),
    threshold: falseAlarmThreshold(area, estimator.falseAlarmRate),
    capacity:
      typeof estimator.order === "number" ? estimator.order : estimator.maxTargets + SPARE_TARGETS,
    lattice,
    searchUs,
  };
}

/** Every area of a solver comes from here, so all have one hidden class. */
function widened(area: Area, marginRad: number): Area {
  return {
    u: area.u,
    v: area.v,
    dopplerRad: [area.dopplerRad[0] - marginRad, area.dopplerRad[1] + marginRad],
    uPeriod: area.uPeriod,
    vPeriod: area.vPeriod,
    gratingLobes: area.gratingLobes,
    dopplerFolds: area.dopplerFolds,
    apertureLambda: area.apertureLambda,
    heightLambda: area.heightLambda,
    skew: area.skew,
    tilt: area.tilt,
    dwellChirps: area.dwellChirps,
  };
}
