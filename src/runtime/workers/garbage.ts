// A thread that waits for its next task never collects, so each would hold on to the garbage of its
// heaviest task: some hundreds of MiB after a large JSON body or a compressed frame.
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** More than a stream of ordinary frames ever piles up, so those never pay for a collection. */
const MAX_GROWTH_BYTES = 48 * 2 ** 20;

let collect: (() => void) | undefined;
let lowestBytes = heldBytes();

/** Call it after each task. */
export function collectIfGrown(): void {
  const bytes = heldBytes();
  lowestBytes = Math.min(lowestBytes, bytes);
  if (bytes >= lowestBytes + MAX_GROWTH_BYTES) collectGarbage();
}

export function collectGarbage(): void {
  if (collect === undefined) {
    setFlagsFromString("--expose-gc"); // It shows in new contexts only.
    collect = runInNewContext("gc") as () => void;
  }
  collect();
  collect(); // A collection frees the buffers that the one before it found dead.
  lowestBytes = heldBytes();
}

function heldBytes(): number {
  const heap = getHeapStatistics();
  return heap.used_heap_size + heap.external_memory;
}
