// An echo's cell is the code's row space at its Doppler shift, on every receiver. Whatever gains the
// channels have, the echo lies in it, and each virtual channel's amplitude can be read from it.
import { matrixFrom, scale, type ComplexMatrix } from "../../math/complex.js";
import type { Component } from "../solver/component.js";
import type { FitState } from "../solver/state.js";

/** Reads one of a fit's bins, as it was before the fit, into the spare bin. */
export type Reread = (bin: number) => void;

/** Leaves in the spare bin what a bin held, less some echoes as they are in the frame's middle. */
export function restoreWithout(
  state: FitState,
  bin: number,
  reread: Reread,
  echoes: readonly Component[],
): void {
  const { residual, spread } = state;
  reread(bin);
  residual.removeStatic(residual.spare);
  for (const echo of echoes) {
    const value = spread?.valueIn(echo.rangeBin, bin) ?? 1;
    residual.addAt(residual.spare, echo, scale(echo.amplitude, -value));
  }
}

/** A bin's cell as [rx][basis vector]. */
export function readCell(state: FitState, bin: number, dopplerRad: number): ComplexMatrix {
  const { residual, signatures, tables } = state;
  const rank = signatures.basis.length;
  residual.cellEnergy(bin, dopplerRad);
  const values = residual.cellCoefficients;
  return matrixFrom(tables.rxCount, rank, (r, i) => ({
    re: values[2 * (r * rank + i)],
    im: values[2 * (r * rank + i) + 1],
  }));
}
