// A scan whose planning, batches and count are published on the tracing channel `deltalog:operation`.

import { traceItems, traceOperation } from "../../common/telemetry.js";
import type { ScanPlan } from "./scan.js";

/** `url` is the table's. */
export async function tracedPlan(url: string, prepare: () => Promise<ScanPlan>): Promise<ScanPlan> {
  const plan = await traceOperation("planScan", url, prepare);
  const count = plan.count?.bind(plan);
  return {
    ...plan,
    batches: (...args) => traceItems("operation", { name: "scan", url }, () => plan.batches(...args)),
    count: count && ((): Promise<number> => traceOperation("count", url, count)),
  };
}
