// Every `search` kernel against its twin. Each array has just the size that the kernel's comment asks for.
import { describe, expect, test } from "vitest";
import { createSearchWorkspace, planDoppler } from "../../src/kernels/search.js";
import {
  dot,
  elementAt,
  energy,
  modulate,
  multiply,
  phasor,
  power,
  rowOf,
  scale,
  type ComplexVector,
} from "../../src/math/complex.js";
import { Random } from "../../src/math/random.js";
import { indices, TWO_PI } from "../../src/math/scalar.js";
import * as twin from "./estimation-twins.js";
import {
  expectClose,
  f32,
  f64,
  guarded,
  i32,
  interleave,
  noise,
  SHAPES,
  SINGLE,
  toPacks,
} from "./support.js";

/** Element n of four vectors, as a quad. Past their end it is zero. */
const quadAt = (lanes: ComplexVector[], n: number) => [
  ...lanes.map(({ re }) => re[n] ?? 0),
  ...lanes.map(({ im }) => im[n] ?? 0),
];

/** [angle][Doppler] in the kernels' layout, with a value for the spare slots. */
const toImage = (image: number[][], spare: number) =>
  indices(image.length / 4).flatMap((row) =>
    indices(image[0].length + 1).flatMap((k) =>
      indices(4).map((lane) => image[4 * row + lane][k] ?? spare),
    ),
  );

/** The tables of the Doppler FFT, which file bin k in `columnOf(k)`. */
function dopplerRig<const More extends Parameters<typeof guarded>[1]>(
  chirps: number,
  columnOf: (bin: number) => number,
  more: More,
) {
  const { radices, twiddles, bins } = planDoppler(chirps);
  const tables = {
    radices: i32(radices.length),
    twiddles: f32(twiddles.length),
    slots: i32(bins.length),
  };
  const workspace = guarded(createSearchWorkspace, { ...tables, ...more });
  const { arrays, at } = workspace;
  arrays.radices.set(radices);
  arrays.twiddles.set(twiddles);
  arrays.slots.set(bins.map((bin) => 16 * columnOf(bin)));
  return { ...workspace, plan: [bins.length / 2, at.radices, at.twiddles, at.slots] as const };
}

test.each([1, 4, 7, 12, 17, 32, 36, 64, 100, 384])("dopplerPowers of %i chirps", (chirps) => {
  const { length } = planDoppler(chirps);
  const layout = { z: f32(8 * length), scratch: f32(8 * length), row: f32(8 * length) };
  const { kernels, arrays, at, writing, plan } = dopplerRig(chirps, (bin) => bin, layout);
  const lanes = twin.rowsOf(noise(new Random(chirps), 4, chirps));
  arrays.z.set(indices(chirps).flatMap((n) => quadAt(lanes, n)));
  writing(["z", "scratch", "row"], () =>
    kernels.dopplerPowers(at.z, chirps, ...plan, at.scratch, at.row),
  );
  lanes.forEach((z, lane) => {
    const powers = indices(2 * length).map((k) => arrays.row[4 * k + lane]);
    expectClose(powers, twin.dopplerPowers(z, 2 * length), SINGLE);
  });
});

