// A write's input, opened with the types that are already known for it.

import { findField, struct, type StructType } from "../../../log/schema/types.js";
import { concatBatches } from "../../columns/batch.js";
import { convertBatch } from "../../columns/convert.js";
import { openInput, type InputBatch, type TableData } from "../../columns/input.js";
import { isFilledIn, OmissionRecorder } from "../../columns/omissions.js";
import { assertNoNewColumns } from "./definition.js";
import { adviseRewrite } from "./rewrite-advice.js";

export interface SourceRequest {
  /** The schema of the table, if the write keeps it. */
  readonly table: StructType | undefined;
  /** The schema that the caller gave. */
  readonly given: StructType | undefined;
  /** Whether the input may have columns that neither names. */
  readonly merges: boolean;
  /** Whether every absent key is to be told from a null. */
  readonly tracksOmissions?: boolean;
  readonly timeZone: string;
  readonly signal: AbortSignal | undefined;
}

export interface WriteInput {
  /** The columns of the first batch; none if there is no telling. */
  readonly schema: StructType;
  /** At least one, so that the columns of an empty input are checked too. */
  readonly batches: AsyncIterable<InputBatch>;
}

export async function withSource<T>(
  data: TableData,
  request: SourceRequest,
  use: (source: WriteInput) => Promise<T>,
): Promise<T> {
  const { table, given, merges, tracksOmissions, timeZone, signal } = request;
  if (table && given && !merges) assertNoNewColumns(table, given, "table");
  const input = await openInput(data, {
    schema: targetOf(table, given),
    allowExtra: true,
    tracksOmissions,
    timeZone,
    signal,
  }).catch((error: unknown) => {
    adviseRewrite(error, table, given);
    throw error;
  });
  try {
    const rest = input.batches[Symbol.asyncIterator]();
    const head = await rest.next();
    const first: InputBatch = head.done ? concatBatches(input.schema ?? struct([]), []) : head.value;
    const declared = table && given && beforeFilling(given, table);
    let rows = 0;
    const typed = (batch: InputBatch): InputBatch => {
      if (!given || !declared) return batch;
      if (!merges) assertNoNewColumns(given, batch.schema, "given schema");
      const schema = struct(batch.schema.fields.map((field) => findField(declared, field.name) ?? field));
      const converted = convertBatch(batch, schema, { timeZone, firstRow: rows });
      rows += batch.length;
      const recorder = new OmissionRecorder(new Map(batch.omitted));
      if (tracksOmissions) recorder.recordAdded(batch.schema, schema, converted.columns);
      return { ...converted, omitted: recorder.omitted };
    };
    const opening = typed(first);
    async function* batches(): AsyncGenerator<InputBatch, void> {
      yield opening;
      if (!head.done) for (let next = await rest.next(); !next.done; next = await rest.next()) yield typed(next.value);
    }
    return await use({ schema: opening.schema, batches: batches() });
  } catch (error) {
    adviseRewrite(error, table, given);
    throw error;
  } finally {
    await input.close();
  }
}

/** A row may lack a NOT NULL column that the table fills in. */
function beforeFilling(given: StructType, table: StructType): StructType {
  const filled = struct(table.fields.filter(isFilledIn));
  return struct(given.fields.map((field) => (findField(filled, field.name) ? { ...field, nullable: true } : field)));
}

/** The table's columns with the given types, then the given columns that it lacks. */
function targetOf(table: StructType | undefined, given: StructType | undefined): StructType | undefined {
  if (!table || !given) return table ?? given;
  const shared = table.fields.map((field) => ({ ...field, type: findField(given, field.name)?.type ?? field.type }));
  return struct([...shared, ...given.fields.filter(({ name }) => !findField(table, name))]);
}
