import { SlowtimeError } from "../../contract/errors.js";
import type { FrameHeader, FrameResult } from "../../contract/frames.js";
import { LIMITS } from "../../contract/limits.js";
import type { Warning } from "../../contract/warnings.js";
import { mebibytes, quote } from "../../contract/wording.js";
import type { BinFit } from "../../estimation/bin-fit.js";
import type { Cube } from "../../radar/cube.js";
import type { Radar } from "../../radar/radar.js";
import type { Executor, Job } from "../workers/executor.js";
import { assembleFits, countDetections } from "../workers/estimate-frame.js";

/** A header whose frame has been given a name. */
export type NamedHeader = FrameHeader & { frameId: string };

/** A run of range bins, and what the estimator found in it. */
export interface FittedPart {
  firstRangeBin: number;
  cube: Cube;
  fits: BinFit[];
  /** From decoding. Their range bins count from the part's first. */
  warnings: Warning[];
  computeMs: number;
}

/** One frame, which gathers the fits of its parts. A frame that comes whole has one part. */
export class Frame {
  readonly id: string;
  readonly radar: Promise<Radar>;
  readonly codeId: string;
  #timestampS: number | undefined;
  readonly #spans: [start: number, end: number][] = [];
  /** The first bin of each part that was refused or dropped. */
  readonly #lostBins = new Set<number>();
  readonly #fits: BinFit[] = [];
  readonly #warnings = new Map<string, Warning>();
  #targetCount = 0;
  #computeMs = 0;
  #failure: SlowtimeError | undefined;

  constructor(id: string, codeId: string, radar: Promise<Radar>) {
    this.id = id;
    this.codeId = codeId;
    this.radar = radar;
  }

  /** Refuses a later part whose header contradicts the first. It may leave the code unnamed. */
  checkCode({ codeId = this.codeId }: FrameHeader): void {
    if (codeId === this.codeId) return;
    throw new SlowtimeError(
      "FRAME_PART_CONFLICT",
      `codeId is ${quote(codeId)}, but frame ${quote(this.id)} began under ${quote(this.codeId)}. ` +
        `Name the same code in every part, or give a new frame a new frameId.`,
    );
  }

  /** Adds a part, or throws and leaves the frame as it was. */
  add(part: FittedPart, timestampS: number | undefined, maxTargets: number): void {
    if (this.#failure !== undefined) throw this.#failure;
    const span: [number, number] = [part.firstRangeBin, part.firstRangeBin + part.cube.binCount];
    const targetCount = this.#targetCount + countDetections(part.fits);
    this.#checkOverlap(span);
    this.#checkSize(part.cube, targetCount, maxTargets);
    this.#spans.push(span);
    this.#fits.push(...part.fits);
    this.#targetCount = targetCount;
    this.#computeMs += part.computeMs;
    this.#timestampS ??= timestampS;
    for (const warning of part.warnings) this.#addWarning(warning, part.firstRangeBin);
  }

  /**
   * A part that was dropped or refused leaves a gap unless it is sent again. One that the server
   * failed on, at a deadline for instance, fails the whole frame.
   */
  lose(firstRangeBin: number, cause?: unknown): void {
    this.#lostBins.add(firstRangeBin);
    if (!(cause instanceof SlowtimeError) || cause.toProblem().status < 500) return;
    const detail = `Another part of this frame failed, so send them all again, from the first. ${cause.message}`;
    this.#failure ??= new SlowtimeError(cause.code, detail);
  }

  /** Whether it holds parts that a result could be made of. */
  get isViable(): boolean {
    return this.#spans.length > 0 && this.#failure === undefined;
  }

  async finish(
    executor: Executor,
    origin: Pick<FrameResult, "radarId" | "revision">,
    job: Job,
  ): Promise<FrameResult> {
    const startMs = performance.now();
    const radar = await this.radar;
    const binCount = Math.max(...this.#spans.map(([, end]) => end));
    const { targets, warnings } = await assembleFits(executor, radar, this.#fits, binCount, job);
    return {
      type: "targets",
      ...origin,
      frameId: this.id,
      timestampS: this.#timestampS ?? null,
      codeId: radar.codeId,
      targets,
      warnings: [...this.#warnings.values(), ...this.#gapWarnings(), ...warnings],
      computeMs: Math.round(1000 * (this.#computeMs + performance.now() - startMs)) / 1000,
    };
  }

  #checkOverlap([start, end]: [number, number]): void {
    const earlier = this.#spans.find((span) => span[0] < end && start < span[1]);
    if (earlier === undefined) return;
    throw new SlowtimeError(
      "FRAME_PART_CONFLICT",
      `Range bins ${start} … ${end - 1} overlap bins ${earlier[0]} … ${earlier[1] - 1} of an ` +
        `earlier part of frame ${quote(this.id)}. Give each part its firstRangeBin, and each ` +
        `frame a new frameId.`,
    );
  }

  #checkSize(cube: Cube, targetCount: number, maxTargets: number): void {
    const binCount = this.#spans.reduce((sum, [start, end]) => sum + end - start, cube.binCount);
    const complex64Bytes = 8 * binCount * cube.rxCount * cube.chirpCount;
    if (complex64Bytes > LIMITS.frameBytes) {
      throw new SlowtimeError(
        "LIMIT_EXCEEDED",
        `The parts of frame ${quote(this.id)} add up to ${mebibytes(complex64Bytes)}, past the ` +
          `limit of ${mebibytes(LIMITS.frameBytes)} a frame. Send fewer range bins.`,
      );
    }
    if (targetCount > maxTargets) {
      throw new SlowtimeError(
        "LIMIT_EXCEEDED",
        `The frame holds ${targetCount} detections, past the limit of ${maxTargets}. Lower ` +
          `estimator.maxTargets, narrow estimator.rangeBins, or set channelErrorDb.`,
      );
    }
  }

  #addWarning(warning: Warning, firstRangeBin: number): void {
    const earlier = this.#warnings.get(warning.code);
    const bins = warning.rangeBins?.map((bin) => bin + firstRangeBin);
    const rangeBins = bins && [...(earlier?.rangeBins ?? []), ...bins].sort((a, b) => a - b);
    this.#warnings.set(warning.code, { ...(earlier ?? warning), ...(rangeBins && { rangeBins }) });
  }

  #gapWarnings(): Warning[] {
    const lost = [...this.#lostBins].map((bin) => [bin, bin]);
    const spans = [...this.#spans, ...lost].sort((a, b) => a[0] - b[0] || b[1] - a[1]);
    const missing: number[] = [];
    let next = spans[0][0];
    for (const [start, end] of spans) {
      while (next < start) missing.push(next++);
      if (start === end && next === start) missing.push(next++);
      next = Math.max(next, end);
    }
    if (missing.length === 0) return [];
    const message =
      `Range bins are missing from the frame's parts, from bin ${missing[0]} on. ` +
      `Their targets are not reported.`;
    return [{ code: "FRAME_GAP", message, rangeBins: missing }];
  }
}
