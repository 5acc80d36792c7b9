import type { FrameResult } from "../contract/frames.js";
import { wholeFrame } from "../pipeline/frame.js";
import { frameResult, NO_ORIGIN } from "../pipeline/result.js";
import { createTracking } from "../pipeline/track.js";
import { asConfigured, Calibrator, type EstimateFrame } from "../runtime/radars/calibrator.js";
import { FrameDecoder } from "../runtime/workers/decode-frame.js";
import { startLocalPool } from "../runtime/workers/local-pool.js";
import type { SourceFrame } from "./frames.js";
import { answerInOrder, headerOf, type Processor } from "./processor.js";

/** Decodes and estimates frames side by side on this machine's threads, and tracks them in order. */
export async function startEstimating(workers: number | undefined): Promise<Processor> {
  const pool = await startLocalPool({ workers });
  const decoder = new FrameDecoder(pool, pool.staging);
  return {
    async *process({ radar, framePeriodS }, next) {
      const track = createTracking(radar);
      const calibrator = Calibrator.of(pool, radar, {
        onError(error) {
          throw error;
        },
      });
      const resultOf = (source: SourceFrame, estimateFrame: EstimateFrame): Promise<FrameResult> =>
        source.use((samples) =>
          decoder.lend(async (decode) => {
            const decoded = await decode(radar, samples);
            const startMs = performance.now();
            const frame = wholeFrame(radar, decoded, headerOf(source, framePeriodS));
            const { estimate } = await estimateFrame(frame);
            return frameResult(frame, estimate, NO_ORIGIN, performance.now() - startMs);
          }),
        );
      const results = answerInOrder(
        next,
        pool.concurrency + 1,
        (source) =>
          calibrator?.take((estimateFrame) => resultOf(source, estimateFrame)) ??
          resultOf(source, asConfigured(pool)),
      );
      for await (const result of results) yield track(result);
    },
    close: () => pool.close(),
  };
}
