import { Command } from "commander";
import type { FrameResult } from "../../contract/frames.js";
import type { EstimateFrame } from "../../runtime/radars/calibrator.js";
import { integerIn } from "../arguments.js";
import { UsageError } from "../failure.js";
import { loadRig } from "../radar-options.js";
import { addResultOptions, type ResultOptions } from "../result-options.js";
import type { Rig } from "../rig.js";

interface Options extends ResultOptions {
  workers?: number;
  printRadar?: boolean;
}

export function estimateCommand(): Command {
  const command = new Command("estimate")
    .description("find the targets in each frame of a recording")
    .argument("[recording]", ".npy, .npz, .mat, a DCA1000 capture, or samples with no header")
    .option("--print-radar", "write the radar description in place of results")
    .option("--workers <count>", "threads; by default one for each processor", integerIn(1, 256));
  return addResultOptions(command).action(async (path: string | undefined, options: Options) => {
    if (options.printRadar) return printRadar(await loadRig(options), path, options);
    if (path === undefined) throw new UsageError("Name a recording, or give --print-radar.");
    return estimate(path, await loadRig(options), options);
  });
}

async function printRadar(rig: Rig, path: string | undefined, options: Options): Promise<void> {
  const { formatJson, protectInputs, writeOutput } = await import("../files.js");
  await protectInputs(options.output, [path, options.radar, options.tiCfg]);
  await writeOutput(options.output, formatJson(rig.description));
}

async function estimate(path: string, rig: Rig, options: Options): Promise<void> {
  const { startLocalPool } = await import("../../runtime/workers/local-pool.js");
  const { asConfigured, Calibrator } = await import("../../runtime/radars/calibrator.js");
  const { wholeFrame } = await import("../../pipeline/frame.js");
  const { frameResult, NO_ORIGIN } = await import("../../pipeline/result.js");
  const { inOrder, timeOf, withFrames } = await import("../frames.js");
  const { writeResults } = await import("../results.js");
  const { radar } = rig;

  await withFrames(path, radar, options, async (frames) => {
    const pool = await startLocalPool({ workers: options.workers });
    const calibrator = Calibrator.of(pool, radar, {
      onError(error) {
        throw error;
      },
    });
    const resultOf = (index: number, estimateFrame: EstimateFrame): Promise<FrameResult> =>
      frames.use(index, async (decoded) => {
        const startMs = performance.now();
        const timestampS = timeOf(index, options.framePeriodS ?? rig.framePeriodS);
        const frame = wholeFrame(radar, decoded, { frameId: String(index), timestampS });
        const { estimate } = await estimateFrame(frame);
        return frameResult(frame, estimate, NO_ORIGIN, performance.now() - startMs);
      });
    try {
      const results = inOrder(frames.count, pool.concurrency + 1, (i) => {
        const work = (estimateFrame: EstimateFrame): Promise<FrameResult> =>
          resultOf(frames.first + i, estimateFrame);
        return calibrator?.take(work) ?? work(asConfigured(pool));
      });
      await writeResults(results, frames.count, rig, options);
    } finally {
      await pool.close();
    }
  });
}
