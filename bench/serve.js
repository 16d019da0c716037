// The deltalog side of processes.js.
import { monitorEventLoopDelay } from "node:perf_hooks";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { peakBytes } from "./peak.js";

/** A job gets the request, prepares what it needs, and passes the part to be measured to `timed`. */
export async function serve(jobs) {
  for await (const line of createInterface({ input: process.stdin })) {
    const request = JSON.parse(line);
    const measured = { pid: process.pid };
    const timed = async (work) => {
      globalThis.gc?.();
      // That collection goes on in the background for a while.
      await setTimeout(100);
      const delays = monitorEventLoopDelay({ resolution: 5 });
      delays.enable();
      await setTimeout(10);
      const cpuBefore = process.cpuUsage();
      // By the system's monotonic clock, which a profiler shares.
      const now = () => Number(process.hrtime.bigint()) / 1e9;
      measured.began = now();
      const value = await work();
      measured.seconds = now() - measured.began;
      const { user, system } = process.cpuUsage(cpuBefore);
      measured.cpuSeconds = (user + system) / 1e6;
      // One more turn of the loop records a stall at the very end.
      await setTimeout(10);
      delays.disable();
      Object.assign(measured, { stallMs: delays.max / 1e6, peakBytes: peakBytes() });
      return value;
    };
    const result = await jobs[request.job](request, timed);
    console.log(JSON.stringify({ ...measured, result }));
  }
}
