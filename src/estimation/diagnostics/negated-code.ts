// A phase shifter that turns the other way sends the conjugate of the code. The conjugate of such a
// frame fits the code as it was meant, with every angle and Doppler shift mirrored.
import { strongestIn } from "../solver/candidates.js";
import type { Solver } from "../solver/solver.js";

/** The better reading must explain this much more. Under DDM the wrong one can reach 0.8. */
const LEAD = 1.1;

/** 1 if a bin speaks for a negated code, −1 if it speaks against, and 0 if it cannot tell. */
export function voteOnNegation(
  solver: Solver,
  samples: Float32Array | Float64Array,
  checkpoint: () => void,
): -1 | 0 | 1 {
  if (solver.tables.radar.code.im.every((value) => Math.abs(value) < 1e-9)) return 0;
  const conjugated = samples.slice();
  for (let i = 1; i < conjugated.length; i += 2) conjugated[i] = -conjugated[i];
  const [own, negated] = [samples, conjugated].map((each) => {
    solver.state.residual.read(0, each);
    const state = solver.beginAlone({ errorPower: 0, budgetUs: Infinity, checkpoint });
    return strongestIn(state, 0)?.energy ?? 0;
  });
  const { order, tables } = solver.state;
  const [worse, better] = own < negated ? [own, negated] : [negated, own];
  const chance = 2 * tables.threshold * order.noisePower(1 - better, 1);
  if (better < LEAD * worse + chance) return 0;
  return own < negated ? 1 : -1;
}
