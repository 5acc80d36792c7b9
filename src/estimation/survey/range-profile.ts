// Whether a frame's strongest echoes spread over the bins as a range response would have them.
import { conjugate, multiply, phasor, power } from "../../math/complex.js";
import { indices, sum } from "../../math/scalar.js";
import type { RangeResponse } from "../../radar/range-response.js";
import { PROFILE_BINS, type Profile } from "./probes.js";

/** An echo follows a response if it leaves this much of what two equal bins and no third would. */
const PROFILE_MISFIT = 0.4;
/** And this much of what lies beside its own bin. Two of a sinc's four neighbours leave a fifth. */
const SIDELOBE_MISFIT = 0.15;
/** A bin beside an echo speaks only where this signal-to-noise ratio is at stake. */
export const PROFILE_SNR = 30;

export interface Poll {
  /** The echoes that follow the response, less those that keep to their bins. */
  lead: number;
  /** The echoes that show beside their bins, but not as the response has it. */
  misfitCount: number;
  /** θ, from the strongest that follows it. */
  turnRad: number;
}

export function poll(profiles: readonly Profile[], response: RangeResponse): Poll {
  const votes = profiles.map((profile) => voteOn(profile, response));
  const turns = votes.filter((vote) => typeof vote === "number");
  return {
    lead: turns.length - votes.filter((vote) => vote === "alone").length,
    misfitCount: votes.filter((vote) => vote === "misfit").length,
    turnRad: turns[0],
  };
}

/** Whether an echo shows in every bin of its profile, as under no window. */
export const hasSidelobes = (profile: Profile): boolean =>
  profile.every((z) => z !== undefined && power(z) > PROFILE_SNR);

/** θ if a probe's echo follows the response, "alone" if it keeps to its bin. Undefined if it cannot tell. */
function voteOn(
  profile: Profile,
  response: RangeResponse,
): number | "alone" | "misfit" | undefined {
  const sample = new Float64Array(2);
  const valueAt = (x: number): number => (response.evaluate(x, sample), sample[0]);
  const none = { re: 0, im: 0 };
  const [before, own, after] = [-1, 0, 1].map((i) => profile[PROFILE_BINS + i] ?? none);
  const beside = Math.max(power(before), power(after));
  const expected = power(own) * valueAt(1) ** 2;
  if (expected > PROFILE_SNR && beside < expected / 4) return "alone";
  // In a faint or a short profile, the echoes of other bins can fit by chance.
  if (beside < 10 * PROFILE_SNR || profile.includes(undefined)) return undefined;

  // The larger neighbour lies in the main lobe, where W is positive.
  const step =
    beside === power(after) ? multiply(conjugate(after), own) : multiply(conjugate(own), before);
  const turnRad = Math.atan2(step.im, step.re);
  const points = profile.flatMap((z, i) =>
    z ? [{ x: i - PROFILE_BINS, ...multiply(z, phasor(i * turnRad)) }] : [],
  );
  const explained = indices(101).map((i) => {
    const values = points.map(({ x }) => valueAt(i / 50 - 1 - x));
    const [re, im] = (["re", "im"] as const).map((part) =>
      sum(points.map((z, k) => values[k] * z[part])),
    );
    return (re ** 2 + im ** 2) / sum(values.map((value) => value ** 2));
  });
  const total = sum(points.map(power));
  const beyond = valueAt(1.5) ** 2 / (valueAt(0.5) ** 2 + valueAt(1.5) ** 2);
  // Another target's trace in one neighbour is small beside the echo, but is no sidelobe.
  const allowed = Math.min(
    PROFILE_MISFIT * Math.min(beyond, 0.1),
    SIDELOBE_MISFIT * (1 - power(own) / total),
  );
  return total - Math.max(...explained) < allowed * total + 2 * points.length ? turnRad : "misfit";
}
