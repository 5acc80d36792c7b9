import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Estimator } from "../../src/estimation/estimator.js";
import { encodeFrame } from "../../src/formats/frame-writer.js";
import { decodeFrame } from "../../src/formats/frame.js";
import { openRecording } from "../../src/formats/recording.js";
import { Random } from "../../src/math/random.js";
import { fromDb, indices, mean } from "../../src/math/scalar.js";
import { roadScene } from "../../src/radar/physical/road.js";
import { simulatePhysical } from "../../src/radar/physical/simulate.js";
import { createRadar } from "../../src/radar/radar.js";
import { measureOffsets } from "../../src/signal/adc-offset.js";
import { RangePlan } from "../../src/signal/range-compression.js";
import { rowSamples } from "../../src/signal/rows.js";
import { physicalRadar } from "../radar/physical-support.js";
import { errorsByBin, uncleaned } from "../support/cleaning.js";
import { testData, testWithData } from "../support/requirements.js";

const radarOf = ({ real = false, family = "random", ...changes } = {}) =>
  physicalRadar({
    code: { family, chirps: 48 },
    input: { axes: ["chirp", "rx", "sample"], samples: 128, real },
    ...changes,
  } as never);

/** In single precision, as a file holds it. */
function record(radar, scene) {
  const { raw } = simulatePhysical(radar, scene);
  return { ...raw, samples: new Float32Array(raw.samples) };
}

async function decode(radar, raw) {
  const frame = await decodeFrame(encodeFrame(raw, radar), radar);
  return { ...frame, codes: frame.warnings.map(({ code }) => code) };
}

const reflector = (snrDb: number) => ({
  points: [{ rangeM: 12.3, azimuthDeg: 10, rangeRateMps: 3, snrDb }],
});
const bursts = (chirpShare: number, powerDb = 30) => ({
  interferers: [{ azimuthDeg: 20, powerDb, chirpShare }],
});
const NO_FAULT = { interferedShare: 0, clippedShare: 0 };

/** With no fault left, a bin's error is the noise of the replaced samples, which is less than all. */
const expectUnderNoise = (cube, faultless) =>
  expect(Math.max(...errorsByBin(cube, faultless))).toBeLessThan(1);

