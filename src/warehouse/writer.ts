import { UnsupportedError, UsageError } from "../../common/errors.js";
import type { TableData } from "../columns/input.js";
import type { OpenOptions, TableLocation } from "../context.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import type { ChangeResult } from "../operations/change.js";
import type { WriteMode, WriteOptions } from "../operations/write/options.js";
import { writeDelta, type DeltaTable } from "../table.js";
import { byPosition } from "./by-position.js";
import type { WarehouseConf } from "./conf.js";
import { optionChoice, toWriteOptions, withOption, type WriterSettings } from "./spark-options.js";

/** What a writer needs of its warehouse. */
export interface WriterTarget {
  readonly conf: WarehouseConf;
  readonly openOptions: OpenOptions;
  table(name: string): Promise<DeltaTable>;
  writeNamed(name: string, data: TableData, options: WriteOptions): Promise<ChangeResult>;
}

/**
 * Spark's DataFrameWriter, for Delta tables. Nothing is written until `saveAsTable`, `save` or `insertInto`.
 * @example
 * await warehouse.write(rows).format("delta").partitionBy("day").saveAsTable("shop.refunds");
 * await warehouse
 *   .write(rows)
 *   .mode("overwrite")
 *   .option("partitionOverwriteMode", "dynamic")
 *   .byName()
 *   .insertInto("shop.sales");
 */
export class WarehouseWriter {
  readonly #target: WriterTarget;
  readonly #data: TableData;
  #mode: WriteMode = "error";
  #partitionBy: readonly string[] | undefined;
  #options: WriterSettings = {};
  #matching: "name" | "position" | undefined;

  /** @internal */
  constructor(target: WriterTarget, data: TableData) {
    this.#target = target;
    this.#data = data;
  }

  /** "error" (or "errorifexists", the default), "append", "overwrite" or "ignore", in any case. */
  mode(mode: string): this {
    const given = optionChoice(mode, "mode", ["error", "errorifexists", "default", "append", "overwrite", "ignore"]);
    this.#mode = given === "errorifexists" || given === "default" ? "error" : given;
    return this;
  }

  /** Only "delta". */
  format(format: string): this {
    if (String(format).toLowerCase() === "delta") return this;
    throw new UnsupportedError(
      "UNSUPPORTED_FORMAT",
      `deltalog writes only Delta tables, not "${format}". Leave format() out: Spark, Hive's Delta connector and Fabric all read Delta. ` +
        "To export a table as Parquet, CSV or JSON Lines, use deltalog read --format; to bring ORC files in, use the Spark engine.",
    );
  }

  /** The partition columns of a new table. */
  partitionBy(...columns: readonly (string | readonly string[])[]): this {
    this.#partitionBy = columns.flat();
    return this;
  }

  /** Sets an option under Spark's name, such as `replaceWhere` or `mergeSchema`. An unknown key is an error. */
  option(key: string, value: SqlExpression | number | bigint | boolean): this {
    this.#options = withOption(this.#options, key, value);
    return this;
  }

  /** Calls `option` for each entry. */
  options(options: Readonly<Record<string, SqlExpression | number | bigint | boolean>>): this {
    for (const [key, value] of Object.entries(options)) this.option(key, value);
    return this;
  }

  /** Makes `insertInto` match columns by name. */
  byName(): this {
    this.#matching = "name";
    return this;
  }

  /** Lets `insertInto` go by position even when the input has the table's names in another order. */
  byPosition(): this {
    this.#matching = "position";
    return this;
  }

  /** Writes to a named table by column name, creating it if there is none. */
  async saveAsTable(name: string): Promise<ChangeResult> {
    return this.#target.writeNamed(name, this.#data, this.#byNameOptions());
  }

  /** Writes to the table at a path or URL by column name, creating it if there is none. */
  async save(location: TableLocation): Promise<ChangeResult> {
    return writeDelta(location, this.#data, { ...this.#target.openOptions, ...this.#byNameOptions() });
  }

  /** Writes to a named table that exists, by column position. Any mode but "overwrite" appends. */
  async insertInto(name: string): Promise<ChangeResult> {
    if (this.#partitionBy) {
      throw new UsageError(
        "PARTITION_BY_NOT_ALLOWED_WITH_INSERT_INTO",
        "insertInto cannot be used with partitionBy: the table already has its partition columns, and insertInto never changes them. " +
          "Leave partitionBy out, or use saveAsTable.",
      );
    }
    if (this.#options.overwriteSchema) {
      throw new UsageError(
        "DELTA_ILLEGAL_OPTION",
        "insertInto keeps the table's schema. To overwrite it, use saveAsTable.",
      );
    }
    const options = this.#writeOptions(this.#mode === "overwrite" ? "overwrite" : "append");
    const data = this.#matching === "name" ? this.#data : byPosition(this.#data, this.#matching === "position");
    return (await this.#target.table(name)).write(data, options);
  }

  #byNameOptions(): WriteOptions {
    if (this.#matching !== "position") return { ...this.#writeOptions(this.#mode), partitionBy: this.#partitionBy };
    throw new UsageError(
      "DELTA_ILLEGAL_OPTION",
      "save and saveAsTable match columns by name. Only insertInto goes by position.",
    );
  }

  #writeOptions(mode: WriteMode): WriteOptions {
    const options = toWriteOptions(this.#options, mode);
    // As in Spark, replaceWhere wins over a dynamic mode that is only the default.
    if (mode !== "overwrite" || options.replaceWhere !== undefined) return options;
    return options.partitionOverwriteMode ? options : { ...options, ...this.#target.conf.writeDefaults };
  }
}
