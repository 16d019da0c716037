// The relations that a plan starts from: a table, any scan, VALUES and range(); and the way back to a scan.

import { DECLARED_TYPE } from "../../../log/schema/json.js";
import { asNullable } from "../../../log/schema/compare-types.js";
import { formatType } from "../../../log/schema/ddl.js";
import { type DataType, field, struct, type StructField, type StructType } from "../../../log/schema/types.js";
import { allOf, type Expression } from "../../../log/skipping/expression-tree.js";
import { columnOf, valueAt } from "../../../log/values/column-access.js";
import type { Batch } from "../../../log/values/column.js";
import { selectColumns } from "../../columns/batch.js";
import { BATCHES, type BatchSource } from "../../columns/input.js";
import { fail } from "../../expressions/call.js";
import { cast } from "../../expressions/cast.js";
import { evaluate } from "../../expressions/evaluate.js";
import { commonType } from "../../expressions/types.js";
import { scanFiles } from "../../scan/plan.js";
import { readsBehind } from "../../scan/provenance.js";
import { splitFilter } from "../../scan/bind-filter.js";
import { matchingFiles, prunePartitions } from "../../scan/prune.js";
import { FileReader } from "../../scan/read-file.js";
import { Scan } from "../../scan/scan.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Snapshot } from "../../snapshot.js";
import { constantRelation, newField, type Relation, withPaths } from "./relation.js";
import { fieldOfColumn, type NamedRelation, type QueryBinder } from "./scope.js";

const ROWS_PER_BATCH = 65_536;

/** What a SELECT with no FROM reads. */
export const ONE_ROW: Batch = { schema: struct([]), length: 1, columns: [] };

/** Of a column's metadata, only its being CHAR or VARCHAR matters to a query. */
export function declaredTypeOf({ metadata }: StructField): StructField["metadata"] {
  return DECLARED_TYPE in metadata ? { [DECLARED_TYPE]: metadata[DECLARED_TYPE] } : {};
}

function fieldsFor({ fields }: StructType): StructField[] {
  return fields.map((own) => newField(asNullable(own.type), declaredTypeOf(own)));
}

function named(
  relation: Relation,
  names: readonly { readonly name: string }[],
  owner: readonly string[] = [],
): NamedRelation {
  return { relation, columns: relation.fields.map(({ name: id }, i) => ({ id, name: names[i].name, owner })) };
}

export function tableSource(
  snapshot: Snapshot,
  owner: readonly string[],
  signal: AbortSignal | undefined,
): NamedRelation {
  const { log, state } = snapshot;
  const source = sourceOf(log, state);
  const fields = fieldsFor(state.schema);
  const stored = new Map(fields.map(({ name }, i) => [name, state.schema.fields[i]]));

  function where(conditions: readonly Expression[]): Relation {
    const predicate = withPaths(allOf(conditions), (id) => [stored.get(id)?.name ?? id]);
    const filter = splitFilter(predicate, state.partitionColumns);
    return {
      fields,
      reads: snapshot.reads.map((read) => ({ ...read, filter })),
      async *batches(wanted) {
        const schema = struct(fields.filter(({ name }) => wanted.includes(name)));
        const own = schema.fields.flatMap(({ name }) => stored.get(name) ?? []);
        const files = await matchingFiles(source, state, filter);
        const reader = new FileReader(source, { fields: own, filter: filter.rows, signal });
        for await (const batch of scanFiles(reader, files)) yield { ...batch, schema };
      },
      pushDown: (condition) => where([...conditions, condition]),
      count: async () =>
        filter.rows ? undefined : (await (await prunePartitions(source, state, filter)).totals()).rows,
    };
  }
  return named(where([]), state.schema.fields, owner);
}

export async function scanSource(
  rows: BatchSource,
  schema: StructType,
  owner?: readonly string[],
): Promise<NamedRelation> {
  const fields = fieldsFor(schema);
  async function* batches(): AsyncGenerator<Batch, void> {
    const input = await rows[BATCHES](undefined);
    const names = schema.fields.map(({ name }) => name);
    try {
      for await (const batch of input.batches) yield { ...selectColumns(batch, names), schema: struct(fields) };
    } finally {
      await input.close();
    }
  }
  return named({ fields, reads: await readsBehind(rows), batches }, schema.fields, owner);
}

/** `rows` hold constants. */
export function valuesSource(rows: readonly (readonly Expression[])[], { context }: QueryBinder): NamedRelation {
  const width = rows[0].length;
  const odd = rows.findIndex(({ length }) => length !== width);
  if (odd >= 0)
    fail(
      "INVALID_INLINE_TABLE",
      `Row ${odd + 1} of VALUES has ${rows[odd].length} values, but the first has ${width}.`,
    );
  const fields = rows[0].map((_, i) =>
    newField(asNullable(rows.reduce<DataType>((type, row) => widerCell(type, row[i].type, i), "void"))),
  );
  const columns = fields.map(({ type }, i) => {
    const cells = rows.map((row) => cast(row[i], type, context));
    const values = cells.map((cell) =>
      cell.kind === "literal" ? cell.value : valueAt(evaluate(cell, ONE_ROW), type, 0),
    );
    return columnOf(type, values);
  });
  const names = fields.map((_, i) => ({ name: `col${i + 1}` }));
  return named(constantRelation({ schema: struct(fields), length: rows.length, columns }), names);
}

/** Unlike UNION, VALUES does not read text as another type. */
function widerCell(a: DataType, b: DataType, position: number): DataType {
  const mixesText = a !== "void" && b !== "void" && (a === "string") !== (b === "string");
  const type = mixesText ? undefined : commonType(a, b);
  return (
    type ??
    fail("INVALID_INLINE_TABLE", `Column ${position + 1} of VALUES holds both ${formatType(a)} and ${formatType(b)}.`)
  );
}

export function rangeSource(start: bigint, end: bigint, step: bigint): NamedRelation {
  if (step === 0n) fail("INVALID_QUERY", "The step of range() cannot be 0.");
  const schema = struct([newField("long")]);
  function* batches(): Generator<Batch, void> {
    for (let next = start; step > 0n ? next < end : next > end;) {
      const all = new BigInt64Array(ROWS_PER_BATCH);
      let length = 0;
      for (; length < ROWS_PER_BATCH && (step > 0n ? next < end : next > end); next += step) all[length++] = next;
      yield { schema, length, columns: [{ layout: "int64", length, validity: null, values: all.subarray(0, length) }] };
    }
  }
  return named({ fields: schema.fields, reads: [], batches }, [{ name: "id" }]);
}

/** The columns under the query's names, of which two may be the same. */
export function schemaOf(rows: NamedRelation): StructType {
  return struct(
    rows.columns.map((column) => {
      const { type, metadata } = fieldOfColumn(rows, column);
      return field(column.name, type, true, metadata);
    }),
  );
}

export function toScan(rows: NamedRelation, signal: AbortSignal | undefined): Scan {
  const { relation, columns } = rows;
  const schema = schemaOf(rows);
  const ids = columns.map(({ id }) => id);
  async function* batches(): AsyncGenerator<Batch, void> {
    for await (const batch of relation.batches([...new Set(ids)])) {
      if (batch.length > 0) yield { ...selectColumns(batch, ids), schema };
    }
  }
  return new Scan(() => Promise.resolve({ schema, reads: relation.reads, signal, batches }));
}
