import { spawnSync } from "node:child_process";

/** A Python that has these modules: the one on PATH, or else the system's. */
export function findPython(...modules: string[]): string | undefined {
  return ["python3", "/usr/bin/python3"].find(
    (path) => spawnSync(path, ["-c", `import ${modules.join(", ")}`]).status === 0,
  );
}
