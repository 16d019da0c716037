// The adapter protocol: what the suite asks of an engine, and what it may answer.

import type { StructType } from "../../log/schema/types.js";

/** The forms in which an adapter can hand rows to its engine. It is asked only for those that its `hello` lists. */
export const INPUT_FORMS = ["arrow", "objects", "json", "csv", "parquet"] as const;
export type InputForm = (typeof INPUT_FORMS)[number];

/** One operation on the table in the folder `table`. docs/conformance.md lists each op and its fields. */
export interface AdapterRequest {
  /** What to do, such as "hello", "read" or "write". */
  readonly op: string;
  /** The path of the table's folder. "hello" has none. */
  readonly table?: string;
  /** The op's own arguments, such as `version` and `where` for "read". */
  readonly [field: string]: unknown;
}

/** Rows as JSON, each an array with a value for each field of the schema. */
export interface Rows {
  /** The columns of `rows`, as Delta's schema JSON. */
  readonly schema: StructType;
  /** Each is an array with a value for each field of `schema`, in its order. */
  readonly rows: readonly (readonly unknown[])[];
}

/** An engine's answer to one request. It has succeeded unless it holds `error` or `unsupported`. */
export interface AdapterReply extends Partial<Rows> {
  /** The engine tried, and refused or failed. */
  readonly error?: {
    /** Spark's name for the error, if the engine uses those names. */
    readonly code?: string | null;
    /** The engine's own words, for the report. */
    readonly message: string;
  };
  /** Why the engine has no way to try. */
  readonly unsupported?: string;
  /** The op's own results, such as `name` and `version` for "hello". */
  readonly [field: string]: unknown;
}

/**
 * A Delta implementation under test. `openEngine` makes one, and any object with these methods will do.
 * @example
 * const engine = openEngine("deltalog");
 * console.log((await engine.request({ op: "hello" })).name); // => deltalog
 * await engine.close();
 */
export interface ConformanceEngine {
  /** Rejects only if the engine crashed or broke the protocol. A refusal is a reply. */
  request(request: AdapterRequest): Promise<AdapterReply>;
  /** Ends the engine's process, if it has one. A run leaves this to whoever opened the engine. */
  close(): Promise<void>;
}
