// Which files and columns of a table a query's plan needs.

import { ExpressionError } from "../../common/errors.js";
import type { AddFile } from "../../log/actions.js";
import type { FileSet } from "../../log/files/file-set.js";
import { field, struct, type StructField } from "../../log/schema/types.js";
import type { TableState } from "../../log/segment/table-state.js";
import { columnOf } from "../../log/values/column-access.js";
import { isStored } from "../parquet/writing/stored-fields.js";
import { bindFilter } from "../scan/bind-filter.js";
import { skipFiles, type Filter } from "../scan/prune.js";
import { sourceOf, type TableSource } from "../scan/table-source.js";
import { inDuckDb, inSpark } from "./conditions.js";
import type { Database } from "./database.js";
import type { Condition, PlannedRead } from "./plan.js";
import type { NamedTable } from "./tables.js";
import { toParquet } from "./temporary-parquet.js";

type ReadRequest = Pick<PlannedRead, "columns" | "conditions" | "limit">;

/** The part of a table that has the rows and values for every read of it in a plan. */
export interface NeededPart {
  readonly source: TableSource;
  readonly fields: readonly StructField[];
  readonly files: readonly AddFile[];
  readonly filter: Filter;
  /** Any this many rows are enough. */
  readonly limit: number;
}

/** Without the plan's `reads`, the whole table is needed. */
export async function neededPart(
  database: Database,
  table: NamedTable,
  reads: readonly PlannedRead[] | undefined,
): Promise<NeededPart> {
  const { state, log } = table.snapshot;
  const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
  const needs = reads?.filter((read) => same(read.schema, table.schema) && same(read.table, table.name)) ?? [
    { columns: [...state.schema.fields.keys()], conditions: [], limit: Infinity },
  ];
  const source = sourceOf(log, state);
  const wanted = new Set(needs.flatMap(({ columns }) => columns));
  const fields = state.schema.fields.filter(({ type }, i) => wanted.has(i) && isStored(type));
  const filter = rowFilter(source, needs);
  const files =
    needs.length === 0 ? [] : await skipFiles(source, await inNeededPartitions(database, state, needs), filter);
  return { source, fields, files, filter, limit: Math.max(0, ...needs.map((need) => need.limit)) };
}

/** True for a row that passes all the translated conditions of any one read. Undefined if that is every row. */
function anyRead(
  needs: readonly ReadRequest[],
  translate: (condition: Condition) => string | undefined,
): string | undefined {
  const each = needs.map(({ conditions }) => conditions.flatMap((condition) => translate(condition) ?? []));
  if (each.length === 0 || each.some((texts) => texts.length === 0)) return undefined;
  return each.map((texts) => `(${texts.join(" AND ")})`).join(" OR ");
}

/** DuckDB filters again, so a filter that is too much for our parser is simply left out. */
function rowFilter(source: TableSource, needs: readonly ReadRequest[]): Filter {
  const where = anyRead(needs, (condition) => inSpark(condition, source.definition.schema.fields));
  try {
    return bindFilter(source, where);
  } catch (error) {
    if (error instanceof ExpressionError) return {};
    throw error;
  }
}

/** DuckDB itself tries the conditions on the partition values, so that they mean just what they mean in the query. */
async function inNeededPartitions(
  database: Database,
  state: TableState,
  needs: readonly ReadRequest[],
): Promise<FileSet> {
  const files = await state.files();
  const { fields } = state.partitioning;
  const names = state.schema.fields.map(({ name }) => {
    const place = state.partitionColumns.indexOf(name);
    return place < 0 ? undefined : `c${place + 1}`;
  });
  const where = anyRead(needs, (condition) => inDuckDb(condition, names));
  if (where === undefined || fields.length === 0) return files;
  const partitions = files.partitions();
  const schema = struct([field("place", "integer"), ...fields]);
  const rows = partitions.map(({ tuple }, i) => [i, ...tuple]);
  const columns = schema.fields.map(({ type }, i) =>
    columnOf(
      type,
      rows.map((row) => row[i]),
    ),
  );
  const from = await toParquet(database, schema.fields, [{ schema, length: rows.length, columns }], Infinity);
  try {
    const kept = await database.ask(`SELECT c0 FROM ${from} WHERE ${where}`);
    return files.inPartitions(new Set(kept.map((i) => partitions[Number(i)].key)));
  } catch (error) {
    // Such as a cast that fails for one partition. Whether that matters is for the query itself to find.
    if (error instanceof ExpressionError) return files;
    throw error;
  }
}