describe.each(SHAPES)("the search kernels on %j", ({ rx, chirps }) => {
  const [angleCount, quadCount, { length }] = [24, Math.ceil(chirps / 4), planDoppler(chirps)];
  /** The image holds the FFT's bins from 2 on, and an odd number of them. */
  const dopplerCount = 2 * length - 3;
  const imageLength = angleCount * (dopplerCount + 1);
  /** The last receiver mirrors the first, and so on inward. An odd one out has no partner. */
  const pairCount = Math.ceil(rx / 2);
  const partnerOf = (r: number) => (rx - 1 - r > r ? rx - 1 - r : undefined);

  function searchRig() {
    const rig = dopplerRig(chirps, (bin) => (bin < 2 ? dopplerCount : bin - 2), {
      bin: f32(8 * quadCount * rx),
      pairs: i32(2 * pairCount),
      middle: f64(4 * pairCount),
      samples: f32(16 * quadCount * pairCount),
      steering: f32(angleCount * pairCount),
      transmit: f32(8 * angleCount * quadCount),
      above: f32(32 * quadCount),
      below: f32(32 * quadCount),
      weights: f32(imageLength),
      scratch: f32(3 * 8 * length),
      image: f32(imageLength),
      maxima: f32(angleCount),
      means: f32(angleCount),
    });
    const { kernels, arrays, at, writing } = rig;
    const random = new Random(chirps);
    const offsets = indices(pairCount).map(() => random.uniform(-2, 2));
    const positions = indices(rx).map((r) => offsets[r] ?? -offsets[rx - 1 - r]);
    const [bin, middle] = [noise(random, rx, chirps), indices(rx).map(() => random.gaussian())];
    const transmit = twin.rowsOf(noise(random, angleCount, chirps));
    const deltaOf = (angle: number) => 0.07 * (angle - (angleCount - 1) / 2);
    // The four angles above the middle and the four below it, then the next eight outward.
    const couples = indices(angleCount / 8).map((couple) =>
      [4 * couple, -4 * couple - 4].map((first) =>
        indices(4).map((i) => angleCount / 2 + first + i),
      ),
    );
    const steering = indices(angleCount).map((angle) =>
      twin.vectorFrom(rx, (r) => phasor(TWO_PI * positions[r] * deltaOf(angle))),
    );
    const quad = (rows: ComplexVector[], angles: number[], n: number) =>
      quadAt(
        angles.map((angle) => rows[angle]),
        n,
      );
    arrays.steering.set(
      couples.flatMap(([above]) => indices(pairCount).flatMap((r) => quad(steering, above, r))),
    );
    arrays.transmit.set(
      couples.flatMap((sides) =>
        indices(4 * quadCount).flatMap((n) => sides.flatMap((side) => quad(transmit, side, n))),
      ),
    );
    arrays.bin.set(toPacks(twin.rowsOf(bin), 4));
    const members = indices(pairCount).flatMap((r) => [r, partnerOf(r)]);
    arrays.pairs.set(members.map((r) => r ?? 0));
    arrays.middle.set(interleave(members.map((r) => middle[r ?? rx] ?? { re: 0, im: 0 })));
    writing(["samples"], () =>
      kernels.steerToMiddle(at.bin, at.pairs, at.middle, pairCount, quadCount, 0.3, at.samples),
    );
    const steered = twin.steerToMiddle(bin, middle, 0.3);
    const beams = transmit.map((t, angle) => twin.beamform(steered, positions, deltaOf(angle), t));
    const inputs = [at.samples, at.steering, at.transmit, pairCount, quadCount] as const;
    return { ...rig, random, steered, beams, inputs };
  }

  test("steerToMiddle and beamform", () => {
    const { kernels, arrays, at, writing, steered, beams, inputs } = searchRig();
    const packed = twin.rowsOf(steered).map((row) => toPacks([row], 4));
    const rows = indices(pairCount).flatMap((r) =>
      [1, -1].map((sign) => packed[r].map((y, i) => y + sign * (packed[partnerOf(r)!]?.[i] ?? 0))),
    );
    const samples = indices(quadCount).flatMap((p) =>
      rows.flatMap((row) => row.slice(8 * p, 8 * p + 8)),
    );
    expectClose(arrays.samples, samples, SINGLE);

    writing(["above", "below"], () => kernels.beamform(...inputs, at.above, at.below));
    const quadsFrom = (first: number) =>
      indices(4 * quadCount).flatMap((n) => quadAt(beams.slice(first, first + 4), n));
    expectClose(arrays.above, quadsFrom(angleCount / 2), SINGLE);
    expectClose(arrays.below, quadsFrom(angleCount / 2 - 4), SINGLE);
  });

  test.each([false, true])("matchedFilter (with weights and means: %s)", (isFull) => {
    const { kernels, arrays, at, writing, random, beams, inputs, plan } = searchRig();
    const weights = beams.map(() =>
      indices(dopplerCount).map(() => (isFull ? random.uniform() : 1)),
    );
    if (isFull) arrays.weights.set(toImage(weights, NaN));
    writing(["scratch", "image", "maxima", ...(isFull ? (["means"] as const) : [])], () =>
      // prettier-ignore
      kernels.matchedFilter(...inputs, angleCount, ...plan, dopplerCount, isFull ? at.weights : 0,
        at.scratch, at.image, at.maxima, isFull ? at.means : 0),
    );
    const image = beams.map((z, angle) => {
      const powers = twin.dopplerPowers(z, 2 * length);
      return weights[angle].map((weight, k) => weight * powers[k + 2]);
    });
    const isSpare = (i: number) => (i >> 2) % (dopplerCount + 1) === dopplerCount;
    expectClose(
      arrays.image.map((value, i) => (isSpare(i) ? 0 : value)),
      toImage(image, 0),
      SINGLE,
    );
    expectClose(
      arrays.maxima,
      image.map((row) => Math.max(...row)),
      SINGLE,
    );
    if (isFull) expectClose(arrays.means, beams.map(energy), SINGLE);
  });
});

