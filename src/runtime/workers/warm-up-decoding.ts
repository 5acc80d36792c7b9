// Decoding calls many small functions once a frame, so it takes many frames to have them compiled.
import { encodeFrame } from "../../formats/frame-writer.js";
import { Random } from "../../math/random.js";
import { indices } from "../../math/scalar.js";
import { createRadar } from "../../radar/radar.js";
import { createExtremes } from "../../signal/scan.js";
import { packRadar } from "./packed-radar.js";
import { decode } from "./tasks/decoding.js";

const ROUNDS = 40;
const [RX_COUNT, CHIRP_COUNT, SAMPLE_COUNT] = [4, 64, 128];

/** Whole counts of noise, under a code and under TDM, by a thread alone and as one of a team. */
export async function warmUpDecoding(): Promise<void> {
  const random = new Random(0);
  const shape = { rxCount: RX_COUNT, chirpCount: CHIRP_COUNT, sampleCount: SAMPLE_COUNT };
  const samples = new Float32Array(2 * RX_COUNT * CHIRP_COUNT * SAMPLE_COUNT).map(() =>
    Math.round(random.uniform(-500, 500) + random.uniform(-500, 500)),
  );
  const orders = (["tdm", "random"] as const).map((family) => {
    const radar = createRadar({
      txPositionsLambda: [0, 2],
      rxPositionsLambda: indices(RX_COUNT).map((rx) => rx / 2),
      code: { family, chirps: CHIRP_COUNT },
      input: { axes: ["chirp", "rx", "sample"] },
    });
    const file = encodeFrame({ ...shape, isReal: false, samples }, radar);
    const [bytes, room] = [0, 1].map(() => new Uint8Array(new SharedArrayBuffer(file.length)));
    bytes.set(file);
    const source = { header: {}, bytes, isJson: false, isPart: false };
    return { radar: packRadar(radar), source, room, isHelper: false };
  });
  for (let round = 0; round < ROUNDS; round++) {
    const team = { counts: new Int32Array(2), extremes: createExtremes(shape) };
    // What crosses threads has other hidden classes, and code is optimized for those that it has met.
    await decode(structuredClone({ ...orders[0], team: undefined }));
    await decode(structuredClone({ ...orders[1], team }));
  }
}
