// No model is exact, so a strong echo leaves more than noise behind. This says how much, and where.
import { fromDb } from "../../math/scalar.js";
import { cellOffsets } from "../../radar/search-area.js";
import { wavelengthM } from "../../radar/units.js";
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
const CUT_MISFIT = fromDb(-17);
/** What motion leaves beside an echo that is fitted with its rates, as the jerk of a near post. */
const MOTION_MISFIT = fromDb(-45);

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
 * antennas, and the strongest ghost of 400 random boards had 8/(Mt + Mr) of their mean power.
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
  const { spread, tables, errorPower, signatures } = state;
  if (spread === undefined && errorPower === 0) return undefined;
  const excess = state.energyIn(peak, bin) - noise;
  const share = ghostShare(tables);
  let [total, largest] = [0, 0];
  let explanation: Explanation | undefined;
  for (const source of sources) {
    const energy = energyOf(source);
    const distance = spread?.distance(source, bin) ?? 0;
    const envelope = spread?.response.envelope(distance) ?? 1;
    const [uCells, dopplerCells] = cellOffsets(tables.area, peak, source);
    const dopplerGap = Math.max(0, Math.abs(dopplerCells) - smearOf(state, source));
    // The envelope of a sinc: an error's own Doppler shift is not quite its echo's.
    const skirt = 1 / (1 + (Math.PI * dopplerGap) ** 2);

    const channelError =
      energy * share * (errorPower * envelope + geometryError(state, source, distance));
    let channels = channelError * skirt;
    // Under some codes the row space comes back at other shifts, until it is absorbed.
    if (channelError > excess / 16 && skirt < 0.9 && !state.isAbsorbed(bin, source)) {
      channels = channelError * Math.max(skirt, signatures.shareAt(peak, source.dopplerRad));
    }
    let range = 0;
    if (spread !== undefined && Math.abs(uCells) < 2) {
      const lobe = (cells: number): number => Math.exp(-((Math.PI * cells) ** 2) / 3);
      const misfit =
        rangeMisfit(state, source, distance) * lobe(dopplerGap) + MOTION_MISFIT * skirt;
      range = energy * envelope * lobe(uCells) * misfit;
    }
    total += channels + range;
    if (channels + range <= largest) continue;
    largest = channels + range;
    explanation = { source, cause: channels >= range ? "channels" : "range" };
  }
  return total > excess ? explanation : undefined;
}

/**
 * A response that is too wide by δ errs by W′(x)·xδ, which makes η² ≈ δ²/2 of its energy and grows
 * to (πxδ)² of its envelope, until the sidelobes are wholly out of step.
 */
function rangeMisfit(state: FitState, source: Component, distance: number): number {
  const spread = state.spread!;
  const { lobeBins } = spread.response;
  const isCut = [-lobeBins, 0, lobeBins].some((offset) =>
    state.isAbsorbed(spread.nearestBin(source.rangeBin + offset), source),
  );
  const x = (1.3 * distance) / lobeBins;
  return Math.min(4, 20 * (isCut ? CUT_MISFIT : RANGE_MISFIT) * (x * x + 0.1));
}

/**
 * What a plane wave at one range misses, as a share of an echo's energy, doubled like the measured
 * error. A wavefront from R bends by πp²λ/R at the element p, and that element sees the echo
 * puλ/2 farther off.
 */
function geometryError(state: FitState, source: Component, distance: number): number {
  const { spread, tables } = state;
  const { rangeBinM } = tables.radar.settings;
  const wavelength = wavelengthM(tables.radar.settings);
  if (spread === undefined || rangeBinM === undefined || wavelength === undefined) return 0;
  const { tx, rx } = tables.moments;
  const { response } = spread;
  const rangeM = Math.max(1, spread.frameBinOf(source.rangeBin)) * rangeBinM;
  // Over a filled aperture, p² has the variance 0.8⟨p²⟩².
  const bend = ((Math.PI * wavelength) / rangeM) ** 2 * 0.8 * (tx.variance ** 2 + rx.variance ** 2);
  const squint = ((source.u * wavelength) / (2 * rangeBinM)) ** 2 * (tx.variance + rx.variance);
  const slope = response.steepness * response.envelope(distance - 0.6 * response.lobeBins);
  return 2 * (Math.min(bend, 0.1) * response.envelope(distance) + squint * slope);
}
