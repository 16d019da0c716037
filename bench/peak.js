import { readFileSync } from "node:fs";

/** This process's most memory so far. On Linux, maxRSS also counts what the parent held when it started this process. */
export function peakBytes() {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS * 1024;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]) * 1024;
}
