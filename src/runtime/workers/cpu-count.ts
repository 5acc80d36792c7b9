import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";

/**
 * The processors that this process can keep busy. Node.js 20 counts a container's host, so the
 * control group's quota is read here.
 * @param root Where /proc and /sys are found.
 */
export function usableCpuCount(root = "/", hostCount = availableParallelism()): number {
  const read = (...path: string[]): string => {
    try {
      return readFileSync(join(root, ...path), "utf8");
    } catch {
      return ""; // Not Linux, or not this version of control groups.
    }
  };
  const groups = /^0::(.*)$/m.exec(read("proc/self/cgroup"))?.[1].split("/") ?? [""];
  const quotas = [
    // Version 2: the process's group, and each group above it, may set a quota.
    ...groups.map((_, i) => read("sys/fs/cgroup", ...groups.slice(0, i + 1), "cpu.max").split(" ")),
    ["quota", "period"].map((name) => read(`sys/fs/cgroup/cpu/cpu.cfs_${name}_us`)),
  ];
  const counts = quotas.map(([quotaUs, periodUs]) => Number(quotaUs) / Number(periodUs));
  return Math.max(1, Math.floor(Math.min(hostCount, ...counts.filter((count) => count > 0))));
}
