// What a table's handle is told once about the rows that pass through it.

import { lazily } from "../../common/lazy.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { TableData } from "../columns/input.js";
import { aBoolean, must, type OptionChecks } from "../options.js";
import { DeclaredSchema } from "./declared-schema.js";
import type { RowValidator } from "./validator.js";

const loadJsonInput = lazily(() => import("./json-input.js"));
const loadValidator = lazily(() => import("./validator.js"));

/** Options of `DeltaTable.open` and `create` that hold for every call on the handle, and on its snapshots. */
export interface TableRowOptions<Schema = DeclaredSchema, Json extends boolean = boolean> {
  /** With a schema from `defineSchema`, rows are typed. The table is checked against it on opening, and for each scan. */
  readonly schema?: Schema;
  /** The default of the `json` option of `rows` and `toRows`. The handle's writes then take base64 text for binary. */
  readonly json?: Json;
  /** A Standard Schema, as from zod or valibot, that each row must pass to be written or merged. */
  readonly validator?: RowValidator;
}

export const tableRowChecks: OptionChecks<TableRowOptions> = {
  schema: must("the result of defineSchema", (value) => value instanceof DeclaredSchema),
  json: aBoolean,
  validator: must("a Standard Schema, such as one from zod or valibot", (value) => "~standard" in Object(value)),
};

export function tableRowOptionsOf({ schema, json, validator }: TableRowOptions<unknown>): TableRowOptions {
  return { schema: schema instanceof DeclaredSchema ? schema : undefined, json, validator };
}

/** What passes the data of a write through the handle's validator, and decodes JSON rows. Undefined if it needs neither. */
export function preparationOf(
  { validator, json }: TableRowOptions,
  log: DeltaLog,
): ((data: TableData) => Promise<TableData>) | undefined {
  if (!validator && !json) return undefined;
  return async (given) => {
    const data = validator ? await (await loadValidator()).validated(given, validator) : given;
    return json ? (await loadJsonInput()).withBytes(data, (log.lastSeen ?? (await log.at({}))).schema) : data;
  };
}
