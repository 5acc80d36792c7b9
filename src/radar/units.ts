import type { RadarDescription } from "../contract/radar.js";

export const SPEED_OF_LIGHT_MPS = 299_792_458;

export function wavelengthM({
  carrierHz,
}: Pick<RadarDescription, "carrierHz">): number | undefined {
  return carrierHz === undefined ? undefined : SPEED_OF_LIGHT_MPS / carrierHz;
}

/** κ = λ/(4π · rangeBinM): the bins a chirp of one radian a chirp. 0 if the radar has no units. */
export function migrationOf(radar: Pick<RadarDescription, "carrierHz" | "rangeBinM">): number {
  return (wavelengthM(radar) ?? 0) / (4 * Math.PI * (radar.rangeBinM ?? Infinity));
}

/** λ/(4πT): the range rate of one radian per chirp. Undefined if the radar gives no λ or no T. */
export function mpsPerRad(
  radar: Pick<RadarDescription, "carrierHz" | "chirpPeriodS">,
): number | undefined {
  const { carrierHz, chirpPeriodS } = radar;
  if (carrierHz === undefined || chirpPeriodS === undefined) return undefined;
  return SPEED_OF_LIGHT_MPS / carrierHz / (4 * Math.PI * chirpPeriodS);
}
