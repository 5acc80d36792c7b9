// Two receivers that mirror each other about the array's centre have conjugate steering weights, so a
// search forms its beams from their sum and their difference, with half the products.

/** So little moves no phase that f32 can hold. */
const TOLERANCE_LAMBDA = 1e-9;

export interface ReceiverPair {
  receiver: number;
  /** From the array's centre. */
  offsetLambda: number;
  /** The receiver at the opposite offset, if there is one. */
  partner: number | undefined;
}

/** Each receiver is in one pair. */
export function pairReceivers(positionsLambda: readonly number[]): ReceiverPair[] {
  const centre = (Math.min(...positionsLambda) + Math.max(...positionsLambda)) / 2;
  const pairs: ReceiverPair[] = [];
  positionsLambda.forEach((position, receiver) => {
    const offsetLambda = position - centre;
    const mirror = pairs.find(
      (pair) =>
        pair.partner === undefined && Math.abs(pair.offsetLambda + offsetLambda) < TOLERANCE_LAMBDA,
    );
    if (mirror) mirror.partner = receiver;
    else pairs.push({ receiver, offsetLambda, partner: undefined });
  });
  return pairs;
}
