// A target's matched-filter response at (u, ω), relative to its own peak at (u₀, ω₀):
//
//     level = ρ(u − u₀) · |Σ_n g_n(u)*·g_n(u₀)·exp(−j(ω − ω₀)n)|² / (‖g(u)‖²·‖g(u₀)‖²)
//
// where ρ is the receive array's pattern, which no code changes. The main lobe is all that lies
// less than one cell from the target both in u and in Doppler.
import type { Block } from "../../kernels/design.js";
import { FftPlan } from "../../math/fft.js";
import { clamp, fromDb, indices, nextPowerOfTwo, sum, TWO_PI, wrap } from "../../math/scalar.js";
import { channelPowers, type Area } from "../../radar/search-area.js";
import { writeSteering, type Context } from "../objective/bounds.js";
import { climb } from "./climb.js";
import {
  conjugateInPlace,
  energyOf,
  peaksAbove,
  powerAt,
  sumMagnitudes,
  writePowers,
} from "./spectrum.js";

export interface Sidelobe {
  /** An index into the guarded azimuths. */
  target: number;
  u: number;
  /** ω − ω₀ */
  shiftRad: number;
  level: number;
}

export const POINTS_PER_CELL = 4;
/** The most that a peak stands above the nearest grid point, with room to spare. */
const SCALLOPING = fromDb(0.8);
const HALVINGS = 6;

/** A grid point that is higher than its neighbours in Doppler. */
interface Ridge extends Sidelobe {
  row: number;
  bin: number;
}

/** The target whose sidelobes are being scanned. */
interface Subject {
  code: Block;
  target: number;
  u0: number;
  /** ‖g(u₀)‖² */
  ownEnergy: number;
}

interface Findings {
  highest: number;
  notable: number;
  /** Points that trace every sidelobe near or above `notable`. */
  sidelobes: Sidelobe[];
}

/** A grid point under this level belongs to no sidelobe that matters. */
const floorOf = ({ highest, notable }: Findings): number => Math.min(highest, notable) / SCALLOPING;

export class SidelobeScan {
  readonly #context: Context;
  readonly #area: Area;
  readonly #rxPowers: number[];
  readonly #uCell: number;
  readonly #dopplerCell: number;
  /** Offsets from a target in steps of the grid, from the highest ρ down. */
  readonly #rows: { row: number; receive: number }[];
  readonly #fft: FftPlan;
  readonly #steering: Block;
  /** g(u₀) */
  readonly #own: Block;
  /** g(u)*·g(u₀) */
  readonly #beat: Block;
  readonly #levels: Float64Array;

