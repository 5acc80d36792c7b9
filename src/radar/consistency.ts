// What a schema cannot check: how a radar's fields fit together.
import { SlowtimeError } from "../contract/errors.js";
import type { EstimatorSettings } from "../contract/estimator.js";
import { LIMITS } from "../contract/limits.js";
import type { RadarDescription } from "../contract/radar.js";
import { spanOf } from "../math/scalar.js";
import { rowBasis } from "../math/subspace.js";
import { SIDES, type Side, type SignalModel } from "./model.js";
import { channelPowers, chirpPowers, widthOf, type Area } from "./search-area.js";

/** No array has neighbours this close in wavelengths, while every one in metres does. */
const MIN_SPACING_LAMBDA = 0.1;
/** Heights that differ by less than this are one height. */
const ROUNDING_LAMBDA = 1e-4;
/** The range of channel powers whose products stay inside single precision. */
const [MIN_POWER, MAX_POWER] = [1e-18, 1e18];

function refuse(detail: string): never {
  throw new SlowtimeError("INVALID_RADAR", detail);
}

export function checkDescription(radar: RadarDescription): void {
  checkGeometry(radar);
  for (const side of SIDES) {
    const delays = radar.calibration?.[`${side}DelayBins`];
    checkLength(radar, side, `calibration.${side}DelayBins`, delays);
    const gains = radar.calibration?.[side];
    const count = radar[`${side}PositionsLambda`].length;
    if (gains !== undefined && (gains.re.length !== count || gains.im.length !== count)) {
      refuse(
        `calibration.${side} has ${gains.re.length} real and ${gains.im.length} imaginary parts ` +
          `for ${count} channels. Give one gain for each of ${side}PositionsLambda.`,
      );
    }
  }
  for (const field of ["azimuthDeg", "elevationDeg", "dopplerRad", "rangeBins"] as const) {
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

function checkLength(radar: RadarDescription, side: Side, field: string, list?: number[]): void {
  const count = radar[`${side}PositionsLambda`].length;
  if (list === undefined || list.length === count) return;
  refuse(
    `${field} has ${list.length} values for ${count} channels. ` +
      `Give one for each of ${side}PositionsLambda.`,
  );
}

function checkGeometry(radar: RadarDescription): void {
  const spans = { Positions: 0, Heights: 0 };
  for (const side of SIDES) {
    const [positions, heights] = [radar[`${side}PositionsLambda`], radar[`${side}HeightsLambda`]];
    checkLength(radar, side, `${side}HeightsLambda`, heights);
    const [width, height] = [spanOf(positions), spanOf(heights ?? [0])];
    const placeCount = new Set(positions.map((y, i) => `${y} ${heights?.[i]}`)).size;
    if (width > 0 && (width + height) / (placeCount - 1) < MIN_SPACING_LAMBDA) {
      refuseAsMetres(`${side}PositionsLambda spans`, width, "positions");
    }
    spans.Positions += width;
    spans.Heights += height;
  }
  if (spans.Heights > ROUNDING_LAMBDA && spans.Heights < MIN_SPACING_LAMBDA / 2) {
    refuseAsMetres("txHeightsLambda and rxHeightsLambda span", spans.Heights, "heights");
  }
  for (const [name, apertureLambda] of Object.entries(spans)) {
    if (apertureLambda <= LIMITS.apertureLambda) continue;
    throw new SlowtimeError(
      "LIMIT_EXCEEDED",
      `tx${name}Lambda and rx${name}Lambda give an aperture of ${apertureLambda} wavelengths, ` +
        `past the limit of ${LIMITS.apertureLambda}. Check that they are in wavelengths.`,
    );
  }
}

function refuseAsMetres(subject: string, spanLambda: number, values: string): never {
  refuse(
    `${subject} only ${spanLambda.toPrecision(3)} wavelengths, so the ${values} look like ` +
      `metres. Divide them by the wavelength, which is 0.00389 m at 77 GHz.`,
  );
}

export function checkArea({ u, v, apertureLambda, heightLambda }: Area): void {
  const cells = widthOf(u) * apertureLambda * Math.max(1, widthOf(v) * heightLambda);
  if (cells <= LIMITS.angleCells) return;
  throw new SlowtimeError(
    "LIMIT_EXCEEDED",
    `The array resolves ${Math.round(cells)} directions, past the limit of ${LIMITS.angleCells}. ` +
      `Check that the positions and heights are in wavelengths.`,
  );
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
