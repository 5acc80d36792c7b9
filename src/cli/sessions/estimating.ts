// A session's frames through the server's stages, on this machine's threads.
import { naming } from "../../contract/errors.js";
import type { FrameResult } from "../../contract/frames.js";
import { checkExtent } from "../../pipeline/checks.js";
import { wholeFrame, type Frame } from "../../pipeline/frame.js";
import { gatherFrame, type Part } from "../../pipeline/parts.js";
import { frameResult } from "../../pipeline/result.js";
import { createTracking } from "../../pipeline/track.js";
import type { Radar } from "../../radar/radar.js";
import { asConfigured, Calibrator, type EstimateFrame } from "../../runtime/radars/calibrator.js";
import { FrameDecoder, type DecodeOwn } from "../../runtime/workers/decode-frame.js";
import type { LocalPool } from "../../runtime/workers/local-pool.js";
import { mapInOrder } from "../frames.js";
import type { RadarResult } from "../results.js";
import { passOver, type Run, type Session, type SessionFrame } from "./session.js";

interface Stages {
  calibrator: Calibrator | undefined;
  track: (result: FrameResult) => FrameResult;
}

export async function* estimateSession(
  session: Session,
  pool: LocalPool,
): AsyncGenerator<RadarResult> {
  const decoder = new FrameDecoder(pool, pool.staging);
  const stages = new WeakMap<Run, Stages>();
  const stagesOf = (run: Run): Stages => {
    const { radar } = run.rig;
    const onError = (error: unknown): never => {
      throw error;
    };
    if (!stages.has(run)) {
      const calibrator = Calibrator.of(pool, radar, { onError });
      stages.set(run, { calibrator, track: createTracking(radar) });
    }
    return stages.get(run)!;
  };
  const answers = mapInOrder(session.frames(), pool.concurrency + 1, async (source) => {
    // A frame that failed still counts toward a round of self-calibration.
    const work = async (estimateFrame: EstimateFrame): Promise<FrameResult | undefined> =>
      source.radar
        ? naming(source.name, () =>
            decoder.lend((decode) => resultOf(source, source.radar!, decode, estimateFrame)),
          )
        : passOver(source);
    const result = await (
      stagesOf(source.run).calibrator?.take(work) ?? work(asConfigured(pool))
    ).catch((error) => passOver(source, error));
    return { run: source.run, result };
  });
  for await (const { run, result } of answers) {
    if (result) yield { ...stagesOf(run).track(result), radar: run.rig.radar };
  }
}

async function resultOf(
  source: SessionFrame,
  radar: Radar,
  decode: DecodeOwn,
  estimateFrame: EstimateFrame,
): Promise<FrameResult> {
  const startMs = performance.now();
  const { frame, estimate } = await estimateFrame(await frameOf(source, radar, decode));
  const { radarId, revision } = source.run.radar;
  const result = frameResult(frame, estimate, { radarId, revision }, performance.now() - startMs);
  return { ...result, warnings: [...source.warnings, ...result.warnings] };
}

async function frameOf(
  { uploads, lostBins }: SessionFrame,
  radar: Radar,
  decode: DecodeOwn,
): Promise<Frame> {
  const isPart = lostBins !== undefined;
  const parts: Part[] = [];
  for (const { header, bytes, isJson } of uploads) {
    const { cube, ...findings } = await decode(radar, { header, bytes, isJson, isPart });
    const part = { firstRangeBin: header.firstRangeBin ?? 0, cube, findings };
    checkExtent(part, header.rangeBinCount);
    if (!isPart) return wholeFrame(radar, { cube, ...findings }, header);
    parts.push(part);
  }
  // Each field is that of the first part that has it.
  const header = uploads.map(({ header }) => header).reduce((all, next) => ({ ...next, ...all }));
  return gatherFrame(radar, parts, header, lostBins!, (byteLength) => new Uint8Array(byteLength));
}
