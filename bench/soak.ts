// What a server must hold under hostile loads. Each gets a new server of two workers.
import { withServer } from "./built-server.js";
import { designs } from "./soak/designs.js";
import { fairness } from "./soak/fairness.js";
import { idleMemory } from "./soak/idle-memory.js";
import { overload } from "./soak/overload.js";

const LOADS = { overload, fairness, designs, "idle-memory": idleMemory };

/** @param only The name of one load. By default it runs them all. */
export async function run(only?: string): Promise<void> {
  const chosen = Object.entries(LOADS).filter(([name]) => name === (only ?? name));
  if (chosen.length === 0) {
    throw new Error(`There is no load "${only}". Choose from ${Object.keys(LOADS).join(", ")}.`);
  }
  for (const [, load] of chosen) await withServer(2, load);
}