describe.each(SHAPES)("the planar search's kernels on %j", ({ tx, rx, chirps }) => {
  const [quadCount, rxQuads, { length }] = [
    Math.ceil(chirps / 4),
    Math.ceil(rx / 4),
    planDoppler(chirps),
  ];
  const spectrumLength = 8 * tx * rxQuads;
  const indexOf = (m: number, r: number) => 8 * (m * rxQuads + (r >> 2)) + (r & 3);
  const everyChannel = indices(tx).flatMap((m) => indices(rx).map((r) => [m, r]));

  test("weighReceivers, channelSpectra and receiverProducts", () => {
    const { kernels, arrays, at, writing, plan } = dopplerRig(
      chirps,
      (bin) => (bin * spectrumLength) / 4,
      {
        bin: f32(8 * quadCount * rx),
        middle: f64(2 * rx),
        samples: f32(32 * quadCount * rxQuads),
        code: f32(8 * quadCount * tx),
        scratch: f32(16 * length),
        spectra: f32(2 * length * spectrumLength),
        products: f32(8 * rx * rxQuads),
      },
    );
    const random = new Random(chirps);
    const [bin, code] = [noise(random, rx, chirps), noise(random, tx, 4 * quadCount)];
    const middle = indices(rx).map(() => random.gaussian());
    arrays.bin.set(toPacks(twin.rowsOf(bin), 4));
    arrays.middle.set(interleave(middle));
    arrays.code.set(interleave(indices(code.re.length).map((i) => elementAt(code, i))));
    writing(["samples"], () =>
      kernels.weighReceivers(at.bin, at.middle, rx, quadCount, 0.3, at.samples),
    );
    writing(["scratch", "spectra"], () =>
      kernels.channelSpectra(
        at.samples,
        at.code,
        tx,
        rxQuads,
        quadCount,
        ...plan,
        at.scratch,
        at.spectra,
      ),
    );
    const weighted = twin.steerToMiddle(bin, middle, 0.3);
    for (const [m, r] of everyChannel) {
      const coded = modulate(rowOf(weighted, r), (n) => elementAt(rowOf(code, m), n));
      const places = indices(2 * length).map((k) => k * spectrumLength + indexOf(m, r));
      const spectrum = places.flatMap((i) => [arrays.spectra[i], arrays.spectra[i + 4]]);
      expectClose(spectrum, interleave(twin.dopplerSpectrum(coded, 2 * length)), SINGLE);
    }
    writing(["products"], () => kernels.receiverProducts(at.samples, rx, quadCount, at.products));
    const couples = indices(rx).flatMap((s) => indices(s + 1).map((r) => [r, s]));
    expectClose(
      couples.flatMap(([r, s]) => [0, 4].map((part) => arrays.products[indexOf(r, s) + part])),
      interleave(couples.map(([r, s]) => dot(rowOf(weighted, r), rowOf(weighted, s)))),
      SINGLE,
    );
  });

  test("beamImage is exact above its floor and stays under it elsewhere, and elevationProfile", () => {
    const [uCount, vCount, count] = [16, 5, 3];
    const random = new Random(chirps);
    const heights = [0.3, -1.1, 2].slice(0, tx * rx);
    const channels = everyChannel
      .map(([m, r], i) => ({
        at: indexOf(m, r),
        y: random.uniform(-2, 2),
        row: i % heights.length,
      }))
      .sort((a, b) => a.row - b.row);
    const { kernels, arrays, at, writing } = guarded(createSearchWorkspace, {
      channels: i32(channels.length),
      rowSizes: i32(heights.length),
      steering: f32(uCount * channels.length),
      phases: f32(2 * vCount * heights.length),
      weights: f32(uCount * (1 + vCount)),
      rows: f32(16 * heights.length),
      spectra: f32(count * spectrumLength),
      gains: f32(count),
      image: f32(uCount * (count + 1)),
      maxima: f32(uCount),
      profile: f32(4 * vCount),
    });
    const [deltaOf, vOf] = [
      (i: number) => 0.07 * (i - (uCount - 1) / 2),
      (j: number) => 0.3 * j - 0.6,
    ];
    const weights = indices(uCount).map(() => indices(vCount).map(() => random.uniform(0.5, 1)));
    const gains = indices(count).map(() => random.uniform(0.5, 1));
    const beams = indices(count).map((k) => {
      const values = channels.map((each) => ({
        ...each,
        z: heights[each.row],
        value: random.gaussian(),
      }));
      for (const { at, value } of values) {
        arrays.spectra[k * spectrumLength + at] = value.re;
        arrays.spectra[k * spectrumLength + at + 4] = value.im;
      }
      return weights.map((column, i) =>
        column.map((w, j) => w * twin.beamPower(values, deltaOf(i), vOf(j))),
      );
    });
    const steering = indices(uCount).map((i) =>
      twin.vectorFrom(channels.length, (c) => phasor(TWO_PI * channels[c].y * deltaOf(i))),
    );
    arrays.steering.set(
      [8, 12].flatMap((first) =>
        channels.flatMap((_, c) => quadAt(steering.slice(first, first + 4), c)),
      ),
    );
    arrays.channels.set(channels.map((each) => 4 * each.at));
    arrays.rowSizes.set(
      heights.map((_, row) => channels.filter((each) => each.row === row).length),
    );
    arrays.phases.set(
      indices(vCount).flatMap((j) => interleave(heights.map((z) => phasor(TWO_PI * z * vOf(j))))),
    );
    const runs = weights.map((column) => [Math.max(...column), ...column]);
    arrays.weights.set(
      indices(uCount / 4).flatMap((quad) =>
        indices(1 + vCount).flatMap((j) => indices(4).map((lane) => runs[4 * quad + lane][j])),
      ),
    );
    arrays.gains.set(gains);
    kernels.setBeamShape(channels.length, heights.length, uCount, vCount);
    kernels.setBeamTables(at.channels, at.rowSizes, at.steering, at.phases, at.weights, at.rows);

    const expected = indices(uCount).map((i) =>
      gains.map((gain, k) => gain * Math.max(...beams[k][i])),
    );
    const highest = Math.max(...expected.flat());
    for (const floor of [0, highest / 2, 10 * highest]) {
      writing(["rows", "image", "maxima"], () =>
        kernels.beamImage(
          at.spectra,
          4 * spectrumLength,
          count,
          at.gains,
          floor,
          at.image,
          at.maxima,
        ),
      );
      const image = expected.map((row, i) =>
        row.map((_, k) => arrays.image[4 * ((i >> 2) * (count + 1) + k) + (i & 3)]),
      );
      const aboveFloor = (values: number[][]) =>
        values.flat().map((value) => Math.max(value, floor));
      expectClose(aboveFloor(image), aboveFloor(expected), SINGLE);
      expect([...arrays.maxima]).toEqual(image.map((row) => Math.max(...row)));
    }
    for (const quad of indices(uCount / 4)) {
      writing(["rows", "profile"], () => kernels.elevationProfile(at.spectra, quad, at.profile));
      const profile = indices(vCount).flatMap((j) =>
        indices(4).map((lane) => beams[0][4 * quad + lane][j]),
      );
      expectClose(arrays.profile, profile, SINGLE);
    }
  });
});

