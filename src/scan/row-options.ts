// What a table's handle is told once about the rows that pass through it.

import { aBoolean, type OptionChecks } from "../options.js";

/** Options of `DeltaTable.open` and `create` that hold for every call on the handle, and on its snapshots. */
export interface TableRowOptions {
  /** The default of the `json` option of `rows` and `toRows`. */
  readonly json?: boolean;
}

export const tableRowChecks: OptionChecks<TableRowOptions> = { json: aBoolean };

export function tableRowOptionsOf({ json }: TableRowOptions): TableRowOptions {
  return { json };
}
