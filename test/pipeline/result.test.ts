import { expect, test } from "vitest";
import type { Warning } from "../../src/contract/warnings.js";
import { Pipeline } from "../../src/pipeline/pipeline.js";
import { withFindings } from "../../src/pipeline/result.js";
import { highwayFrame } from "../support/highway.js";

const filled: Warning = { code: "INTERFERENCE", message: "Samples were filled." };
const weighted: Warning = { code: "INTERFERENCE", message: "Chirps were weighted." };
const clipped: Warning = { code: "CLIPPING", message: "Samples were clipped." };
const gap: Warning = { code: "FRAME_GAP", message: "A bin is missing.", rangeBins: [3] };
const estimate = {
  targets: [],
  warnings: [gap, weighted],
  quality: { channelErrorDb: -20, interferedShare: 0.25, clippedShare: null },
};

test("interference that decoding and the estimator both met counts for both, in one warning", () => {
  const quality = { interferedShare: 0.5, clippedShare: 0.125 };
  expect(withFindings({ warnings: [filled, clipped], quality }, estimate)).toEqual({
    targets: [],
    warnings: [{ ...filled, message: "Samples were filled. Chirps were weighted." }, clipped, gap],
    // A quarter of the chirps, and half of the samples of the rest.
    quality: { channelErrorDb: -20, interferedShare: 0.25 + 0.5 * 0.75, clippedShare: 0.125 },
  });
});

test("interference that only the estimator met is kept as it is", () => {
  const quality = { interferedShare: 0, clippedShare: 0 };
  expect(withFindings({ warnings: [], quality }, estimate)).toEqual({
    ...estimate,
    quality: { ...estimate.quality, clippedShare: 0 },
  });
  expect(withFindings({ warnings: [] }, estimate)).toEqual(estimate);
});

test.each([false, true])("bursts on a road are named once (compressed: %s)", async (compressed) => {
  const changes = { code: { family: "random" as const, chirps: 64 } };
  const { radar, decoded } = await highwayFrame({ interference: true, compressed, changes });
  const { warnings, quality } = new Pipeline(radar).process(decoded);
  expect(warnings.filter(({ code }) => code === "INTERFERENCE")).toHaveLength(1);
  expect(quality!.interferedShare).toBeGreaterThan(0);
  expect(quality!.interferedShare).toBeGreaterThanOrEqual(decoded.quality?.interferedShare ?? 0);
  expect(quality!.clippedShare).toBe(compressed ? null : 0);
});
