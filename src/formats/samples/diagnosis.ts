// Signs that well-formed data was read in the wrong way. They are warnings, since no test is sure.
import type { Warning } from "../../contract/warnings.js";
import { dot, energy, rowOf } from "../../math/complex.js";
import { precisionOf } from "../../math/floats.js";
import { fromDb, indices, median, sum } from "../../math/scalar.js";
import { binMatrix, type Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import { chirpPositions, LANE_COUNT, type LaneOrder } from "../files/lanes.js";
import type { RawFrame } from "../../radar/raw-frame.js";
import type { SampleScan } from "../../signal/scan.js";
import { chanceOfSparsity, MIN_PROFILE_SAMPLES, rangeProfile, spreadOf } from "./profile.js";

type Samples = RawFrame["samples"];

/** How many chirps of a frame the spectral tests look at. */
const PROBED_CHIRPS = 4;
const CLEAR_RATIO = fromDb(10);

/** Whole numbers that cluster at both ends of 0 … 65535, where small negative ones wrap to. */
export function diagnoseUnsigned(samples: Samples): Warning[] {
  let [middle, top] = [0, 0];
  for (const value of samples) {
    if (value !== (value & 0xffff)) return [];
    if (value >= 0xc000) top++;
    else if (value >= 0x4000) middle++;
  }
  if (top <= samples.length / 100 || middle > top / 2) return [];
  const message =
    "All samples are whole numbers in 0 … 65535, and many lie near the top, as when int16 " +
    "values are stored as unsigned. Set input.unsigned16.";
  return [{ code: "LOOKS_UNSIGNED", message }];
}

/** How a raw frame was stored. */
export interface RawSource {
  /** Absent for a file with a header, whose samples someone has put in order already. */
  readonly laneOrder?: LaneOrder;
  /** The chirps from one loop to the next, if the loops could be mistaken for the samples. */
  readonly loopLag?: number;
}

interface RawReading extends RawSource {
  readonly radar: Radar;
  readonly raw: RawFrame;
  readonly scan: SampleScan;
  readonly cube: Cube;
}

/** At most one warning: a wrong order also upsets the range profile. */
export function diagnoseRaw(reading: RawReading): Warning[] {
  const { raw, scan } = reading;
  if (scan.chirps.length === 0 || raw.sampleCount < MIN_PROFILE_SAMPLES) return [];
  const chirps = probedChirps(raw, scan);
  const profile = rangeProfile(chirps, raw.sampleCount);
  const misordered = explainAxes(reading) ?? explainLanes(reading, chirps, profile);
  if (misordered !== undefined) return [{ code: "LOOKS_MISORDERED", message: misordered }];
  if (raw.isReal || !looksMirrored(reading, profile)) return [];
  const message =
    "Leakage and clutter lie at the far end of the range axis, as when I and Q are exchanged, " +
    "which also flips the signs of Doppler and azimuth. " +
    `Set input.swapIq to ${!reading.radar.settings.input.swapIq}.`;
  return [{ code: "LOOKS_SWAPPED", message }];
}

/** A few of the chirps that hold a signal, one after the other. */
function probedChirps({ samples, rxCount, sampleCount }: RawFrame, scan: SampleScan): Samples {
  const step = Math.ceil(scan.chirps.length / PROBED_CHIRPS);
  const probed = scan.chirps.filter((_, n) => n % step === 0);
  const length = 2 * rxCount * sampleCount;
  const chirps = new (precisionOf(samples))(probed.length * length);
  probed.forEach(([row], n) => {
    const start = Math.floor(row / rxCount) * length;
    chirps.set(samples.subarray(start, start + length), n * length);
  });
  return chirps;
}

/** A static scene repeats from loop to loop, and varies from sample to sample. */
function explainAxes({ raw, loopLag }: RawReading): string | undefined {
  if (loopLag === undefined) return undefined;
  const chirpStride = raw.rxCount * raw.sampleCount;
  if (coherence(raw.samples, 1) < 0.95 || coherence(raw.samples, loopLag * chirpStride) > 0.7) {
    return undefined;
  }
  return (
    `The data hardly varies along "sample", but does from chirp to chirp. ` +
    `Exchange "sample" with "loop" or "chirp" in input.axes.`
  );
}

/** |Σ x*[n] x[n + lag]| / Σ |x[n]|² */
function coherence(x: Samples, lag: number): number {
  let [re, im, total] = [0, 0, 0];
  for (let i = 0, j = 2 * lag; j < x.length; i += 2, j += 2) {
    re += x[i] * x[j] + x[i + 1] * x[j + 1];
    im += x[i] * x[j + 1] - x[i + 1] * x[j];
    total += x[i] ** 2 + x[i + 1] ** 2;
  }
  return Math.hypot(re, im) / total;
}

/** The right order has the sparsest profile. */
function explainLanes(
  { raw, laneOrder }: RawReading,
  chirps: Samples,
  profile: Float64Array,
): string | undefined {
  const { rxCount, sampleCount } = raw;
  const orders: LaneOrder[] = ["int16"];
  if ((rxCount * sampleCount) % 2 === 0) orders.unshift("dca1000-2lane");
  if (rxCount === LANE_COUNT) orders.push("dca1000-4lane");
  // Complex samples that were reordered lie as those of "int16" do.
  if (raw.isReal && (rxCount * sampleCount) % 4 === 0) orders.push("reordered");
  const used =
    laneOrder === undefined || (laneOrder === "reordered" && !raw.isReal) ? "int16" : laneOrder;
  if (!orders.includes(used)) return undefined;

  const spread = spreadOf(profile);
  const [best] = orders
    .filter((order) => order !== used)
    .map((order) => {
      const reread = reorder(chirps, raw, used, order);
      return { order, gain: spread - spreadOf(rangeProfile(reread, sampleCount)) };
    })
    .sort((a, b) => b.gain - a.gain);
  if (!(best?.gain > chanceOfSparsity(sampleCount, rxCount))) return undefined;

  const ghosts = "The range profile holds ghosts that vanish when the samples are read";
  if (laneOrder === undefined) {
    return (
      `${ghosts} in the order of "${best.order}". The script that saved them de-interleaved ` +
      `them twice or not at all: correct it, or give the capture itself.`
    );
  }
  if (best.order === "reordered" || (laneOrder === "reordered" && best.order !== "dca1000-4lane")) {
    const way = `input.format to "dca1000-2lane" and input.reordered to ${best.order === "reordered"}`;
    return `${ghosts} with the middle two of every four words exchanged. Set ${way}.`;
  }
  const twice = best.order === "int16" ? ", as when they were de-interleaved already" : "";
  const axes = best.order === "int16" ? ` and input.axes to ["chirp","rx","sample"]` : "";
  return `${ghosts} in another lane order${twice}. Set input.format to "${best.order}"${axes}.`;
}

/** The chirps as they would be, had their stored values been read in another order. */
function reorder(chirps: Samples, raw: RawFrame, from: LaneOrder, to: LaneOrder): Samples {
  const [used, other] = [chirpPositions(from, raw), chirpPositions(to, raw)];
  const step = raw.isReal ? 2 : 1;
  const readAs = new Int32Array(used.length);
  for (let i = 0; i < used.length; i++) readAs[used[i]] = step * i;
  const reread = chirps.slice();
  for (let start = 0; start < chirps.length; start += step * used.length) {
    for (let i = 0; i < used.length; i++)
      reread[start + step * i] = chirps[start + readAs[other[i]]];
  }
  return reread;
}

/**
 * Exchanging I and Q takes bin k to N − k. So the first bins' TX leakage lands in the last ones,
 * which a radar's filter keeps empty. It must be static, or come with clutter that grows with range.
 */
function looksMirrored({ radar, cube }: RawReading, profile: Float64Array): boolean {
  const count = profile.length;
  const mirrored = (k: number): number => profile[count - k];
  const near = indices(count >> 1).slice(2); // Bins 0 and ±1 hold the ADC's offset.
  const leakage = near.filter((k) => k <= count >> 4);
  const peak = leakage.reduce((a, b) => (mirrored(b) > mirrored(a) ? b : a));
  const rival = Math.max(median(profile), ...leakage.map((k) => profile[k]));
  // A far target's skirt falls toward the last bin, and leakage does not.
  if (mirrored(peak) < Math.max(CLEAR_RATIO * rival, mirrored(peak + 1))) return false;
  const growth = median(near.map((k) => mirrored(k) / profile[k]));
  return growth > CLEAR_RATIO || isStatic(radar, cube, count - peak);
}

/** Whether a bin, with I and Q exchanged, is mostly a sum of the code's rows, as a static echo is. */
function isStatic({ code }: Radar, cube: Cube, bin: number): boolean {
  const data = binMatrix(cube, bin);
  const conjugate = { ...data, im: data.im.map((value) => -value) };
  const explained = indices(code.rows).flatMap((tx) =>
    indices(data.rows).map((rx) => {
      const { re, im } = dot(rowOf(code, tx), rowOf(conjugate, rx));
      return (re ** 2 + im ** 2) / energy(rowOf(code, tx)) || 0;
    }),
  );
  return sum(explained) > 0.8 * energy(data);
}
