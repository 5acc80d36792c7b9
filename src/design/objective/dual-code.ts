import type { Arena, Block } from "../../kernels/design.js";

/** This share of the code's energy keeps a code of low rank invertible. */
const LOADING = 1e-13;

/** (X·Xᴴ)⁻¹·X, with which `removeStatic` projects an echo off the rows of the code X. */
export class DualCode {
  readonly #gram: Block;
  /** Real: each element of the Gram matrix as [[re, −im], [im, re]]. */
  readonly #embedded: Block;
  readonly #scratch: Block;
  readonly #dual: Block;

  constructor(arena: Arena, rows: number, columns: number) {
    this.#gram = arena.block(rows, rows);
    this.#embedded = arena.block(2 * rows, rows);
    this.#scratch = arena.block(2 * rows, rows);
    this.#dual = arena.block(rows, columns);
  }

  /** The next call overwrites the result. */
  of(code: Block): Block {
    const size = code.rows;
    const [gram, embedded] = [this.#gram.setGram(code).values, this.#embedded.values];
    const upperOf = (i: number, j: number): number => 2 * (2 * i * size + j);
    let trace = 0;
    for (let i = 0; i < size; i++) trace += gram[2 * (i * size + i)];

    for (let i = 0, at = 0; i < size; i++) {
      for (let j = 0; j < size; j++, at += 2) {
        const [upper, lower] = [upperOf(i, j), upperOf(i, j) + 2 * size];
        embedded[upper] = embedded[lower + 1] = gram[at] + (i === j ? LOADING * trace : 0);
        embedded[upper + 1] = -gram[at + 1];
        embedded[lower] = gram[at + 1];
      }
    }
    this.#embedded.invertSymmetric(this.#scratch);
    for (let i = 0, at = 0; i < size; i++) {
      for (let j = 0; j < size; j++, at += 2) {
        gram[at] = embedded[upperOf(i, j)];
        gram[at + 1] = -embedded[upperOf(i, j) + 1];
      }
    }
    return this.#dual.setProduct(this.#gram, code);
  }
}
