// What the chips were told, whichever kind of file says it.
import { SlowtimeError, type ErrorCode } from "../../contract/errors.js";
import type { Warning } from "../../contract/warnings.js";
import type { Complex } from "../../math/complex.js";
import { indices } from "../../math/scalar.js";
import type { Position } from "./boards.js";

/** Where a setting stands, for messages. */
export interface Place {
  file: string;
  /** Such as "line 9" or "device 0". */
  where: string;
  command: string;
}

export interface Profile extends Place {
  id: number;
  startGHz: number;
  idleUs: number;
  adcStartUs: number;
  rampEndUs: number;
  txPhase: number;
  slopeMHzPerUs: number;
  samples: number;
  rateKsps: number;
}

/** A setting for the chirps with the indices `first` to `last`. */
export interface ChirpRange extends Place {
  first: number;
  last: number;
}

export interface ChirpDefinition extends ChirpRange {
  profile: number;
  startVariation: number;
  slopeVariation: number;
  idleVariation: number;
  adcStartVariation: number;
  txMask: number;
}

export interface FrameDefinition extends ChirpRange {
  loops: number;
  periodMs: number;
}

/** One chirp of the loop that a frame repeats. */
export interface Chirp extends ChirpDefinition {
  /** Each transmitter's phase, in turns. Absent where the file sets none. */
  phases?: readonly number[];
}

/** One value for each pair of antennas, TX by TX. */
export interface PerChannel<Value> extends Place {
  values: Value[];
}

/** The masks of a cascade go on from chip to chip. */
export interface Setup {
  channels: Place & { rxMask: number; txMask: number };
  adc: Place & { bits: number; format: number };
  buffer?: Place & { isQFirst: boolean; isInterleaved: boolean };
  profiles: Profile[];
  frame: FrameDefinition;
  loop: Chirp[];
  /** How a slope becomes a count of the synthesizer's steps. */
  roundSlope: (steps: number) => number;
  platform?: Place & { name: string };
  layout?: PerChannel<Position>;
  /** What TI's demos multiply each channel by: the board's signs, and the measured corrections. */
  signs?: PerChannel<number>;
  corrections?: PerChannel<Complex> & { rangeBiasM: number };
  warnings: Warning[];
}

/** The numbers of a mask's set bits, ascending. */
export const bitsOf = (mask: number): number[] => indices(16).filter((bit) => (mask >> bit) & 1);

const locate = ({ file, where, command }: Place): string => `${file}, ${where}: ${command}`;

/** Another setting of the same file. */
export const mention = ({ where, command }: Place): string => `${command} on ${where}`;

export function refuse(place: Place, detail: string, code: ErrorCode = "INVALID_CONFIG"): never {
  throw new SlowtimeError(code, `${locate(place)} ${detail}`);
}

export function unsupported(
  place: Place,
  feature: string,
  wayOut = "Record without that, or describe the data in a radar file of your own.",
): never {
  refuse(place, `asks for ${feature}, which is not supported. ${wayOut}`, "UNSUPPORTED_FORMAT");
}

export function assumption(place: Place, detail: string): Warning {
  return { code: "CONFIG_ASSUMED", message: `${locate(place)} ${detail}` };
}

/** The first of some settings, which must all say the same. */
export function agreeing<Setting extends Place>(settings: Setting[]): Setting | undefined {
  const values = (setting: Setting): string =>
    JSON.stringify({ ...setting, where: "", command: "" });
  const other = settings.find((setting) => values(setting) !== values(settings[0]));
  if (other === undefined) return settings[0];
  refuse(other, `contradicts ${settings[0].where}. Keep the one that made the recording.`);
}

/** What some settings say of one chirp. */
export function settingOf<Setting extends ChirpRange>(
  settings: Setting[],
  index: number,
): Setting | undefined {
  const covering = settings.filter(({ first, last }) => first <= index && index <= last);
  return agreeing(covering.map((setting) => ({ ...setting, first: index, last: index })));
}

/** [least, greatest] of a whole number, or "real" for any number. */
export type Kind = readonly [number, number] | "real";

export const FLAG = [0, 1] as const;
export const CHIRP = [0, 511] as const;
export const PROFILE = [0, 3] as const;
export const SAMPLES = [2, 65535] as const;
export const LOOPS = [1, 65535] as const;
export const WORD = [0, 2 ** 32 - 1] as const;

/** @param shown The value as the file spells it. */
export function checkNumber(
  place: Place,
  key: string,
  kind: Kind,
  value: number,
  shown: string,
): number {
  const fits =
    kind === "real"
      ? Number.isFinite(value)
      : Number.isInteger(value) && value >= kind[0] && value <= kind[1];
  if (fits) return value;
  const expected =
    kind === "real" ? "a number with a decimal point" : `a whole number from ${kind.join(" to ")}`;
  refuse(place, `has ${shown} for ${key}. Give ${expected}.`);
}
