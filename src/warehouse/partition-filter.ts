// From partition values, as Hive's PARTITION (...) gives them, to the filter that selects those partitions.

import { type ErrorCode, UsageError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import { formatPartitionValue } from "../../log/files/partitions.js";
import { formatType } from "../../log/schema/ddl.js";
import { type DataType, findField, struct, type StructField } from "../../log/schema/types.js";
import { valueAt } from "../../log/values/column-access.js";
import type { Scalar, Value } from "../../log/values/column.js";
import { openInput } from "../columns/input.js";
import { toJsValue } from "../columns/rows.js";
import { sql, Sql, type SqlValue } from "../expressions/sql-tag.js";
import { isRecord } from "../options.js";
import type { Partition } from "../scan/partitions.js";
import type { Snapshot } from "../snapshot.js";

export async function partitionSpecCondition(snapshot: Snapshot, values: Partition, timeZone: string): Promise<Sql> {
  const given = isRecord(values) ? Object.entries(values) : [];
  if (given.length === 0 || given.some(([, value]) => value === undefined)) {
    throw new UsageError(
      "INVALID_PARTITION_SPEC",
      "Give a value, or null, for one or more partition columns, as in { day: 20260102 }.",
    );
  }
  const columns = struct([...new Set(given.map(([name]) => partitionField(snapshot, name)))]);
  // Reading the values as a row refuses one that its column cannot hold, which a cast would turn into another partition.
  const input = await openInput([values], { schema: columns, allowExtra: false, timeZone });
  const tests: Sql[] = [];
  for await (const batch of input.batches) {
    for (const [i, { name, type }] of batch.schema.fields.entries()) {
      // A partition column never nests.
      const scalar = valueAt(batch.columns[i], type, 0) as Scalar;
      const value = formatPartitionValue(type, scalar) === null ? null : scalar;
      tests.push(sql`${sql.identifier(name)} <=> ${literalSql(type, value)}`);
    }
  }
  return tests.reduce((all, test) => sql`${all} AND ${test}`);
}

export function partitionField(
  { schema, partitionColumns }: Snapshot,
  name: string,
  code: ErrorCode = "DELTA_INVALID_PARTITION_COLUMN",
): StructField {
  const field = findField(schema, name);
  if (field && partitionColumns.includes(field.name)) return field;
  throw new UsageError(code, `"${name}" is not a partition column. ${suggest(name, partitionColumns)}`);
}

/** A value that does not nest, as SQL of exactly its type. */
export function literalSql(type: DataType, value: Value): Sql {
  // Every value that does not nest can be bound.
  const given = toJsValue(type, value) as SqlValue;
  return new Sql(type === "void" ? "NULL" : `CAST(${sql`${given}`.text} AS ${formatType(type)})`);
}
