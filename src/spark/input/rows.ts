// Makes the input of a write or a merge available on the cluster, as a view.

import type { Field } from "apache-arrow";
import { SchemaError, UnsupportedError } from "../../../common/errors.js";
import { asNullable } from "../../../log/schema/compare-types.js";
import { serializeSchema } from "../../../log/schema/json.js";
import { field, findField, struct, type StructType } from "../../../log/schema/types.js";
import { mapFields, nestedFields } from "../../../log/schema/walk.js";
import { type ArrowType, childrenOf, EXTENSION_KEY, VARIANT_EXTENSION } from "../../columns/arrow/shape.js";
import { batchBytes } from "../../columns/batch.js";
import { BATCHES, openInput, type BatchSource, type InputBatch, type TableData } from "../../columns/input.js";
import { omittedAt } from "../../columns/omissions.js";
import { readMergeSource } from "../../operations/merge/source.js";
import { isIdentity } from "../../operations/rules/identity.js";
import { defaultOf, generationOf } from "../../operations/rules/row-rules.js";
import { assertNoNewColumns } from "../../operations/write/definition.js";
import type { SourceRequest } from "../../operations/write/source.js";
import { sqlRelation, type SparkSession } from "../client/session.js";
import { nameSql } from "../quote.js";
import { convertSql } from "./casts.js";

export interface ClusterRows {
  /** The name of a view in the session. */
  readonly view: string;
  readonly schema: StructType;
  /** A merge may not name the columns of an empty array, since it has none. */
  readonly isBlank?: boolean;
  /** A column or field of the table that has null for a row which lacked it. Spark cannot tell that from a null. */
  readonly absent?: { readonly path: readonly string[]; readonly inEveryRow: boolean };
}

/** Makes the rows in a session. Text takes the types of `target`, where that names its column. */
export type ClusterInput = (session: SparkSession, target: StructType | undefined) => Promise<ClusterRows>;

/** The scans that a cluster can run by itself, so that their rows need not come here first. */
export const clusterInputs = new WeakMap<object, ClusterInput>();

/** Half of the largest message that Spark takes by default. */
const MAX_INLINE_BYTES = 64 * 2 ** 20;

/** The table's columns and the given ones. A given type wins. */
export function knownTypes(table: StructType | undefined, given: StructType | undefined): StructType {
  const own = (table?.fields ?? []).map((column) => (given && findField(given, column.name)) ?? column);
  return struct([...own, ...(given?.fields ?? []).filter(({ name }) => !table || !findField(table, name))]);
}

export async function openRows(session: SparkSession, data: TableData, request: SourceRequest): Promise<ClusterRows> {
  const { table, given, merges } = request;
  if (table && given && !merges) assertNoNewColumns(table, given, "table");
  const input = clusterInputs.get(data);
  const rows = input ? await input(session, knownTypes(table, given)) : await sendRows(session, data, request);
  const twice = rows.schema.fields.find((column) => findField(rows.schema, column.name.toLowerCase()) !== column);
  if (twice) throw new SchemaError("DELTA_DUPLICATE_COLUMNS_FOUND", `The input has the column "${twice.name}" twice.`);
  if (!given) return rows;
  if (!merges) assertNoNewColumns(given, rows.schema, "given schema");
  return converted(session, rows, given);
}

/** The rows with the given types, in the columns that it names. */
export async function converted(session: SparkSession, rows: ClusterRows, given: StructType): Promise<ClusterRows> {
  if (rows.isBlank) return rows;
  const fields = rows.schema.fields.map((own) => field(own.name, findField(given, own.name)?.type ?? own.type));
  assertNoNewColumns(struct(fields), rows.schema, "given schema");
  const columns = rows.schema.fields.map(
    ({ name, type }, i) =>
      `${convertSql(nameSql("t", name), type, fields[i].type, { column: name })} AS ${nameSql(name)}`,
  );
  return {
    view: await session.view(sqlRelation(`SELECT ${columns.join(", ")} FROM ${rows.view} AS t`)),
    schema: struct(fields),
    absent: rows.absent,
  };
}

/** Rows of this process go to the cluster in one message. */
async function sendRows(session: SparkSession, data: TableData, request: SourceRequest): Promise<ClusterRows> {
  const { table = struct([]), given, timeZone, signal } = request;
  const batch = await readMergeSource(limited(data, request), { table, given, timeZone, signal });
  for (const column of table.fields) {
    const isFilled = isIdentity(column) || (generationOf(column) ?? defaultOf(column)) !== undefined;
    if (!isFilled || !omittedAt(batch.omitted, [column.name])) continue;
    throw new UnsupportedError(
      "SPARK_UNSUPPORTED_INPUT",
      `Spark fills in "${column.name}" for all rows or for none, but only some rows give it. Write the two kinds apart.`,
    );
  }
  const { schema } = batch;
  if (schema.fields.length === 0) {
    return {
      view: await session.view(sqlRelation(`SELECT * EXCEPT (id) FROM range(${batch.length})`)),
      schema,
      isBlank: true,
    };
  }
  const [{ Table, tableToIPC }, { toRecordBatch }] = await Promise.all([
    import("apache-arrow"),
    import("../../columns/arrow.js"),
  ]);
  const plain = mapFields(asNullable(schema), (one) => ({ ...one, metadata: {} }));
  const rows = toRecordBatch({ ...batch, schema: plain });
  rows.schema.fields.forEach(markVariants);
  const arrow = tableToIPC(new Table(rows), "stream");
  const path = batch.neverGiven.at(0) ?? nestedFields(table).find((one) => omittedAt(batch.omitted, one.path))?.path;
  return {
    view: await session.view({ inline: { arrow, schema: serializeSchema(plain) } }),
    schema: plain,
    absent: path && { path, inEveryRow: batch.neverGiven.length > 0 },
  };
}

/** Spark knows a variant by a mark of its own on the "metadata" field, and not by Arrow's extension type. */
function markVariants({ type, metadata }: Field): void {
  const children = childrenOf(type as ArrowType) as readonly Field[];
  const isVariant = metadata.get(EXTENSION_KEY) === VARIANT_EXTENSION;
  for (const child of children) {
    if (isVariant && child.name === "metadata") child.metadata.set("variant", "true");
    markVariants(child);
  }
}

function limited(data: TableData, { timeZone, signal }: SourceRequest): TableData & BatchSource {
  return {
    // Never called: a write reads the batches below.
    [Symbol.iterator]: () => [].values(),
    async [BATCHES](schema) {
      const input = await openInput(data, { schema, allowExtra: true, tracksOmissions: true, timeZone, signal });
      async function* batches(): AsyncGenerator<InputBatch, void> {
        let bytes = 0;
        for await (const batch of input.batches) {
          if ((bytes += batchBytes(batch)) > MAX_INLINE_BYTES) {
            throw new UnsupportedError(
              "SPARK_INPUT_TOO_LARGE",
              "At most 64 MiB of rows go from this process to Spark. Put them in files that the cluster can read, and use the engine's readFiles.",
            );
          }
          yield batch;
        }
      }
      return { schema: input.schema, batches: batches(), close: () => input.close() };
    },
  };
}
