/**
 * Bronze, silver and gold tables, loaded as some JSON or YAML files declare.
 * @module deltalog/pipeline
 */

export type { RuleReport, TableReport } from "./report.js";
export { type PipelineOptions, runPipeline } from "./run.js";
export type { PipelineDialect } from "./spec.js";
