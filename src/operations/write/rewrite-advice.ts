// When a table's column is too narrow for a value, the error names the call that changes the column's type.

import { formatPath, formatType } from "../../../log/schema/ddl.js";
import type { DataType, StructType } from "../../../log/schema/types.js";
import { innerTypes } from "../../../log/schema/walk.js";
import { joinPath, tooNarrow } from "../../columns/place.js";

/** Adds the advice to the error, if it is about a column of the table that the `given` schema leaves alone. */
export function adviseRewrite(error: unknown, table: StructType | undefined, given: StructType | undefined): void {
  if (!(error instanceof Error)) return;
  const narrow = tooNarrow.get(error);
  const path = narrow && table && pathTo(table, narrow.path);
  if (!path || (given && pathTo(given, narrow.path))) return;
  const name = formatPath(path);
  const key = /^\w+$/.test(name) ? name : JSON.stringify(name);
  error.message += ` To change the column's type, call table.alter({ rewriteColumns: { ${key}: "${formatType(narrow.wider)}" } }).`;
}

/** The steps of a dotted name, which may itself hold dots. */
function pathTo(type: DataType, dotted: string, above = ""): string[] | undefined {
  if (above.toLowerCase() === dotted.toLowerCase()) return [];
  for (const [step, inner] of innerTypes(type)) {
    const rest = pathTo(inner, dotted, joinPath(above, step));
    // The keys of a map cannot be rewritten.
    if (rest && !(typeof type === "object" && type.type === "map" && step === "key")) return [step, ...rest];
  }
  return undefined;
}
