// No model is exact, so a strong echo leaves more than noise behind. This says how much, and where.
import { fromDb, TWO_PI } from "../../math/scalar.js";
import { quadraticForm } from "../../radar/direction.js";
import { cellsInAngle, cellsInDoppler } from "../../radar/search-area.js";
import { PLANE_WAVE } from "../geometry.js";
import { energyOf, type Component } from "../solver/component.js";
import { smearOf } from "../solver/groups.js";
import type { FitState } from "../solver/state.js";
import type { Tables } from "../tables.js";

/**
 * η²: how far an echo may stray from the range response. The symmetric and the periodic form of one
 * window differ by this much at 64 samples, and a front end does not say which it has.
 */
const RANGE_MISFIT = fromDb(-27);
/** The same for an echo that has lost part of its main lobe to another's absorbed errors. */
const CUT_MISFIT = fromDb(-19);
/**
 * What motion leaves of an echo that is fitted with its rates. A post 5 m away that is passed at
 * 30 m/s has a cubic phase of 0.03 rad at the ends of a 10 ms frame, whose own part is this.
 */
const MOTION_MISFIT = fromDb(-45);

/** Sidelobes that are out of step leave twice their magnitude. */
const MAX_MISFIT = 4;
/** A source that can account for less than this share of a peak is not worth the sums. */
const NEGLIGIBLE = 0.02;

/** Why a peak is no target of its own. */
export interface Explanation {
  /** The echo that accounts for most of it. */
  source: Component;
  /** Whether it comes from that echo's channels, or has its signature and another range profile. */
  cause: "channels" | "range";
}

/**
 * The share of a channel error that one ghost can have. An error of D independent channels gives at
 * most T dimensions to the best of all signatures. But errors are mostly those of the Mt + Mr
 * antennas. They have so many dimensions, and one ghost takes about 8 on the worst board in 100.
 */
export function ghostShare({ live, threshold }: Tables): number {
  const [tx, rx] = [live.tx.length, live.rx.length];
  return Math.min(1, Math.max(threshold / (tx * rx), 8 / (tx + rx)));
}

/**
 * How many times the energy of their sum two echoes may have. Echoes that cancel are told apart by
 * fine detail, which the errors must not drown. With no limit an accelerating target invites two
 * large, nearly equal echoes.
 */
export function maxCancellation(errorPower: number, isAcrossBins: boolean): number {
  return 2 + 1e-3 / (errorPower + (isAcrossBins ? MOTION_MISFIT : 0));
}

/**
 * Whether a peak's energy in a bin, less `noise`, lies under what the errors of some echoes can put
 * there. Channel errors lie in the code's row space at their echo's Doppler shift, on any receiver.
 * A misfit in range keeps the echo's own angle and Doppler shift.
 */
export function explain(
  state: FitState,
  bin: number,
  peak: Component,
  sources: readonly Component[],
  noise: number,
): Explanation | undefined {
  const { spread, tables, errorPower } = state;
  if (spread === undefined && errorPower === 0) return undefined;
  const excess = state.energyIn(peak, bin) - noise;
  const share = ghostShare(tables);
  let total = 0;
  let largest = 0;
  let explanation: Explanation | undefined;
  for (const source of sources) {
    const energy = energyOf(source);
    const distance = spread?.distance(source, bin) ?? 0;
    const envelope = spread?.response.envelope(distance) ?? 1;
    const flank = spread?.response.envelope(distance - spread.response.lobeBins / 4) ?? 1;
    if (energy * flank * MAX_MISFIT < NEGLIGIBLE * excess) continue;
    const offsetRad = peak.dopplerRad - source.dopplerRad;
    const smear = smearOf(state, source);
    const dopplerGap = Math.max(0, cellsInDoppler(tables.area, offsetRad) - smear);
    const skirt = errorShareAt(tables, offsetRad, smear);

    const inCell = errorPower * envelope + geometryError(state, source, distance);
    const channels = energy * share * inCell * skirt;
    const alike = spread
      ? energy *
        mainLobe(cellsInAngle(tables.area, peak.u - source.u, peak.v - source.v)) *
        mainLobe(dopplerGap)
      : 0;
    const isFelt = alike * flank * MAX_MISFIT > NEGLIGIBLE * excess && alike > 0;
    const range = isFelt ? alike * rangeMisfit(state, source, distance, envelope, flank) : 0;
    total += channels + range;
    if (channels + range <= largest) continue;
    largest = channels + range;
    explanation = { source, cause: channels >= range ? "channels" : "range" };
  }
  return total > excess ? explanation : undefined;
}

