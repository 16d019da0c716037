/**
 * Scans and writes in pieces, for a job runner to spread over processes and machines.
 * @module deltalog/tasks
 */

export type { WorkerOptions } from "./envelope.js";
export { readTask, type ScanTask, splitScan, type SplitOptions } from "./scan-tasks.js";
export {
  type CommitOptions,
  commitReceipts,
  planWrite,
  type PlanWriteOptions,
  type Receipt,
  stageFiles,
  type StageOptions,
  type WritePlan,
} from "./write-tasks.js";