describe.each([{ real: false }, { real: true }])("with real: $real", ({ real }) => {
  const radar = radarOf({ real });

  test("a frame with no fault passes bit for bit, with no warning", async () => {
    const board = { channelErrorDb: -15, phaseJitterDeg: 1, txLeakageSnrDb: 70, adcBits: 16 };
    const scenes = [
      ...indices(3).map((seed) => ({ ...roadScene({ seed }), hardware: { ...board, seed } })),
      { ...reflector(90), noiseFree: true },
      { points: [{ rangeM: 8, azimuthDeg: 20, snrDb: 60 }], noiseFree: true },
      { ...reflector(40), noiseFree: true, hardware: { adcBits: 12 } },
      { noisePower: 0.4, hardware: { adcBits: 12 } },
    ];
    for (const one of [radar, radarOf({ real, family: "tdm" })]) {
      for (const scene of scenes) {
        const raw = record(one, scene);
        const { cube, warnings, quality } = await decode(one, raw);
        expect({ warnings, quality }).toEqual({
          warnings: [],
          quality: NO_FAULT,
        });
        expect(
          Buffer.from(cube.samples.buffer).equals(Buffer.from(uncleaned(raw).samples.buffer)),
        ).toBe(true);
      }
    }
  });

  test.each([0.03, 0.3, 1])(
    "bursts in %d of the chirps go, under an echo that outweighs them",
    async (share) => {
      const faultless = record(radar, reflector(90));
      const raw = record(radar, { ...reflector(90), ...bursts(share) });
      const { cube, codes, quality, warnings } = await decode(radar, raw);
      expect(codes).toEqual(["INTERFERENCE"]);
      expect(warnings[0].message).toContain(
        `${Number((100 * quality.interferedShare).toPrecision(2))}%`,
      );
      expectUnderNoise(cube, faultless);

      // 21 samples of a burst stand above the noise. Smoothing adds up to 2 at each end, and a real
      // burst's zero crossings hide some from the count below.
      const isHit = (i: number) =>
        Math.hypot(...[i, i + 1].map((j) => raw.samples[j] - faultless.samples[j])) > 10;
      const trueShare = mean(indices(raw.samples.length / 2).map((i) => Number(isHit(2 * i))));
      expect(quality.interferedShare / trueShare).toBeGreaterThan(17 / 21);
      expect(quality.interferedShare / trueShare).toBeLessThan(25 / 17);
    },
  );

  test("bursts that reach the rails go too, and lost chirps stay zero", async () => {
    const faultless = record(radar, reflector(70));
    const hardware = { adcBits: 12 };
    const raw = record(radar, { ...reflector(70), ...bursts(0.5, 55), hardware });
    const lost = indices(4).map((rx) => 5 * 4 + rx);
    for (const frame of [raw, faultless]) for (const row of lost) rowSamples(frame, row).fill(0);
    const { cube, codes } = await decode(radar, raw);
    expect(codes).toEqual(["INTERFERENCE", "CLIPPING"]);
    expectUnderNoise(cube, faultless);
    expect(indices(cube.binCount * 4).map((row) => cube.samples[2 * (48 * row + 5)] ** 2)).toEqual(
      Array(cube.binCount * 4).fill(0),
    );
  });

  test.each([0.9, 0.75])(
    "an echo clipped at %d of its peak is restored, at any rail",
    async (level) => {
      const faultless = record(radar, reflector(90));
      const rail = Math.fround(level * faultless.samples.reduce((a, b) => Math.max(a, b)));
      const samples = faultless.samples.map((value) => Math.max(-rail, Math.min(rail, value)));
      const raw = { ...faultless, samples };
      const { cube, codes, quality } = await decode(radar, raw);
      expect(codes).toEqual(["CLIPPING"]);
      const isClipped = (i: number) => [i, i + 1].some((j) => Math.abs(samples[j]) === rail);
      expect(quality.clippedShare).toBe(
        mean(indices(samples.length / 2).map((i) => +isClipped(2 * i))),
      );
      expect(Math.max(...errorsByBin(uncleaned(raw), faultless))).toBeGreaterThan(10);
      expectUnderNoise(cube, faultless);
    },
  );

  test.each([2047, -8192, 32767, 4095])(
    "three samples at %d are clipping, and one is chance",
    async (rail) => {
      const raw = record(radar, { hardware: { adcBits: 16 } });
      raw.samples[100] = rail;
      expect((await decode(radar, raw)).quality.clippedShare).toBe(0);
      raw.samples[2000] = raw.samples[5000] = rail;
      expect((await decode(radar, raw)).quality.clippedShare).toBe(3 / (48 * 4 * 128));
    },
  );

  test("an offset goes, and leakage under a code stays whole", async () => {
    const hardware = { txLeakageSnrDb: 70 };
    const raw = record(radar, { hardware: { ...hardware, adcOffset: 30 } });
    const { cube, codes } = await decode(radar, raw);
    expect(codes).toEqual([]);
    // The offset's estimate errs by the noise over the 42 chirps or more that the code leaves. The
    // mean of four receivers passes 6 times that once in 2,000, for real samples.
    expect(Math.max(...errorsByBin(cube, record(radar, { hardware })))).toBeLessThan(6 / 42);
  });
});

test("a near reflector shows beside a 12-bit converter's mid-scale, and leakage is still named", async () => {
  const radar = radarOf({ real: true, family: "tdm" });
  const points = [{ rangeM: 1.7, azimuthDeg: 0, snrDb: 43 }];
  const raw = record(radar, {
    points,
    noisePower: 4,
    hardware: { txLeakageSnrDb: 40, adcBits: 12 },
  });
  for (let i = 0; i < raw.samples.length; i += 2) raw.samples[i] += 2048;
  const isReflector = ({ rangeM, azimuthDeg }) =>
    Math.abs(rangeM - 1.7) < 0.25 && Math.abs(azimuthDeg) < 1;
  const { targets, warnings } = new Estimator(radar).estimate((await decode(radar, raw)).cube);
  expect(targets.filter(isReflector)).toHaveLength(1);
  expect(warnings.map(({ code }) => code)).toContain("TX_LEAKAGE");
});

test("noise in a frame of few chirps is no offset", () => {
  // Four chirps are left to measure the noise. Taken as exact, it would give 9 offsets here.
  const { code } = radarOf({ code: { family: "random", chirps: 8 } } as never);
  const { constantResponse } = new RangePlan(32, "hann");
  const random = new Random(4);
  const found = indices(5000).filter(() => {
    const samples = new Float32Array(indices(16).flatMap(() => Object.values(random.gaussian())));
    const cube = { binCount: 2, rxCount: 1, chirpCount: 8, samples };
    return measureOffsets(cube, code, indices(8), constantResponse) !== undefined;
  });
  expect(found).toEqual([]);
});

