import { elementAt, matrixFrom, rowOf } from "../../math/complex.js";
import type { Radar } from "../../radar/radar.js";
import { findArea, widthOf, type Area, type Span } from "../../radar/search-area.js";

/** The angles that the guards cover. */
export interface Coverage {
  /** The search area in u under a code of full rank, as designed codes are. */
  area: Area;
  /** The values of u searched, or one period of the transmit pattern where that is less. */
  gainSpan: Span;
}

export function findCoverage(radar: Radar): Coverage {
  const { txCount, txGains, settings } = radar;
  const isSent = (m: number): boolean => {
    const { re, im } = rowOf(radar.code, m);
    return re.some((value, n) => value !== 0 || im[n] !== 0);
  };
  // The shortest code of full rank: each transmitter alone, in turn.
  const inTurn = matrixFrom(txCount, txCount, (m, n) =>
    m === n && isSent(m) ? elementAt(txGains, m) : { re: 0, im: 0 },
  );
  const model = { ...radar, transmitted: inTurn };
  const area = findArea(model, settings.estimator);
  // With the receivers in one place, the period is that of the transmitters alone.
  const { uPeriod } = findArea(
    { ...model, rxPositionsLambda: radar.rxPositionsLambda.map(() => 0) },
    {},
  );
  return { area, gainSpan: uPeriod !== null && uPeriod <= widthOf(area.u) ? [0, uPeriod] : area.u };
}
