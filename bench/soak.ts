// What a server must hold under hostile loads. Each gets a new server of two workers.
import { withServer } from "./built-server.js";
import { fairness } from "./soak/fairness.js";
import { idleMemory } from "./soak/idle-memory.js";
import { overload } from "./soak/overload.js";

export async function run(): Promise<void> {
  for (const load of [overload, fairness, idleMemory]) await withServer(2, load);
}