test("a transient at the start of every chirp is no interference, and padding is left alone", async () => {
  const radar = radarOf();
  const [settling, padded] = [record(radar, reflector(60)), record(radar, reflector(80))];
  for (const row of indices(48 * 4)) {
    rowSamples(settling, row).set([300, -200, -150, 250, 100, 80]);
    rowSamples(padded, row).fill(0, 2 * 50);
  }
  expect((await decode(radar, settling)).quality).toEqual(NO_FAULT);
  const { cube, warnings, quality } = await decode(radar, padded);
  expect([warnings, quality]).toEqual([[], undefined]);
  expect(cube.samples).toEqual(uncleaned(padded).samples);
});

test.each(["random", "tdm"])(
  "each receiver's own I/Q image goes, under a %s code",
  async (family) => {
    const radar = radarOf({ family });
    const faultless = record(radar, {
      points: [
        { rangeM: 12.3, azimuthDeg: 10, snrDb: 90 },
        { rangeM: 51.5, azimuthDeg: -30, rangeRateMps: 4, snrDb: 30 },
      ],
    });
    const random = new Random(3);
    const ratios = indices(4).map(() => random.gaussian(fromDb(-28)));
    const samples = faultless.samples.map((value, i, x) => {
      const { re, im } = ratios[Math.floor(i / 256) % 4];
      return value + (i % 2 === 0 ? re * x[i] + im * x[i + 1] : im * x[i - 1] - re * x[i]);
    });
    const raw = { ...faultless, samples };
    const { cube, codes } = await decode(radar, raw);
    expect(codes).toEqual([]);
    expect(Math.max(...errorsByBin(uncleaned(raw), faultless))).toBeGreaterThan(1000);
    // Fitting κ takes up one chirp's worth of what lies in the mirrored bins: the noise and an echo
    // of 5 times its power. The mean of four receivers passes 4 times that once in 10,000.
    expect(Math.max(...errorsByBin(cube, faultless))).toBeLessThan((4 * 6) / 48);
  },
);

test("a static target near the mirrored range of another is no image", async () => {
  const radar = radarOf({ txPositionsLambda: [0], family: "tdm" });
  const points = [
    { rangeM: 12.3, azimuthDeg: 10, snrDb: 80 },
    { rangeM: 64 - 12.3 + 0.25, azimuthDeg: -10, snrDb: 50 },
  ];
  const raw = record(radar, { points });
  expect(Math.max(...errorsByBin((await decode(radar, raw)).cube, raw))).toBe(0);
});

testWithData("the real recordings draw no warning, and added bursts leave the street", async () => {
  const board = (chirps: number, input, txPositionsLambda = [0, 2], rxCount = 4) =>
    createRadar({
      txPositionsLambda,
      rxPositionsLambda: indices(rxCount).map((r) => r / 2),
      code: { family: "tdm", chirps },
      input,
    });
  const street = board(128, { axes: ["frame", "chirp", "rx", "sample", "iq"] });
  const recordings = {
    "raddet/street.npy": street,
    "openradar/doppler_example_1.npy": board(256, {
      axes: ["loop", "channel", "sample"],
      unsigned16: true,
    }),
    "dca1000/one_frame.bin": board(
      16,
      { format: "dca1000-2lane", samples: 256, swapIq: true },
      [0],
      1,
    ),
  };
  for (const [name, radar] of Object.entries(recordings)) {
    const recording = await openRecording(testData(`recordings/${name}`), radar);
    for (const frame of indices(recording.frameCount)) {
      expect(await recording.readFrame(frame)).toMatchObject({ warnings: [], quality: NO_FAULT });
    }
    await recording.close();
  }

  const file = new Uint8Array(readFileSync(testData("recordings/raddet/street.npy")));
  const length = 2 * 128 * 4 * 256;
  const samples = new Float32Array(new Int16Array(file.buffer, file.length - 2 * length, length));
  const faultless = { chirpCount: 128, rxCount: 4, sampleCount: 256, isReal: false, samples };
  const sender = radarOf({
    txPositionsLambda: [0, 2],
    code: { family: "tdm", chirps: 128 },
    input: { axes: ["chirp", "rx", "sample"], samples: 256 },
  });
  const added = record(sender, { ...bursts(1, 40), noiseFree: true }).samples;
  const { cube, codes } = await decode(sender, {
    ...faultless,
    samples: samples.map((value, i) => value + added[i]),
  });
  expect(codes).toEqual(["INTERFERENCE"]);
  // No bin's power may double. The bursts were 25 dB above most.
  const held = errorsByBin({ ...cube, samples: cube.samples.map(() => 0) }, faultless);
  expect(Math.max(...errorsByBin(cube, faultless).map((error, k) => error / held[k]))).toBeLessThan(
    1,
  );
});
