import { readFileSync } from "node:fs";
import request from "supertest";
import { afterAll, beforeAll, expect } from "vitest";
import { decodeFrame } from "../../src/formats/frame.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import { addScaled, elementAt, modulate, phasor, rowOf, zeros } from "../../src/math/complex.js";
import { FftPlan } from "../../src/math/fft.js";
import { indices, toDb, TWO_PI, wrap } from "../../src/math/scalar.js";
import { binMatrix, type Cube } from "../../src/radar/cube.js";
import { createRadar } from "../../src/radar/radar.js";
import { testData, testWithData } from "../support/requirements.js";
import { startServer } from "../support/server.js";
import { STREET_RADAR } from "../support/street.js";
import { magnitudeOf } from "./support.js";

const TDM_RADAR = {
  txPositionsLambda: [0, 2],
  rxPositionsLambda: [0, 0.5, 1, 1.5],
  code: { family: "tdm" as const, chirps: 256 },
  carrierHz: 77.4201e9,
  chirpPeriodS: 92e-6,
};
/** One chirp a loop, with both transmitters on. */
const RECODED_RADAR = {
  ...TDM_RADAR,
  code: { family: "random" as const, chirps: 128 },
  chirpPeriodS: 184e-6,
};

/** [range bin, m/s, degrees], from a plain FFT of the recording. */
const LISTED = [
  [107, 0, -2.4],
  [60, 0.6, -6.7],
  [60, -0.82, 12.0],
  [60, 0, -1.1],
  [61, -0.48, 15.9],
];

let server;
beforeAll(async () => (server = await startServer()));
afterAll(() => server.close());

async function readCube(): Promise<Cube> {
  const input = { axes: ["loop", "channel", "sample"], unsigned16: true };
  const bytes = readFileSync(testData("recordings/openradar/doppler_example_1.npy"));
  return (await decodeFrame(bytes, createRadar({ ...TDM_RADAR, input } as never))).cube;
}

/** Moves the second transmitter's chirps half a loop back, and sums both under the code. */
function recode(cube: Cube): Cube {
  const { code } = createRadar(RECODED_RADAR);
  const fft = new FftPlan(128);
  const transform = ({ re, im }) => {
    const out = fft.forward(
      Float64Array.from({ length: 256 }, (_, i) => (i % 2 ? im : re)[i >> 1]),
    );
    return { re: out.filter((_, i) => i % 2 === 0), im: out.filter((_, i) => i % 2 === 1) };
  };
  // Exchanging real and imaginary parts before and after a DFT inverts it.
  const swap = ({ re, im }) => ({ re: im, im: re });
  const halfLoopBack = (x) => {
    const spectrum = modulate(transform(x), (k) => phasor(-wrap((TWO_PI * k) / 128) / 2));
    return modulate(swap(transform(swap(spectrum))), () => ({ re: 1 / 128, im: 0 }));
  };
  const samples = indices(cube.binCount).flatMap((bin) =>
    indices(4).flatMap((r) => {
      const { re, im } = rowOf(binMatrix(cube, bin), r);
      const [first, second] = [0, 1].map((m) => {
        const isOwn = (_, n) => n % 2 === m;
        return { re: re.filter(isOwn), im: im.filter(isOwn) };
      });
      const row = zeros(128);
      [first, halfLoopBack(second)].forEach((chirps, m) => {
        addScaled(
          row,
          phasor(0),
          modulate(chirps, (n) => elementAt(rowOf(code, m), n)),
        );
      });
      return indices(128).flatMap((n) => [row.re[n], row.im[n]]);
    }),
  );
  return { ...cube, chirpCount: 128, samples: Float32Array.from(samples) };
}

async function expectListedTargets(radar, cube: Cube) {
  expect((await request(server.url).put("/v1/radars/real").send(radar)).ok).toBe(true);
  const { body } = await request(server.url)
    .post("/v1/radars/real/frames")
    .type("application/octet-stream")
    .send(Buffer.from(cubeToNpy(cube)))
    .expect(200);
  expect(body.warnings.filter(({ code }) => code !== "TX_LEAKAGE")).toEqual([]);
  const targets = body.targets
    .filter(({ rangeBin }) => rangeBin > 4)
    .sort((a, b) => magnitudeOf(b) - magnitudeOf(a));

  for (const [bin, mps, degrees] of LISTED) {
    const isListed = (target) =>
      Math.abs(target.rangeBin + target.rangeBinOffset - bin) < 1 &&
      Math.abs(target.rangeRateMps - mps) <= 0.08 &&
      Math.abs(target.azimuthDeg - degrees) <= 3;
    expect(targets.slice(0, 25).some(isListed), `bin ${bin} at ${mps} m/s`).toBe(true);
  }
  const fastest = targets.find(({ rangeRateMps }) => Math.abs(rangeRateMps) > 2);
  if (fastest) expect(2 * toDb(magnitudeOf(fastest) / magnitudeOf(targets[0]))).toBeLessThan(-35);

  // An echo that nothing cancels cannot hold more energy than its bin. Allow 1 dB of interference.
  for (const { rangeBin, snrDb, noisePower } of body.targets) {
    const { re, im } = binMatrix(cube, rangeBin);
    const binEnergy = re.reduce((total, value, i) => total + value ** 2 + im[i] ** 2, 0);
    expect(snrDb + toDb(noisePower)).toBeLessThan(toDb(binEnergy) + 1);
  }
}

testWithData("the OpenRadar frame gives its listed targets through the server", async () => {
  await expectListedTargets(TDM_RADAR, await readCube());
});

testWithData("so does that frame, recoded under a random code", async () => {
  await expectListedTargets(RECODED_RADAR, recode(await readCube()));
});

testWithData("the street gives its receding car through the server, with no setting", async () => {
  const radar = {
    ...STREET_RADAR,
    input: { axes: ["chirp", "rx", "sample", "iq"], format: "int16", samples: 256 },
  };
  expect((await request(server.url).put("/v1/radars/street").send(radar)).ok).toBe(true);
  const file = readFileSync(testData("recordings/raddet/street.npy"));
  const frameBytes = 128 * 4 * 256 * 4;
  const frames = indices(10).map((i) =>
    file.subarray(file.length - (10 - i) * frameBytes).subarray(0, frameBytes),
  );
  const results = [];
  for (const frame of frames) {
    const { body } = await request(server.url)
      .post("/v1/radars/street/frames")
      .type("application/octet-stream")
      .send(frame)
      .expect(200);
    expect(body.warnings.map(({ code }) => code)).toEqual(["TX_LEAKAGE"]);
    results.push(body.targets);
  }
  // [frame, range bin, m/s, degrees], from a plain FFT of the recording.
  for (const [frame, bin, mps, degrees] of [
    [0, 19, 5.0, 35],
    [9, 59, 8.8, -4],
  ]) {
    const isCar = ({ rangeBin, rangeRateMps, azimuthDeg }) =>
      Math.abs(rangeBin - bin) <= 1 &&
      Math.abs(rangeRateMps - mps) < 0.42 &&
      Math.abs(azimuthDeg - degrees) < 4;
    expect(results[frame].some(isCar), `frame ${frame}`).toBe(true);
  }
});
