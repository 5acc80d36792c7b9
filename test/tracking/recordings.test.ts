// Tracking through the library, from samples: on the physical simulator's road and on a real street.
import { expect, test } from "vitest";
import { openRecording } from "../../src/formats/recording.js";
import { Pipeline } from "../../src/pipeline/pipeline.js";
import { roadScene, UNCALIBRATED_BOARD } from "../../src/radar/physical/road.js";
import { createRadar } from "../../src/radar/radar.js";
import { scoreTracks } from "../../src/scoring/track-score.js";
import { HIGHWAY_RADAR } from "../support/highway.js";
import { CORNER_RADAR, pedestrianScene } from "../support/loop-scenes.js";
import { driveScene } from "../support/loop.js";
import { testData, testWithData } from "../support/requirements.js";
import { STREET_RADAR } from "../support/street.js";
import { driveThrough } from "./road-support.js";

test("a simulated highway's vehicles have tracks, and its rails have none", async () => {
  const scene = { ...roadScene({ seed: 3 }), hardware: UNCALIBRATED_BOARD };
  const frames = await driveThrough({ ...HIGHWAY_RADAR, tracking: {} }, scene, 12);
  for (const { result } of frames) {
    expect(Math.abs(result.egoVelocityMps!.x - scene.egoVelocityMps!.x!)).toBeLessThan(0.05);
  }
  const score = scoreTracks(frames.slice(6));
  expect(score).toMatchObject({ missedPerFrame: 0, falsePerFrame: 0, identityChanges: 0 });
});

// A queue of cars and the far posts also fit 50 m/s, a whole alias off.
test.each([2, 4, 15])("beside a queue, the own speed is never an alias (seed %i)", async (seed) => {
  const radar = createRadar({ ...CORNER_RADAR, tracking: {} });
  const speeds = [];
  for await (const { result } of driveScene(radar, pedestrianScene(seed, "approaches"), 3)) {
    speeds.push(result.egoVelocityMps?.x);
  }
  expect(speeds).toEqual([undefined, expect.closeTo(2, 1), expect.closeTo(2, 1)]);
});

test("without tracking, a result has none of its fields", async () => {
  const [{ result }] = await driveThrough(HIGHWAY_RADAR, roadScene({ lengthM: 20 }), 1);
  expect(JSON.stringify(result)).not.toMatch(/track|isMoving|egoVelocity/);
});

testWithData("a real radar stands still, and the receding car keeps one track", async () => {
  const radar = createRadar({
    ...STREET_RADAR,
    framePeriodS: 0.1,
    input: { axes: ["frame", "chirp", "rx", "sample", "iq"] },
    tracking: {},
  });
  const recording = await openRecording(testData("recordings/raddet/street.npy"), radar);
  const pipeline = new Pipeline(radar);
  const results = [];
  for (let n = 0; n < 10; n++) results.push(pipeline.process(await recording.readFrame(n)));
  await recording.close();
  for (const { egoVelocityMps: ego } of results) expect(Math.hypot(ego.x, ego.y)).toBeLessThan(0.1);
  const tracks = results.slice(2).flatMap((result) => result.tracks);
  expect(tracks.filter(({ trackId }) => trackId === 1)).toHaveLength(8);
  // Its wheels and its reflections in the walls give some 30 more moving targets a frame.
  expect((tracks.length - 8) / 8).toBeLessThanOrEqual(0.5);
  // A plain FFT of the last frame shows the car's rear at 11.5 m and −4°, receding at 8.8 m/s.
  const { xM, yM, vxMps, vyMps, lengthM } = results[9].tracks[0];
  expect(Math.abs(xM - lengthM / 2 - 11.5)).toBeLessThan(1);
  expect(Math.abs(yM + 0.8)).toBeLessThan(0.5);
  expect(Math.abs((xM * vxMps + yM * vyMps) / Math.hypot(xM, yM) - 8.8)).toBeLessThan(0.2);
});
