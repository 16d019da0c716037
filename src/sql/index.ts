/**
 * SQL over any versions of any tables, on an embedded DuckDB.
 * @module deltalog/duckdb
 */

export { query, type QueryOptions, type QueryValue } from "./query.js";