describe.each([
  { rx: 1, chirps: 5, period: 2, dopplerCount: 1, points: 4 },
  { rx: 5, chirps: 15, period: 3, dopplerCount: 7, points: 12 },
  { rx: 8, chirps: 33, period: 4, dopplerCount: 12, points: 32 },
])("the lattice search's kernels on %j", ({ rx, chirps, period, dopplerCount, points }) => {
  const [rxQuads, dopplerQuads, quadCount] = [rx, dopplerCount, chirps].map((count) =>
    Math.ceil(count / 4),
  );
  const spectrumLength = 8 * period * rxQuads;
  const indexOf = (f: number, q: number, r: number) =>
    f * spectrumLength + 8 * (q * rxQuads + (r >> 2)) + (r & 3);

  test("slotSpectra", () => {
    const { length } = planDoppler(Math.ceil(chirps / period));
    const { kernels, arrays, at, writing, plan } = dopplerRig(
      length,
      (bin) => (bin * spectrumLength) / 4,
      {
        samples: f32(32 * quadCount * rxQuads),
        weights: f32(chirps),
        scratch: f32(16 * length),
        spectra: f32(2 * length * spectrumLength),
      },
    );
    const random = new Random(chirps);
    const rows = twin.rowsOf(noise(random, 4 * rxQuads, chirps));
    arrays.weights.set(indices(chirps).map(() => random.uniform()));
    arrays.samples.set(
      indices(rxQuads).flatMap((quad) =>
        indices(4 * quadCount).flatMap((n) => quadAt(rows.slice(4 * quad, 4 * quad + 4), n)),
      ),
    );
    writing(["scratch", "spectra"], () =>
      kernels.slotSpectra(
        at.samples,
        at.weights,
        period,
        chirps,
        rxQuads,
        ...plan,
        at.scratch,
        at.spectra,
      ),
    );
    for (const [q, r] of indices(period).flatMap((q) => indices(rx).map((r) => [q, r]))) {
      const repeats = twin.vectorFrom(Math.ceil((chirps - q) / period), (l) =>
        scale(elementAt(rows[r], period * l + q), arrays.weights[period * l + q]),
      );
      const spectrum = indices(2 * length).flatMap((f) =>
        [0, 4].map((part) => arrays.spectra[indexOf(f, q, r) + part]),
      );
      expectClose(spectrum, interleave(twin.dopplerSpectrum(repeats, 2 * length)), SINGLE);
    }
  });

  test.each([[[3]], [[2, 1]]])(
    "latticeImage, latticeRows and latticeProfile, with rows of %j terms",
    (rowSizes) => {
      const [rowCount, vCount] = [rowSizes.length, rowSizes.length > 1 ? 3 : 1];
      const [angleCount, termCount, spectrumCount] = [2 * points, 3, 5];
      const { kernels, arrays, at, writing, plan } = dopplerRig(
        points,
        (bin) => 2 * rowCount * bin,
        {
          spectra: f32(spectrumCount * spectrumLength),
          terms: i32(2 * termCount),
          receivers: i32(4 * rxQuads),
          dopplers: i32(4 * dopplerQuads),
          factors: f32(8 * dopplerQuads * termCount),
          rowSizes: i32(rowCount),
          rows: f32(8 * angleCount * rowCount),
          phases: f32(2 * vCount * rowCount),
          weights: f32(4 * angleCount * (1 + vCount)),
          profile: f32(4 * vCount),
          scratch: f32(16 * points),
          image: f32(angleCount * (dopplerCount + 1)),
          maxima: f32(angleCount),
        },
      );
      const random = new Random(chirps);
      const below = (count: number) => Math.floor(random.uniform(0, count));
      const terms = indices(termCount).map(() => ({ q: below(period), point: below(points / 2) }));
      const receivers = indices(rx).map(() => below(points / 2));
      const dopplers = indices(dopplerCount).map(() => below(spectrumCount));
      const factors = twin.rowsOf(noise(random, 4 * dopplerQuads, termCount));
      arrays.spectra.set(
        arrays.spectra.map((_, i) =>
          4 * ((i >> 3) % rxQuads) + (i & 3) < rx ? random.uniform(-1, 1) : 0,
        ),
      );
      arrays.terms.set(terms.flatMap(({ q, point }) => [32 * rxQuads * q, 32 * point]));
      arrays.receivers.fill(0).set(receivers.map((point) => 32 * point));
      arrays.dopplers.fill(0).set(dopplers.map((f) => 4 * spectrumLength * f));
      arrays.factors.set(
        indices(dopplerQuads).flatMap((quad) =>
          terms.flatMap((_, t) => quadAt(factors.slice(4 * quad, 4 * quad + 4), t)),
        ),
      );
      const weights = indices(angleCount).map(() =>
        indices(vCount).map(() => random.uniform(0.5, 1)),
      );
      const phases = indices(vCount).map(() =>
        rowSizes.map(() => phasor(random.uniform(0, TWO_PI))),
      );
      arrays.weights.set(
        weights.flatMap((column) => [Math.max(...column), ...column].flatMap((w) => [w, w, w, w])),
      );
      arrays.phases.set(interleave(phases.flat()));
      arrays.rowSizes.set(rowSizes);
      kernels.setBeamShape(0, rowCount, angleCount, vCount);
      kernels.setBeamTables(0, at.rowSizes, 0, at.phases, at.weights, at.rows);
      kernels.setLattice(
        at.terms,
        termCount,
        at.receivers,
        rxQuads,
        at.dopplers,
        dopplerCount,
        at.factors,
      );
      writing(["scratch", "rows", "image", "maxima"], () =>
        kernels.latticeImage(at.spectra, ...plan, at.scratch, 0, at.image, at.maxima),
      );

      const beamsAt = (i: number, k: number) =>
        phases.map((byRow, j) => {
          const channels = terms.flatMap(({ q, point }, t) =>
            receivers.map((offset, r) => {
              const from = indexOf(dopplers[k], q, r);
              const value = { re: arrays.spectra[from], im: arrays.spectra[from + 4] };
              const turn = phasor((-TWO_PI * i * (point + offset)) / angleCount);
              return [elementAt(factors[k], t), turn, byRow[t < rowSizes[0] ? 0 : 1]].reduce(
                multiply,
                value,
              );
            }),
          );
          return weights[i][j] * power(twin.total(channels));
        });
      const image = indices(angleCount).map((i) =>
        dopplers.map((_, k) => Math.max(...beamsAt(i, k))),
      );
      const isSpare = (i: number) => (i >> 2) % (dopplerCount + 1) === dopplerCount;
      expectClose(
        arrays.image.map((value, i) => (isSpare(i) ? 0 : value)),
        toImage(image, 0),
        SINGLE,
      );
      expectClose(
        arrays.maxima,
        image.map((row) => Math.max(...row)),
        SINGLE,
      );

      if (rowCount === 1) return;
      const last = dopplerCount - 1;
      writing(["scratch", "rows"], () =>
        kernels.latticeRows(at.spectra, last & ~3, ...plan, at.scratch),
      );
      writing(["profile"], () => kernels.latticeProfile(5, at.profile));
      expectClose(
        indices(vCount).map((j) => arrays.profile[4 * j + (last & 3)]),
        beamsAt(5, last),
        SINGLE,
      );
    },
  );
});

