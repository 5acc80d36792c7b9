export interface Summit {
  point: readonly number[];
  height: number;
}

/**
 * The top of the peak next to a grid point, by compass search. It needs no derivative, and stops
 * at a border that `heightAt` marks with −Infinity.
 * @param gridSteps The grid's step along each axis. The search halves them `halvings` times.
 */
export function climb(
  heightAt: (point: readonly number[]) => number,
  start: readonly number[],
  gridSteps: readonly number[],
  halvings: number,
): Summit {
  let best = { point: start, height: heightAt(start) };
  const stepAlong = (axis: number, step: number): boolean => {
    const point = best.point.with(axis, best.point[axis] + step);
    const height = heightAt(point);
    if (!(height > best.height)) return false;
    best = { point, height };
    return true;
  };
  for (let halving = 1; halving <= halvings; halving++) {
    for (let hasMoved = true; hasMoved;) {
      hasMoved = false;
      for (const [axis, gridStep] of gridSteps.entries()) {
        const step = gridStep / 2 ** halving;
        if (stepAlong(axis, step) || stepAlong(axis, -step)) hasMoved = true;
      }
    }
  }
  return best;
}
