// Holds docs/paper.md to its stored figures, and those to what the code gives today.
import { readFileSync } from "node:fs";
import { decode } from "fast-png";
import { expect, test } from "vitest";
import * as experiments from "../../bench/paper/experiments.js";
import { fillPage, type Results } from "../../bench/paper/page.js";
import { reproduce, SEED } from "../../bench/paper/reproduce.js";
import { optimize, PUBLISHED_DESIGN, radarUnder } from "../../bench/paper/setup.js";
import { energy } from "../../src/math/complex.js";
import { toDb } from "../../src/math/scalar.js";
import { transmitFactor } from "../../src/radar/model.js";
import { projectPath } from "../support/cli.js";
import { sine } from "../support/scenes.js";

const page = readFileSync(projectPath("docs/paper.md"), "utf8");
const stored: Results = JSON.parse(readFileSync(projectPath("docs/figures/paper.json"), "utf8"));

/** An RMSE over n Gaussian errors has a relative standard error of 1/√(2n). This allows four. */
function expectAtBound({ rmse, bound }: experiments.ErrorPoint, trials: number) {
  for (const field of ["azimuthDeg", "dopplerRad"] as const) {
    expect(Math.abs(rmse![field] / bound[field] - 1), field).toBeLessThan(
      4 / Math.sqrt(2 * trials),
    );
  }
}

test("the page's tables are those of a full run", async () => {
  expect(page).toBe(await fillPage(page, stored));
  expect([stored.trials, stored.scenes.length]).toEqual([500, 20]);
});

test("the page quotes the dip of Zadoff-Chu's transmit gain toward the target of interest", () => {
  const gain = energy(transmitFactor(radarUnder("zadoff-chu"), sine(15))) / (10 * 64);
  expect(page).toContain(`dips by ${(-toDb(gain)).toFixed(1)} dB`);
});

test("in the full run, the error was at the bound wherever no trial missed the target", () => {
  const points = Object.values(stored.curves).flat();
  const clean = points.filter(({ missed }) => missed === 0);
  expect(clean.length).toBeGreaterThan(points.length / 2);
  for (const point of clean) expectAtBound(point, stored.trials);
});

const zadoffChu = radarUnder("zadoff-chu");

test.each([
  ["Zadoff-Chu", -10, () => zadoffChu],
  ["the optimized code", 10, () => optimize(zadoffChu, SEED, PUBLISHED_DESIGN).radar],
])("in fresh trials under %s at %i dB, the error is at the bound", (_name, snrDb, radarOf) => {
  const trials = 200;
  const setup = { radar: radarOf(), sceneSeed: SEED, snrDb, trials, firstSeed: 1 };
  const point = experiments.measureErrors(setup);
  expect(point.missed).toBe(0);
  expectAtBound(point, trials);
});

test("a short run draws the figures, and agrees with the full one where they overlap", async () => {
  const perform = async (name, input) => experiments[name](input);
  const files = await reproduce({ trials: 1, scenes: 1, page, perform });

  const fresh: Results = JSON.parse(files["figures/paper.json"]);
  const advice = "The page is out of date. Run `npm run paper`.";
  expect(fresh.counts, advice).toEqual(stored.counts);
  // A descent ends at a slightly different code when rounding differs between platforms.
  fresh.scenes[0].gains.forEach((gain, row) => {
    const { azimuthDb, dopplerDb } = stored.scenes[0].gains[row];
    expect(Math.abs(gain.azimuthDb - azimuthDb), advice).toBeLessThan(0.3);
    expect(Math.abs(gain.dopplerDb - dopplerDb), advice).toBeLessThan(0.3);
  });
  for (const [code, curve] of Object.entries(stored.curves)) {
    // The bounds are stored with seven digits, and only the optimized code comes from a descent.
    const toleranceDb = code === "Optimized" ? 0.3 : 1e-4;
    curve.forEach(({ snrDb, bound }, i) => {
      expect(fresh.curves[code][i].snrDb, advice).toBe(snrDb);
      for (const field of ["azimuthDeg", "dopplerRad"] as const) {
        const changeDb = 2 * toDb(fresh.curves[code][i].bound[field] / bound[field]);
        expect(Math.abs(changeDb), advice).toBeLessThan(toleranceDb);
      }
    });
  }
  for (const name of ["images", "code", "errors"] as const) {
    const path = `figures/paper-${name}.png` as const;
    const [drawn, kept] = [decode(files[path]), decode(readFileSync(projectPath(`docs/${path}`)))];
    expect([drawn.width, drawn.height]).toEqual([kept.width, kept.height]);
  }
});
