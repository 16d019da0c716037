// Translates the options of Spark's DataFrameWriter into write options.

import { UsageError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import { Sql } from "../expressions/sql-tag.js";
import type { WriteMode, WriteOptions } from "../operations/write/options.js";
import { COMPRESSIONS } from "../parquet/writing/compressions.js";
import { parseOverwriteMode } from "./conf.js";

export type OptionValue = string | number | bigint | boolean | Sql;

/** What `.option()` calls have said so far. */
export interface WriterSettings extends Pick<
  WriteOptions,
  | "partitionOverwriteMode"
  | "replaceWhere"
  | "allowDroppingPartitions"
  | "userMetadata"
  | "compression"
  | "properties"
  | "dryRun"
> {
  readonly mergeSchema?: boolean;
  readonly overwriteSchema?: boolean;
  readonly txnAppId?: string;
  readonly txnVersion?: bigint;
}

const READERS: Readonly<Record<string, (value: OptionValue, key: string) => WriterSettings>> = {
  partitionOverwriteMode: (value, key) => ({ partitionOverwriteMode: parseOverwriteMode(value, key) }),
  replaceWhere: (value) => ({ replaceWhere: value instanceof Sql ? value : String(value) }),
  allowDroppingPartitions: (value, key) => ({ allowDroppingPartitions: flag(value, key) }),
  mergeSchema: (value, key) => ({ mergeSchema: flag(value, key) }),
  overwriteSchema: (value, key) => ({ overwriteSchema: flag(value, key) }),
  txnAppId: (value) => ({ txnAppId: String(value) }),
  txnVersion: (value, key) => ({ txnVersion: whole(value, key) }),
  userMetadata: (value) => ({ userMetadata: String(value) }),
  compression: (value, key) => ({
    compression: optionChoice(String(value).replace(/^uncompressed$/i, "none"), key, COMPRESSIONS),
  }),
  dryRun: (value, key) => ({ dryRun: flag(value, key) }),
};

/** Keys match in any case, as in Spark. One that starts with "delta." or "deltalog." is a property of a new table. */
export function withOption(options: WriterSettings, key: string, value: OptionValue): WriterSettings {
  if (!(value instanceof Sql) && !["string", "number", "bigint", "boolean"].includes(typeof value)) {
    throw new UsageError("DELTA_ILLEGAL_OPTION", `Option ${key} needs a value: text, a number or a boolean.`);
  }
  if (/^delta(?:log)?\./i.test(key)) return { ...options, properties: { ...options.properties, [key]: String(value) } };
  const names = Object.keys(READERS);
  const name = names.find((known) => known.toLowerCase() === String(key).toLowerCase());
  if (name !== undefined) return { ...options, ...READERS[name](value, name) };
  throw new UsageError(
    "UNKNOWN_OPTION",
    `Unknown option "${key}". ${suggest(String(key).replace(/^.*\./, ""), names)}`,
  );
}

export function toWriteOptions(options: WriterSettings, mode: WriteMode): WriteOptions {
  const { mergeSchema, overwriteSchema, txnAppId, txnVersion, ...same } = options;
  if ((txnAppId === undefined) !== (txnVersion === undefined)) {
    throw new UsageError(
      "DELTA_INVALID_IDEMPOTENT_WRITES_OPTIONS",
      "The options txnAppId and txnVersion must come together.",
    );
  }
  const txn = txnAppId === undefined || txnVersion === undefined ? undefined : { appId: txnAppId, version: txnVersion };
  // As in Spark, overwriteSchema has no effect on a write that keeps rows, and mergeSchema then still has.
  const replacesSchema = overwriteSchema && mode === "overwrite" && same.replaceWhere === undefined;
  return { ...same, mode, txn, schemaMode: replacesSchema ? "overwrite" : mergeSchema ? "merge" : undefined };
}

export function optionChoice<T extends string>(value: OptionValue, key: string, values: readonly T[]): T {
  const found = values.find((known) => known === String(value).toLowerCase());
  if (found !== undefined) return found;
  throw new UsageError(
    "DELTA_ILLEGAL_OPTION",
    `${key} cannot be "${String(value)}". ${suggest(String(value), values)}`,
  );
}

function flag(value: OptionValue, key: string): boolean {
  return optionChoice(value, key, ["true", "false"]) === "true";
}

function whole(value: OptionValue, key: string): bigint {
  if (/^-?\d+$/.test(String(value))) return BigInt(String(value));
  throw new UsageError("DELTA_ILLEGAL_OPTION", `${key} must be a whole number, not "${String(value)}".`);
}
