/**
 * Checks a Delta implementation against stored tables, writer scenarios or another one.
 * @module deltalog/conformance
 */

export type { AdapterOptions } from "./adapter-process.js";
export { openEngine } from "./engines.js";
export type { AdapterReply, AdapterRequest, ConformanceEngine } from "./protocol.js";
export { type RandomConformanceOptions, runRandomConformance } from "./random/index.js";
export { formatReport, type ReportFormat } from "./report.js";
export {
  type CaseResult,
  type CaseStatus,
  type ConformanceOptions,
  type ConformanceReport,
  runConformance,
} from "./run.js";
