// The one Spark setting that a warehouse has.

import { UsageError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import type { PartitionOverwriteMode, WriteOptions } from "../operations/write/options.js";

export const OVERWRITE_MODE = "spark.sql.sources.partitionOverwriteMode";
const VARIABLE = "DELTALOG_PARTITION_OVERWRITE_MODE";
const MODES = ["static", "dynamic"] as const;

/** In any case, as Spark takes it. `origin` names where the value came from. */
export function parseOverwriteMode(value: unknown, origin: string): PartitionOverwriteMode {
  const mode = MODES.find((known) => typeof value === "string" && known === value.toLowerCase());
  if (mode) return mode;
  throw new UsageError(
    "DELTA_ILLEGAL_OPTION",
    `${origin} cannot be "${String(value)}". ${suggest(String(value), MODES)}`,
  );
}

/** The write option from the environment. An empty variable gives an explicit undefined, which a write warns of. */
export function overwriteModeIn(
  environment: Readonly<Record<string, string | undefined>>,
): Pick<WriteOptions, "partitionOverwriteMode"> {
  const value = environment[VARIABLE];
  if (value === undefined) return {};
  return { partitionOverwriteMode: value === "" ? undefined : parseOverwriteMode(value, VARIABLE) };
}

/**
 * Settings under Spark's names. An unknown key is an error, since a misspelt one would leave overwrites static.
 * @example
 * const key = "spark.sql.sources.partitionOverwriteMode";
 * warehouse.conf.set(key, "dynamic");
 * await warehouse.write(rows).mode("overwrite").insertInto("shop.sales");
 * console.log(warehouse.conf.get(key)); // => dynamic
 * warehouse.conf.unset(key);
 */
export class WarehouseConf {
  #mode: PartitionOverwriteMode | undefined;

  /** Sets spark.sql.sources.partitionOverwriteMode, the only key, to "static" or "dynamic". */
  set(key: string, value: string): void {
    this.#mode = parseOverwriteMode(value, checked(key));
  }

  /** Goes back to the default. */
  unset(key: string): void {
    checked(key);
    this.#mode = undefined;
  }

  /** The value in force: the one set, else the environment's DELTALOG_PARTITION_OVERWRITE_MODE, else "static". */
  get(key: string): string {
    checked(key);
    return this.writeDefaults.partitionOverwriteMode ?? "static";
  }

  /** @internal */
  get writeDefaults(): Pick<WriteOptions, "partitionOverwriteMode"> {
    // A browser has no process.
    const host: { process?: { env: Record<string, string | undefined> } } = globalThis;
    return this.#mode ? { partitionOverwriteMode: this.#mode } : overwriteModeIn(host.process?.env ?? {});
  }
}

function checked(key: string): string {
  if (key === OVERWRITE_MODE) return key;
  throw new UsageError("UNKNOWN_OPTION", `Unknown setting "${key}". ${suggest(String(key), [OVERWRITE_MODE])}`);
}