describe("peaks", () => {
  /** The spare slots hold more than any peak, and are no part of the image. */
  function peakRig(image: number[][], floors: number[], capacity: number) {
    const [angleCount, dopplerCount] = [image.length, image[0].length];
    const rig = guarded(createSearchWorkspace, {
      image: f32(angleCount * (dopplerCount + 1)),
      weights: f32(4 * dopplerCount),
      maxima: f32(angleCount),
      floors: f32(angleCount),
      peaks: f32(4 * (capacity + 1)),
    });
    const { kernels, arrays, at, writing } = rig;
    arrays.image.set(toImage(image, 99));
    arrays.maxima.set(image.map((row) => Math.max(...row)));
    arrays.floors.set(floors);
    const collect = (floor: number) => {
      const count = writing(["peaks"], () =>
        // prettier-ignore
        kernels.collectPeaks(at.image, at.maxima, at.floors, angleCount, dopplerCount, floor,
          capacity, at.peaks),
      );
      return indices(count).map((i) => [...arrays.peaks.subarray(4 * i, 4 * i + 3)]);
    };
    return { ...rig, collect };
  }
  const randomImage = (random: Random, angleCount: number, dopplerCount: number) =>
    indices(angleCount).map(() => indices(dopplerCount).map(() => Math.fround(random.uniform())));

  test.each([1, 2, 7, 8])("weightedMaxima over %i Doppler shifts", (dopplerCount) => {
    const random = new Random(dopplerCount);
    const [image, weights] = [0, 1].map(() => randomImage(random, 4, dopplerCount));
    const { kernels, arrays, at, writing } = peakRig(image, [], 0);
    arrays.maxima.fill(NaN);
    writing(["maxima"], () => kernels.weightedMaxima(at.image, dopplerCount, 0, at.maxima));
    expect([...arrays.maxima]).toEqual(image.map((row) => Math.max(...row)));

    arrays.weights.set(toImage(weights, 0).slice(0, -4));
    writing(["image", "maxima"], () =>
      kernels.weightedMaxima(at.image, dopplerCount, at.weights, at.maxima),
    );
    const weighted = image.map((row, i) =>
      row.map((value, k) => Math.fround(value * weights[i][k])),
    );
    expect([...arrays.image]).toEqual(toImage(weighted, 99));
    expect([...arrays.maxima]).toEqual(weighted.map((row) => Math.max(...row)));
  });

  test.each([
    { dopplerCount: 1, capacity: 24, floor: 0 },
    { dopplerCount: 13, capacity: 99, floor: 0 },
    { dopplerCount: 13, capacity: 99, floor: 0.9 },
    { dopplerCount: 16, capacity: 5, floor: 0 },
    { dopplerCount: 16, capacity: 1, floor: 0 },
  ])("collectPeaks with %j", ({ dopplerCount, capacity, floor }) => {
    const image = randomImage(new Random(dopplerCount), 16, dopplerCount);
    const floors = indices(16).map((angle) => [0, 0.95, 0][angle % 3]);
    const all = twin.peaks(
      image,
      floors.map((each) => Math.max(each, floor)),
    );
    const found = peakRig(image, floors, capacity).collect(floor);
    expect(all.length).toBeGreaterThan(1);
    expect(found.map(([value]) => value)).toEqual(all.slice(0, capacity).map(([value]) => value));
    expectClose(found.flat(), all.slice(0, capacity).flat(), SINGLE);
  });

  test("a plateau is one peak, and a peak must pass its floor", () => {
    const image = indices(4).map((i) =>
      [1, 0, 5, 5, 0, 0, 3].map((value) => (i === 1 ? value : 0)),
    );
    const { collect } = peakRig(image, [0, 0, 0, 0], 3);
    expect(collect(0)).toEqual([
      [5, 1, 2.5],
      [3, 1, 6],
      [1, 1, 0],
    ]);
    expect(collect(3)).toEqual([[5, 1, 2.5]]);
    expect(collect(5)).toEqual([]);
  });
});
