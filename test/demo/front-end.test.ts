import { expect, test } from "vitest";
import { DEMO_RADAR, FrontEnd } from "../../src/cli/demo/front-end.js";
import { createRoad } from "../../src/cli/demo/road.js";
import type { Target } from "../../src/contract/targets.js";
import { Estimator } from "../../src/estimation/estimator.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { indices } from "../../src/math/scalar.js";
import { describeCode } from "../../src/radar/codes.js";
import { placeScatterers } from "../../src/radar/physical/scatterers.js";
import { createRadar, withCode } from "../../src/radar/radar.js";

const configured = createRadar(DEMO_RADAR);
const [first, second] = [1, 2].map((seed) =>
  withCode(configured, { family: "random", chirps: 64, seed }),
);

test("each proposal is adopted two frames late, even when another follows at once", () => {
  const frontEnd = new FrontEnd();
  const sentCodeIds = indices(7).map((frame) => {
    if (frame === 1) frontEnd.propose(describeCode(first.code));
    if (frame === 2) frontEnd.propose(describeCode(second.code));
    return frontEnd.nextFrame().header.codeId;
  });
  const expected = [configured, configured, configured, first, second, second, second];
  expect(sentCodeIds).toEqual(expected.map(({ codeId }) => codeId));
});

/** The first three frames, of which the last goes out under a proposed code. */
async function estimateFirstFrames() {
  const frontEnd = new FrontEnd();
  frontEnd.propose(describeCode(first.code));
  const frames = [];
  for (const radar of [configured, configured, first]) {
    const { header, bytes, truth } = frontEnd.nextFrame();
    const decoded = await decodeFrame(bytes, radar);
    frames.push({ radar, header, truth, decoded, ...new Estimator(radar).estimate(decoded.cube) });
  }
  return frames;
}

test("each frame is sent with the code that it names, and RELAX finds the motorbike in it", async () => {
  for (const { radar, header, truth, decoded, targets } of await estimateFirstFrames()) {
    expect(header.codeId).toBe(radar.codeId);
    expect(decoded.warnings).toEqual([]);

    const motorbike = truth.find(({ objectId }) => objectId === "motorbike")!;
    const miss = ({ azimuthDeg }: Target) => Math.abs(azimuthDeg! - motorbike.azimuthDeg);
    const [found] = targets
      .filter(({ rangeBin }) => rangeBin === 24)
      .sort((a, b) => miss(a) - miss(b));
    // Five standard deviations reject a correct estimate once in a million.
    // The board has errors, so it is the whole error that counts, and not the bound.
    expect(miss(found)).toBeLessThan(5 * found.azimuthErrorDeg!);
    expect(Math.abs(found.rangeRateMps! - motorbike.rangeRateMps)).toBeLessThan(
      5 * found.rangeRateErrorMps!,
    );
  }
});

test("the road draws no warning, and the lorry's bin holds no ghost", async () => {
  for (const { targets, warnings, truth } of await estimateFirstFrames()) {
    expect(warnings).toEqual([]);
    // Within a range bin and a half, and half a beam of 40 channels.
    const isTrue = ({ rangeM, azimuthDeg }: Target) =>
      truth.some(
        (one) =>
          Math.abs(one.rangeM - rangeM!) < 1.5 && Math.abs(one.azimuthDeg - azimuthDeg!) < 1.4,
      );
    expect(targets.filter((target) => target.rangeBin === 24 && !isTrue(target))).toEqual([]);
  }
});

test("for days on end the road stays busy and unambiguous, with the motorbike in the lorry's bin", () => {
  const road = createRoad(1);
  const maxRateMps = 299_792_458 / DEMO_RADAR.carrierHz / (4 * DEMO_RADAR.chirpPeriodS);
  for (const step of indices(5000)) {
    const scatterers = placeScatterers({ objects: road(step * 61.7) });
    expect(scatterers.length).toBeGreaterThanOrEqual(5);
    expect(scatterers.slice(0, 3).map(({ rangeM }) => Math.round(rangeM))).toEqual([24, 24, 24]);
    expect(Math.max(...scatterers.map((s) => Math.abs(s.rangeRateMps)))).toBeLessThan(maxRateMps);
  }
});
