// Binds a filter for code that loads at every start. Parsing the SQL functions takes a fifth of a start, and a read
// without a filter needs none of them.

import { lazily } from "../../common/lazy.js";
import type { StructType } from "../../log/schema/types.js";
import type { SqlExpression } from "../expressions/sql-tag.js";
import type { Filter } from "./prune.js";
import type { TableSource } from "./table-source.js";

const loadBinder = lazily(() => import("./bind-filter.js"));

/** As `bindFilter`. */
export async function loadFilter(source: TableSource, where?: SqlExpression, schema?: StructType): Promise<Filter> {
  return where === undefined ? {} : (await loadBinder()).bindFilter(source, where, schema);
}