  constructor(context: Context, area: Area) {
    const { radar, arena } = context;
    const { rx } = channelPowers(radar);
    this.#context = context;
    this.#area = area;
    this.#rxPowers = rx.map((value) => value / sum(rx));
    this.#uCell = 1 / area.apertureLambda;
    this.#dopplerCell = TWO_PI / radar.area.dwellChirps;
    this.#fft = new FftPlan(nextPowerOfTwo(POINTS_PER_CELL * radar.chirpCount));
    this.#levels = new Float64Array(this.#fft.size);
    this.#steering = arena.block(1, radar.txCount);
    this.#own = arena.block(1, radar.chirpCount);
    this.#beat = arena.block(1, radar.chirpCount);
    const reach = Math.ceil(((area.uPeriod ?? 4) / 2 / this.#uCell) * POINTS_PER_CELL);
    this.#rows = indices(reach + 1)
      .flatMap((row) => {
        const receive = this.receivePattern((row * this.#uCell) / POINTS_PER_CELL);
        return [...new Set([row, -row])].map((signed) => ({ row: signed, receive }));
      })
      .sort((a, b) => b.receive - a.receive);
  }

  /** ρ */
  receivePattern(uOffset: number): number {
    let [re, im] = [0, 0];
    this.#context.radar.rxPositionsLambda.forEach((position, r) => {
      re += this.#rxPowers[r] * Math.cos(TWO_PI * position * uOffset);
      im += this.#rxPowers[r] * Math.sin(TWO_PI * position * uOffset);
    });
    return re * re + im * im;
  }

  /** Finds the highest sidelobe of the targets at `azimuthsU`, between the grid's points too. */
  scan(code: Block, azimuthsU: readonly number[], notable = Infinity): Findings {
    const findings: Findings = { highest: 0, notable, sidelobes: [] };
    azimuthsU.forEach((u0, target) => {
      const subject = { code, target, u0, ownEnergy: this.#aim(this.#own, code, u0) };
      this.#climbRidges(subject, this.#findRidges(subject, findings), findings);
    });
    return findings;
  }

  #findRidges(subject: Subject, findings: Findings): Ridge[] {
    const ridges: Ridge[] = [];
    for (const { row, receive } of this.#rows) {
      if (receive < floorOf(findings)) break;
      this.#context.checkpoint();
      for (const ridge of this.#scanRow(subject, row, floorOf(findings))) {
        ridges.push(ridge);
        if (this.#isInMainLobe(ridge.u - subject.u0, ridge.shiftRad)) continue;
        findings.highest = Math.max(findings.highest, ridge.level);
      }
    }
    return ridges;
  }

  /** Records the ridges that matter, and moves each that tops its neighbours to its true peak. */
  #climbRidges(subject: Subject, ridges: Ridge[], findings: Findings): void {
    const { target, u0 } = subject;
    const steps = [this.#uCell / POINTS_PER_CELL, TWO_PI / this.#fft.size];
    const heightAt = ([u, shiftRad]: readonly number[]): number =>
      u !== this.#confine(u, u0) || this.#isInMainLobe(u - u0, shiftRad)
        ? -Infinity
        : this.#beatAt(subject, u) * powerAt(this.#beat.values, shiftRad);

    for (const ridge of ridges.sort((a, b) => b.level - a.level)) {
      if (ridge.level < floorOf(findings)) break;
      const { u, level } = ridge;
      const shiftRad = this.#isInMainLobe(u - u0, ridge.shiftRad)
        ? Math.sign(ridge.shiftRad) * this.#dopplerCell
        : ridge.shiftRad;
      if (ridges.some((other) => this.#overtops(other, ridge))) {
        findings.sidelobes.push({ target, u, shiftRad, level });
        continue;
      }
      this.#context.checkpoint();
      const { point, height } = climb(heightAt, [u, shiftRad], steps, HALVINGS);
      findings.sidelobes.push({ target, u: point[0], shiftRad: point[1], level: height });
      findings.highest = Math.max(findings.highest, height);
    }
  }

  #scanRow(subject: Subject, row: number, floor: number): Ridge[] {
    const { target, u0 } = subject;
    const uStep = this.#uCell / POINTS_PER_CELL;
    const u = this.#confine(u0 + row * uStep, u0);
    // One row past the area's edge stands for the edge.
    if (Math.abs(u0 + row * uStep - u) >= uStep) return [];
    const scale = this.#beatAt(subject, u);
    if (scale * sumMagnitudes(this.#beat.values) ** 2 <= floor) return [];
    const levels = writePowers(this.#levels, this.#fft.forward(this.#beat.values), scale);
    const size = levels.length;
    // The main lobe's outermost bins stay: they stand for its edge, which lies between bins.
    const edge = this.#isInMainLobe(u - u0, 0) ? (this.#dopplerCell * size) / TWO_PI : 0;
    for (let k = 0; k < Math.min(size, edge - 1); k++) levels[k] = levels[(size - k) % size] = 0;
    return peaksAbove(levels, floor).map((bin) => {
      return { target, u, shiftRad: wrap((TWO_PI * bin) / size), level: levels[bin], row, bin };
    });
  }

  #overtops(other: Ridge, ridge: Ridge): boolean {
    const isNext =
      Math.abs(other.row - ridge.row) === 1 &&
      Math.abs(wrap(other.bin - ridge.bin, this.#fft.size)) <= 1;
    return isNext && other.level > ridge.level;
  }

  #isInMainLobe(uOffset: number, shiftRad: number): boolean {
    const cells = Math.max(
      Math.abs(uOffset) / this.#uCell,
      Math.abs(wrap(shiftRad)) / this.#dopplerCell,
    );
    return cells < 1 - 1e-9;
  }

  /** Into the area searched, or into one period around the target where the array repeats. */
  #confine(u: number, u0: number): number {
    const { uPeriod, u: span } = this.#area;
    return uPeriod === null ? clamp(u, ...span) : clamp(u, u0 - uPeriod / 2, u0 + uPeriod / 2);
  }

  /** Sets `beam` to g(u), and returns its energy. */
  #aim(beam: Block, code: Block, u: number): number {
    writeSteering(this.#steering, 0, this.#context.radar, u);
    return energyOf(beam.setProduct(this.#steering, code).values);
  }

  /** Sets `#beat`, and returns what turns its power spectrum into levels. */
  #beatAt({ code, u0, ownEnergy }: Subject, u: number): number {
    const energies = ownEnergy * this.#aim(this.#beat, code, u);
    conjugateInPlace(this.#beat.modulate(this.#own, -1).values);
    return energies > 0 ? this.receivePattern(u - u0) / energies : 0;
  }
}
