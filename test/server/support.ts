import { expect, onTestFinished } from "vitest";
import type { Target } from "../../src/contract/targets.js";
import { cubeToNpy } from "../../src/formats/npy-writer.js";
import type { Executor } from "../../src/runtime/workers/executor.js";
import { sliceBins } from "../../src/radar/cube.js";
import { createRadar, type Radar } from "../../src/radar/radar.js";
import { simulate } from "../../src/radar/simulate.js";
import { call, inject, openStream } from "../support/client.js";
import { sharedPool, startServer } from "../support/server.js";

export const BOARD = {
  txPositionsLambda: [0, 2, 4],
  rxPositionsLambda: [0, 0.5, 1, 1.5],
  code: { family: "random" as const, chirps: 32 },
};

export const SCENE = {
  targets: [
    { rangeBin: 1, azimuthDeg: -20, dopplerRad: 0.6, amplitude: { re: 1, im: 0 } },
    { rangeBin: 6, azimuthDeg: 12, dopplerRad: -1.1, amplitude: { re: 0, im: 0.5 } },
  ],
  noisePower: 1e-3,
  rangeBinCount: 8,
};

export const radar = createRadar(BOARD);
export const cube = simulate(radar, SCENE);
export const npy = cubeToNpy(cube);
export const npyOfBins = (start: number, end: number) => cubeToNpy(sliceBins(cube, start, end));
export const npyUnder = (coded: Radar, seed = 0) => cubeToNpy(simulate(coded, { ...SCENE, seed }));

/** The scene's targets and no others, each within five times its root bound. */
export function expectScene({ targets }: { targets: Target[] }) {
  expect(targets.map(({ rangeBin }) => rangeBin)).toEqual([1, 6]);
  SCENE.targets.forEach((truth, i) => {
    const found = targets[i];
    expect(Math.abs(found.azimuthDeg! - truth.azimuthDeg)).toBeLessThan(5 * found.azimuthStdDeg!);
    expect(Math.abs(found.dopplerRad - truth.dopplerRad)).toBeLessThan(5 * found.dopplerStdRad!);
  });
}

/** Holds back work, so that a test decides when the server is busy. */
export class Brake {
  /** How many calls wait at the brake. */
  waiting = 0;
  #held: Promise<void> | undefined;
  #release = () => {};

  apply() {
    this.#held = new Promise((resolve) => (this.#release = resolve));
  }

  release() {
    this.#held = undefined;
    this.#release();
  }

  async pass() {
    this.waiting++;
    await this.#held;
    this.waiting--;
  }
}

type StartOptions = Parameters<typeof startServer>[0] & {
  /** The description of the radar "a", or null for no radar. */
  radar?: object | null;
  /** Sends requests over sockets, where those are the point. Otherwise they are injected. */
  overSockets?: boolean;
};

/** The function that this returns starts a server, which has the radar "a" and ends with the test. */
export function useServers(workers = 1) {
  return async (options: StartOptions = {}) => {
    const pool = await sharedPool(workers);
    const brakes = { frames: new Brake(), designs: new Brake() };
    const executor: Executor = {
      concurrency: workers,
      // So every frame passes `fit`, and its brake.
      fitsHere: false,
      get idleThreads() {
        return pool.idleThreads;
      },
      prepareToShare: () => pool.prepareToShare(),
      isReady: () => pool.isReady(),
      fit: (...args) => brakes.frames.pass().then(() => pool.fit(...args)),
      async run(name, input, job) {
        const output = await pool.run(name, input, job);
        if (name === "propose") await brakes.designs.pass();
        return output;
      },
      close: async () => {},
    };
    const server = await startServer({ executor, ...options });
    const streams: Awaited<ReturnType<typeof openStream>>[] = [];
    onTestFinished(async () => {
      Object.values(brakes).forEach((brake) => brake.release());
      streams.forEach(({ socket }) => socket.terminate());
      await server.close();
    });
    const auth = options.token === undefined ? {} : { authorization: `Bearer ${options.token}` };
    const api = (method: string, path: string, body?: unknown, headers?: object) =>
      options.overSockets
        ? call(server.url + path, method, body, { ...auth, ...headers })
        : inject(server.app, path, method, body, { ...auth, ...headers });
    if (options.radar !== null) {
      expect((await api("PUT", "/v1/radars/a", options.radar ?? BOARD)).status).toBe(200);
    }
    return {
      ...server,
      pool,
      brakes,
      api,
      post: (query: string, body: unknown = npy) =>
        api("POST", `/v1/radars/a/frames${query}`, body),
      async stream(query = "", id = "a") {
        const stream = await openStream(`${server.url}/v1/radars/${id}/stream${query}`);
        streams.push(stream);
        return stream;
      },
      async metric(series: string) {
        const lines = (await api("GET", "/metrics")).bytes.toString().split("\n");
        return Number(lines.find((line) => line.startsWith(`${series} `))?.split(" ")[1]);
      },
    };
  };
}

/** Waits for a state, however slow the machine is. */
export const eventually = <Value>(read: () => Value | Promise<Value>) =>
  expect.poll(read, { timeout: 120_000, interval: 10 });
