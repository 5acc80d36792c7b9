import type { RadarDescription } from "../../src/contract/radar.js";

/** The fixed AWR1843BOOST that recorded the RADDet dataset's street, in 256 samples a chirp. */
export const STREET_RADAR = {
  txPositionsLambda: [0, 2],
  rxPositionsLambda: [0, 0.5, 1, 1.5],
  code: { family: "tdm", chirps: 128 },
  carrierHz: 77.564e9,
  chirpPeriodS: 36e-6,
  rangeBinM: 0.1952,
} satisfies RadarDescription;
