// What a schema cannot check: how a radar's fields fit together.
import { SlowtimeError } from "../contract/errors.js";
import type { EstimatorSettings } from "../contract/estimator.js";
import { LIMITS } from "../contract/limits.js";
import type { RadarDescription } from "../contract/radar.js";
import { spanOf } from "../math/scalar.js";
import { rowBasis } from "../math/subspace.js";
import type { SignalModel } from "./model.js";
import { channelPowers, chirpPowers } from "./search-area.js";

/** No array has neighbours this close in wavelengths, while every one in metres does. */
const MIN_SPACING_LAMBDA = 0.1;
/** The range of channel powers whose products stay inside single precision. */
const [MIN_POWER, MAX_POWER] = [1e-18, 1e18];

function refuse(detail: string): never {
  throw new SlowtimeError("INVALID_RADAR", detail);
}

export function checkDescription(radar: RadarDescription): void {
  checkGeometry(radar);
  for (const side of ["tx", "rx"] as const) {
    const gains = radar.calibration?.[side];
    const count = radar[`${side}PositionsLambda`].length;
    if (gains !== undefined && (gains.re.length !== count || gains.im.length !== count)) {
      refuse(
        `calibration.${side} has ${gains.re.length} real and ${gains.im.length} imaginary parts ` +
          `for ${count} channels. Give one gain for each of ${side}PositionsLambda.`,
      );
    }
  }
  for (const field of ["azimuthDeg", "dopplerRad", "rangeBins"] as const) {
    const [first, last] = radar.estimator?.[field] ?? [0, 0];
    if (first > last) refuse(`estimator.${field} is [${first}, ${last}]. Put the lower end first.`);
  }
  if (radar.selfCalibration && radar.estimator?.method === "relax-cyclic") {
    refuse(`selfCalibration needs estimator.method "relax". Leave out one of the two fields.`);
  }
  const loop = radar.codeLoop;
  if (loop !== undefined && (loop.everyFrames === undefined) === (loop.everyS === undefined)) {
    refuse("codeLoop needs exactly one of everyFrames and everyS.");
  }
}

function checkGeometry(radar: RadarDescription): void {
  let apertureLambda = 0;
  for (const field of ["txPositionsLambda", "rxPositionsLambda"] as const) {
    const distinct = [...new Set(radar[field])];
    const length = spanOf(distinct);
    if (length > 0 && length / (distinct.length - 1) < MIN_SPACING_LAMBDA) {
      refuse(
        `${field} spans only ${length.toPrecision(3)} wavelengths, so the positions look like ` +
          `metres. Divide them by the wavelength, which is 0.00389 m at 77 GHz.`,
      );
    }
    apertureLambda += length;
  }
  if (apertureLambda > LIMITS.apertureLambda) {
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `txPositionsLambda and rxPositionsLambda give an aperture of ${apertureLambda} wavelengths, ` +
        `past the limit of ${LIMITS.apertureLambda}. Check that they are in wavelengths.`,
    );
  }
}

export function checkTransmitted(model: SignalModel, estimator: EstimatorSettings): void {
  const powers = chirpPowers(model);
  const strongest = {
    "code, times calibration.tx,": Math.max(...powers),
    "calibration.rx": Math.max(...channelPowers(model).rx),
  };
  for (const [field, peak] of Object.entries(strongest)) {
    if (peak >= MIN_POWER && peak <= MAX_POWER) continue;
    refuse(`${field} has a peak magnitude of ${Math.sqrt(peak)}. Scale it to about 1.`);
  }
  const sentCount = powers.filter((value) => value > 0).length;
  if (estimator.removeStatic && rowBasis(model.transmitted).length >= sentCount) {
    refuse(
      `estimator.removeStatic leaves nothing of ${sentCount} chirps under this code. ` +
        `Send more chirps than transmitters, or turn it off.`,
    );
  }
}
