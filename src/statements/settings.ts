// What SET takes. A setting that would change a result is honoured or refused, and never passed over.

import { UsageError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import type { Properties } from "../../log/actions.js";
import { validateProperties } from "../../log/metadata/property-formats.js";
import { checkTimeZone } from "../../log/values/time-zone.js";
import { tokenize } from "../expressions/parser/tokens.js";
import type { ChangeOptions } from "../operations/change.js";
import type { PartitionOverwriteMode } from "../operations/write/options.js";
import { OVERWRITE_MODE, parseOverwriteMode, WarehouseConf } from "../warehouse/conf.js";
import { optionChoice, toWriteOptions, withOption } from "../warehouse/spark-options.js";

export const TIME_ZONE = "spark.sql.session.timeZone";
export const MAX_SORT_BYTES = "deltalog.maxSortBytes";
const DELTA = "spark.databricks.delta.";
const AUTO_MERGE = `${DELTA}schema.autoMerge.enabled`;
const RETENTION_CHECK = `${DELTA}retentionDurationCheck.enabled`;
const USER_METADATA = `${DELTA}commitInfo.userMetadata`;
const [TXN_APP, TXN_VERSION] = [`${DELTA}write.txnAppId`, `${DELTA}write.txnVersion`];
const PROPERTY_DEFAULTS = `${DELTA}properties.defaults.`;
const HIVE_DYNAMIC = /^(?:spark\.hadoop\.)?hive\.exec\.dynamic\.partition/;

const only =
  (...values: string[]) =>
  (value: string, key: string): unknown =>
    optionChoice(value, key, values);

function checkByteCount(value: string, key: string): void {
  if (/^[1-9]\d{0,14}$/.test(value)) return;
  throw new UsageError("INVALID_OPTION", `${key} must be a number of bytes, such as 4000000000, and not "${value}".`);
}

/** Each checks its value. */
const HONOURED: Readonly<Record<string, (value: string, key: string) => unknown>> = {
  [OVERWRITE_MODE]: parseOverwriteMode,
  [TIME_ZONE]: checkTimeZone,
  [MAX_SORT_BYTES]: checkByteCount,
  [AUTO_MERGE]: only("true", "false"),
  [RETENTION_CHECK]: only("true", "false"),
  [USER_METADATA]: String,
  [TXN_APP]: String,
  [TXN_VERSION]: (value) => withOption({}, "txnVersion", value),
  "spark.sql.ansi.enabled": only("true"),
  "spark.sql.caseSensitive": only("false"),
  "spark.sql.storeAssignmentPolicy": only("ansi"),
  "spark.sql.sources.default": only("delta"),
  "spark.sql.variable.substitute": only("true"),
  [`${DELTA}replaceWhere.constraintCheck.enabled`]: only("true"),
};

/** Settings of speed, memory and the size of files. */
const TUNING = new RegExp(
  "^(?:" +
    [
      String.raw`spark\.sql\.(?:shuffle|adaptive|autoBroadcast|broadcast|cbo|codegen|join|execution|files\.max|parquet\.(?:compression|vorder))`,
      String.raw`spark\.(?:executor|driver|default|shuffle|dynamicAllocation|memory|databricks\.(?:io|adaptive|optimizer))\.`,
      String.raw`spark\.(?:databricks|microsoft)\.delta\.(?:optimizeWrite|autoCompact|optimize\.|vacuum\.parallel|merge\.|formatCheck)`,
      String.raw`(?:spark\.hadoop\.)?(?:hive\.(?:exec\.(?:dynamic|max|parallel|compress|reducers)|execution|vectorized|merge|auto|optimize|cbo|stats|tez|cli)|mapred|tez\.)`,
    ].join("|") +
    ")",
);

/** A key outside Spark's and Hive's own is a variable. `value` is as written. */
export function checkSetting(key: string, value: string | undefined): void {
  if (/\n\s*(?:SET|USE|INSERT|CREATE|DROP|ALTER|DELETE|UPDATE|MERGE)\s/i.test(value ?? "")) {
    throw new UsageError(
      "PARSE_SYNTAX_ERROR",
      `The value of "${key}" runs on into the next statement. Put ";" after it.`,
    );
  }
  if (Object.hasOwn(HONOURED, key)) {
    if (value !== undefined) HONOURED[key](unquoted(value), key);
  } else if (key.startsWith(PROPERTY_DEFAULTS)) {
    if (value !== undefined) validateProperties({ [`delta.${key.slice(PROPERTY_DEFAULTS.length)}`]: unquoted(value) });
  } else if (!TUNING.test(key) && /^(?:spark|hive|delta|deltalog)\.|overwrite.?mode|\.sql\./i.test(key)) {
    throw new UsageError(
      "UNKNOWN_OPTION",
      `deltalog does not have the setting "${key}", and passing over it might change a result. ${suggest(key, Object.keys(HONOURED))}`,
    );
  }
}

function unquoted(value: string): string {
  if (!/^(['"]).*\1$/s.test(value)) return value;
  const tokens = tokenize(value);
  return tokens.length === 2 ? tokens[0].text : value;
}

/** The settings and variables of one session. The overwrite mode is kept in the warehouse's `conf`, as Spark's is. */
export class Settings {
  constructor(
    private readonly conf: WarehouseConf,
    /** As written. */
    readonly values = new Map<string, string>(),
  ) {}

  /** Changes to the copy reach neither the session nor the warehouse. */
  copy(): Settings {
    const conf = new WarehouseConf();
    const mode = this.conf.writeDefaults.partitionOverwriteMode;
    if (mode) conf.set(OVERWRITE_MODE, mode);
    return new Settings(conf, new Map(this.values));
  }

  set(key: string, value: string): void {
    if (key === OVERWRITE_MODE) this.conf.set(key, unquoted(value));
    this.values.set(key, value);
  }

  /** One setting, or all. */
  reset(key: string | undefined): void {
    if ((key ?? OVERWRITE_MODE) === OVERWRITE_MODE) this.conf.unset(OVERWRITE_MODE);
    if (key === undefined) this.values.clear();
    else this.values.delete(key);
  }

  get(key: string): string | undefined {
    const value = key === OVERWRITE_MODE ? this.conf.get(key) : this.values.get(key);
    return value === undefined ? undefined : unquoted(value);
  }

  /** Undefined if nobody has chosen one. */
  get overwriteMode(): PartitionOverwriteMode | undefined {
    return this.conf.writeDefaults.partitionOverwriteMode;
  }

  /** The script was written for Hive, where an overwrite keeps the partitions that it has no rows for. */
  get expectsHiveOverwrite(): boolean {
    return [...this.values.keys()].some((key) => HIVE_DYNAMIC.test(key));
  }

  get mergesSchemas(): boolean {
    return this.get(AUTO_MERGE)?.toLowerCase() === "true";
  }

  get checksRetention(): boolean {
    return this.get(RETENTION_CHECK)?.toLowerCase() !== "false";
  }

  get maxSortBytes(): number | undefined {
    const value = this.get(MAX_SORT_BYTES);
    return value === undefined ? undefined : Number(value);
  }

  get userMetadata(): string | undefined {
    return this.get(USER_METADATA);
  }

  /** For the statements that change rows. */
  get txn(): ChangeOptions["txn"] {
    const [txnAppId, version] = [this.get(TXN_APP), this.get(TXN_VERSION)];
    return toWriteOptions({ txnAppId, txnVersion: version === undefined ? undefined : BigInt(version) }, "append").txn;
  }

  /** For a new table. */
  get defaultProperties(): Properties {
    const keys = [...this.values.keys()].filter((key) => key.startsWith(PROPERTY_DEFAULTS));
    return Object.fromEntries(keys.map((key) => [`delta.${key.slice(PROPERTY_DEFAULTS.length)}`, this.get(key) ?? ""]));
  }
}
