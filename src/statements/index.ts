/**
 * Spark SQL statements on the tables of a warehouse.
 * @module deltalog/statements
 */

export type { StatementEffect } from "./run/context.js";
export { type ExecOptions, SqlSession, type StatementResult } from "./session.js";
