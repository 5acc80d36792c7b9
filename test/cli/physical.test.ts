import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectPath, runCli, scratchFolder } from "../support/cli.js";

const scene = { points: [{ rangeM: 6, azimuthDeg: -20, rangeRateMps: 1, snrDb: 30 }] };
const board = ["--ti-cfg", projectPath("examples/xwr1843.cfg"), "--board", "xWR1843BOOST"];

test("a physical scene goes through a TI board's capture to its score", async () => {
  const cwd = scratchFolder({ "scene.json": scene });
  const run = (line: string, more: string[] = []) => runCli([...line.split(" "), ...more], { cwd });
  const files = "-o adc.bin --truth truth.json --frame-count 2 --frame-period-s 0.5";
  await run(`simulate scene.json --physical ${files}`, board);
  const { frames } = JSON.parse(readFileSync(join(cwd, "truth.json"), "utf8"));
  expect(frames[1].scatterers[0].rangeM).toBeCloseTo(6.5, 12);

  await run("estimate adc.bin -o results.json", board);
  const scored = await run("score results.json --truth truth.json --format json --max-crb-ratio 2");
  expect(JSON.parse(scored.stdout)).toMatchObject({ detections: 2, ghosts: 0, repeats: 0 });
  expect(scored).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/nothing to measure/),
  });
});

test("a physical scene without --physical names the flag", async () => {
  const cwd = scratchFolder({ "scene.json": scene });
  const { exitCode, stderr } = await runCli(["simulate", "scene.json", ...board], { cwd });
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(/need --physical/)]);
});