/** What the channel errors of other echoes put into each dimension of an echo's own, as noise does. */
export function errorOnto(state: FitState, echo: Component): number {
  if (state.errorPower === 0) return 0;
  const bin = state.binOf(echo);
  let energy = 0;
  for (const other of state.around(bin)) {
    if (other === echo) continue;
    const share = errorShareAt(state.tables, echo.dopplerRad - other.dopplerRad, 0);
    energy += share * state.energyIn(other, bin);
  }
  return (state.errorPower * energy) / state.residual.channelCount;
}

/** The share of an echo's errors that shows at a Doppler shift so far from its own. */
export function errorShareAt(
  { area, errorRepeats }: Tables,
  offsetRad: number,
  smear: number,
): number {
  const own = skirtOf(cellsInDoppler(area, offsetRad) - smear);
  const period = errorRepeats.length;
  const k = Math.round((offsetRad * period) / TWO_PI);
  if (k % period === 0) return own;
  const cells = cellsInDoppler(area, offsetRad - (TWO_PI * k) / period);
  return Math.max(own, errorRepeats[Math.abs(k) % period] * skirtOf(cells - smear));
}

/** The envelope of a sinc: an error's own Doppler shift is not quite its echo's. */
const skirtOf = (cells: number): number => 1 / (1 + (Math.PI * Math.max(0, cells)) ** 2);

/** The Gaussian that has the curvature of a sinc². */
const mainLobe = (cells: number): number =>
  cells < 2 ? Math.exp(-((Math.PI * cells) ** 2) / 3) : 0;

/**
 * A response that is too wide by δ errs by W′(x)·xδ, which makes η² ≈ δ²/2 of its energy and grows
 * to (πxδ)² of its envelope, until the sidelobes are wholly out of step.
 * @param flank The envelope a little nearer in: at the foot of a main lobe, its slope is what counts.
 */
function rangeMisfit(
  state: FitState,
  source: Component,
  distance: number,
  envelope: number,
  flank: number,
): number {
  const spread = state.spread!;
  const { lobeBins } = spread.response;
  const growth = 20 * (((1.3 * distance) / lobeBins) ** 2 + 0.1);
  const misfit = flank * Math.min(MAX_MISFIT, growth * RANGE_MISFIT);
  for (let side = -1; side <= 1; side++) {
    const bin = spread.nearestBin(source.rangeBin + side * lobeBins);
    if (!state.isAbsorbed(bin, source)) continue;
    return Math.max(misfit, envelope * Math.min(MAX_MISFIT, growth * CUT_MISFIT));
  }
  return misfit;
}

/** What the model of the array misses, as a share of an echo's energy, doubled like ε². */
function geometryError(state: FitState, source: Component, distance: number): number {
  const { spread, tables, signatures } = state;
  const { bend, parallax, squint, delays, rise } = tables.geometry;
  if (spread === undefined || bend + delays === 0) return 0;
  const { response } = spread;
  const atOneBin =
    (signatures.wavefront === PLANE_WAVE ? bend : parallax) +
    rise * (source.v * source.dopplerRad) ** 2;
  const bent = Math.min(0.1, atOneBin / Math.max(1, spread.frameBinOf(source.rangeBin)) ** 2);
  const slope = response.steepness * response.envelope(distance - 0.6 * response.lobeBins);
  const smear = quadraticForm(squint, source) + delays;
  return 2 * (bent * response.envelope(distance) + smear * slope);
}
