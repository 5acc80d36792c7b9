// The NumPy baselines of baselines/, in a Python process of their own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { RadarDescription } from "../src/contract/radar.js";
import { toNested } from "../src/math/complex.js";
import { createRadar } from "../src/radar/radar.js";
import { findPython } from "../test/support/python.js";

const MAIN = fileURLToPath(new URL("baselines/main.py", import.meta.url));

export type Method = "FFT chain" | "matched filter" | "published RELAX";

/** What both slowtime and a baseline say of a target. Metres need a radar with units. */
export interface Reported {
  rangeBin: number;
  azimuthDeg: number;
  dopplerRad: number;
  rangeM?: number;
  rangeRateMps?: number;
}

/** The times are those of one frame. */
export interface Timed<Target = Reported> {
  targets: Target[];
  wallMs: number;
  processorMs: number;
}

/**
 * Runs a method once, and again until `seconds` are over.
 * @param frame A .npy file: [chirp][rx][sample] for the FFT chain, and else [bin][rx][chirp].
 */
export type RunBaseline = (
  method: Method,
  radar: RadarDescription,
  frame: Uint8Array,
  seconds?: number,
) => Promise<Timed<Reported & { power: number }>>;

export async function withBaselines<Result>(use: (run: RunBaseline) => Promise<Result>) {
  const python = findPython("numpy", "scipy");
  if (python === undefined) {
    throw new Error(
      "The baselines need python3 with NumPy and SciPy. " +
        "Run `python3 -m pip install numpy scipy`, or on Debian `apt-get install python3-scipy`.",
    );
  }
  const child = spawn(python, [MAIN], { stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const replies = createInterface(child.stdout)[Symbol.asyncIterator]();
  child.stdin.on("error", () => {}); // If Python fails, the missing reply tells.
  try {
    return await use(async (method, radar, frame, seconds = 0) => {
      const code = toNested(createRadar(radar).code);
      const request = { method, radar, code, byteCount: frame.length, seconds };
      child.stdin.write(`${JSON.stringify(request)}\n`);
      child.stdin.write(frame);
      const { done, value } = await replies.next();
      if (done) throw new Error(`The ${method} failed. Python's own message is above.`);
      return JSON.parse(value);
    });
  } finally {
    child.stdin.end();
    await exited;
  }
}
