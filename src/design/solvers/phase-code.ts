import type { Block } from "../../kernels/design.js";
import { elementAt, matrixFrom, phasor, scale, type ComplexMatrix } from "../../math/complex.js";
import { transmittedBlock, type Context } from "../objective/bounds.js";

/** A magnitude this near 1 is a unimodular code's, written with few digits. */
const UNIT_TOLERANCE = 1e-3;

/**
 * The codes that differ from the configured one in their phases alone. Magnitudes and silent
 * chirps stay, so that no gain comes from sending more power.
 */
export class PhaseCode {
  /** [tx][chirp] as it leaves the antennas, when every phase is 0. */
  readonly envelope: Block;
  readonly #magnitudes: ComplexMatrix;
  readonly #transmitted: Block;

  constructor(context: Context) {
    const { code } = context.radar;
    this.#magnitudes = matrixFrom(code.rows, code.columns, (m, n) => {
      const { re, im } = elementAt(code, m * code.columns + n);
      const magnitude = Math.hypot(re, im);
      return { re: Math.abs(magnitude - 1) < UNIT_TOLERANCE ? 1 : magnitude, im: 0 };
    });
    this.envelope = transmittedBlock(context, this.#magnitudes);
    this.#transmitted = context.arena.block(code.rows, code.columns);
  }

  /** The code as it leaves the antennas. The next call overwrites it. */
  transmit(phasesRad: Float64Array): Block {
    const { values } = this.#transmitted;
    for (let i = 0; i < phasesRad.length; i++) {
      values[2 * i] = Math.cos(phasesRad[i]);
      values[2 * i + 1] = Math.sin(phasesRad[i]);
    }
    return this.#transmitted.modulate(this.envelope);
  }

  /** The code as it is programmed. */
  toMatrix(phasesRad: Float64Array): ComplexMatrix {
    const { rows, columns, re: magnitudes } = this.#magnitudes;
    return matrixFrom(rows, columns, (m, n) =>
      scale(phasor(phasesRad[m * columns + n]), magnitudes[m * columns + n]),
    );
  }
}
