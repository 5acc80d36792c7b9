// For searches that never form a receive beam over time: each beam's energy, from the products of
// the receivers.
import { twiddle } from "../../kernels/fft.js";
import { requiredInBeam } from "../order/order-rule.js";
import type { Tables } from "../tables.js";
import { MASKED_SHARE } from "./search.js";

/** The least peak at each u that is worth a look, beside the noise of its own receive beam. */
export class BeamFloors {
  readonly #tables: Tables;
  /** Where each receiver's own energy stands in the products. */
  readonly #diagonal: Int32Array;
  /** For each level baseline y: its couples of receivers in the products, and their sum. */
  readonly #couples: Int32Array[];
  readonly #sums: Float64Array;
  /** exp(−j2πyδ) as [u][baseline], interleaved. */
  readonly #phases: Float64Array;
  /** That peak over the energy of its beam. */
  #share = 0;

  /** @param offsets δ: each u less the one that the receivers are steered to. */
  constructor(tables: Tables, offsets: readonly number[]) {
    const { live, model, rxCount } = tables;
    const { rxPositionsLambda: y, rxHeightsLambda: z } = model;
    const indexOf = (r: number, s: number): number =>
      8 * (r * Math.ceil(rxCount / 4) + (s >> 2)) + (s & 3);
    const baselines = new Map<number, number[]>();
    for (const s of live.rx) {
      for (const r of live.rx.filter((each) => each < s && z[each] === z[s])) {
        baselines.set(y[s] - y[r], [...(baselines.get(y[s] - y[r]) ?? []), indexOf(r, s)]);
      }
    }
    this.#tables = tables;
    this.#diagonal = Int32Array.from(live.rx, (r) => indexOf(r, r));
    this.#couples = [...baselines.values()].map((couples) => Int32Array.from(couples));
    this.#sums = new Float64Array(2 * baselines.size);
    this.#phases = Float64Array.from(
      offsets.flatMap((offset) =>
        [...baselines.keys()].flatMap((length) => twiddle(length * offset)),
      ),
    );
  }

  get byteLength(): number {
    return this.#phases.byteLength;
  }

  follow(chirpWeights: readonly number[] | undefined, scalloping: number): void {
    const { live, threshold } = this.#tables;
    // Under a random code, the mean of a beam's image rests on half as many samples as chirps.
    const chirpCount = live.chirps.filter((n) => chirpWeights?.[n] !== 0).length;
    const required = requiredInBeam(threshold, chirpCount / 2);
    this.#share = (MASKED_SHARE * scalloping * required) / chirpCount;
  }

  /**
   * Each beam's energy is averaged over v, so rows of receivers add in power.
   * @param products As the kernel `receiverProducts` writes them.
   * @param least An angle whose maximum is under this has no use for a floor.
   */
  write(products: Float32Array, maxima: Float32Array, least: number, floors: Float32Array): void {
    const sums = this.#sums.fill(0);
    let energy = 0;
    for (let r = 0; r < this.#diagonal.length; r++) energy += products[this.#diagonal[r]];
    this.#couples.forEach((couples, baseline) => {
      for (let i = 0; i < couples.length; i++) {
        sums[2 * baseline] += products[couples[i]];
        sums[2 * baseline + 1] += products[couples[i] + 4];
      }
    });
    for (let angle = 0; angle < floors.length; angle++) {
      if (maxima[angle] <= least) continue;
      let across = 0;
      for (let i = 0, at = angle * sums.length; i < sums.length; i++)
        across += sums[i] * this.#phases[at++];
      floors[angle] = this.#share * (energy + 2 * across);
    }
  }
}
