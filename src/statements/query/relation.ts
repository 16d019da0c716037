// A step of a query's plan, and the steps that need only one pass over their input. Each column has an id of its own as
// its name, so that no two clash whatever the query calls them.

import { type DataType, field, struct, type StructField } from "../../../log/schema/types.js";
import { type Expression, referencedColumns } from "../../../log/skipping/expression-tree.js";
import type { Batch } from "../../../log/values/column.js";
import { concatBatches, filterBatch, selectColumns, sliceBatch, takeBatch } from "../../columns/batch.js";
import { groupRows } from "../../columns/group.js";
import { evaluate, matchMask } from "../../expressions/evaluate.js";
import type { TableRead } from "../../scan/provenance.js";
import { sortBatches, sortColumns, type SortKey, type SortRequest } from "../../scan/sort.js";
import { MAX_SORT_BYTES } from "../settings.js";

const SORT_ADVICE = `Ask for fewer with LIMIT or WHERE, allow more with SET ${MAX_SORT_BYTES} = BYTES, or use deltalog sql, which can sort on disk.`;

export interface Relation {
  readonly fields: readonly StructField[];
  /** The table versions that the rows come from. */
  readonly reads: readonly TableRead[];
  /** Each batch has at least the wanted columns, in any order. */
  batches(wanted: readonly string[]): AsyncIterable<Batch> | Iterable<Batch>;
  /** The rows for which the predicate is true, if there is a better way to them than testing every row. */
  pushDown?(predicate: Expression): Relation | undefined;
  /** The number of rows, if the log has it. */
  count?(): Promise<number | undefined>;
}

/** A column, and how to compute it. */
export interface Computed {
  readonly field: StructField;
  readonly value: Expression;
}

let columnsMade = 0;

export function newField(type: DataType, metadata?: StructField["metadata"]): StructField {
  return field(`c${columnsMade++}`, type, true, metadata);
}

export function computed(value: Expression): Computed {
  return { field: newField(value.type), value };
}

export function columnOfField({ name, type }: StructField): Expression {
  return { kind: "column", type, path: [name] };
}

export function idsOf(fields: readonly StructField[]): string[] {
  return fields.map(({ name }) => name);
}

export function withIds(wanted: readonly string[], expressions: readonly Expression[]): string[] {
  return [...new Set([...wanted, ...expressions.flatMap(referencedColumns)])];
}

/** The expression with each column's id replaced by a path. */
export function withPaths(expression: Expression, pathOf: (id: string) => readonly string[]): Expression {
  if (expression.kind === "literal") return expression;
  if (expression.kind === "column") {
    return { ...expression, path: [...pathOf(expression.path[0]), ...expression.path.slice(1)] };
  }
  // The operands keep their number and types.
  return { ...expression, operands: expression.operands.map((operand) => withPaths(operand, pathOf)) } as Expression;
}

export function constantRelation(batch: Batch): Relation {
  return { fields: batch.schema.fields, reads: [], batches: () => [batch] };
}

export function filtered(input: Relation, predicate: Expression): Relation {
  if (predicate.kind === "literal" && predicate.value === true) return input;
  return (
    input.pushDown?.(predicate) ?? {
      fields: input.fields,
      reads: input.reads,
      async *batches(wanted) {
        for await (const batch of input.batches(withIds(wanted, [predicate]))) {
          yield filterBatch(selectColumns(batch, wanted), matchMask(predicate, batch));
        }
      },
    }
  );
}

/** Only these columns. One that nobody wants is not computed. */
export function projected(input: Relation, columns: readonly Computed[]): Relation {
  const paths = new Map(
    columns.flatMap(({ field, value }) => (value.kind === "column" ? [[field.name, value.path]] : [])),
  );
  return {
    fields: columns.map(({ field }) => field),
    reads: input.reads,
    count: input.count?.bind(input),
    async *batches(wanted) {
      const chosen = columns.filter(({ field }) => wanted.includes(field.name));
      const schema = struct(chosen.map(({ field }) => field));
      const values = chosen.map(({ value }) => value);
      for await (const batch of input.batches(withIds([], values))) {
        if (batch.length > 0)
          yield { schema, length: batch.length, columns: values.map((value) => evaluate(value, batch)) };
      }
    },
    pushDown(predicate) {
      if (!referencedColumns(predicate).every((id) => paths.has(id))) return undefined;
      const below = withPaths(predicate, (id) => paths.get(id) ?? [id]);
      return projected(filtered(input, below), columns);
    },
  };
}

/** The input's columns, and these too. */
export function extended(input: Relation, columns: readonly Computed[]): Relation {
  return projected(input, [...input.fields.map((field) => ({ field, value: columnOfField(field) })), ...columns]);
}

/** The rows of each input in turn. All have the same fields. */
export function appended(inputs: readonly Relation[]): Relation {
  return {
    fields: inputs[0].fields,
    reads: inputs.flatMap(({ reads }) => reads),
    async *batches(wanted) {
      for (const input of inputs) yield* input.batches(wanted);
    },
    pushDown: (predicate) => appended(inputs.map((input) => filtered(input, predicate))),
  };
}

/** Reads the input once and keeps it in memory, so that each pass gives the same rows. */
export function held(input: Relation): Relation {
  const { fields, reads } = input;
  let all: Promise<Batch[]> | undefined;
  async function readAll(): Promise<Batch[]> {
    const read: Batch[] = [];
    for await (const batch of input.batches(idsOf(fields))) read.push(batch);
    return read;
  }
  async function* batches(): AsyncGenerator<Batch, void> {
    yield* await (all ??= readAll());
  }
  return { fields, reads, batches };
}

/** The distinct rows are held in memory. */
export function distinct(input: Relation): Relation {
  const { fields, reads } = input;
  const firstOfEach = (batches: readonly Batch[]): Batch => {
    const all = concatBatches(struct(fields), batches);
    return takeBatch(all, groupRows(all.columns, all.length).firstRows);
  };
  async function* batches(): AsyncGenerator<Batch, void> {
    let kept = [firstOfEach([])];
    let added = 0;
    for await (const batch of input.batches(idsOf(fields))) {
      kept.push(selectColumns(batch, idsOf(fields)));
      if ((added += batch.length) < kept[0].length) continue;
      [kept, added] = [[firstOfEach(kept)], 0];
    }
    yield added === 0 ? kept[0] : firstOfEach(kept);
  }
  return { fields, reads, batches };
}

/** Only the first `limit` rows are sure to come. */
export function sorted(
  input: Relation,
  keys: readonly SortKey[],
  options: Pick<SortRequest, "limit" | "maxBytes" | "signal">,
): Relation {
  const { fields, reads } = input;
  async function* inputBatches(ids: readonly string[]): AsyncGenerator<Batch, void> {
    for await (const batch of input.batches(ids)) yield selectColumns(batch, ids);
  }
  const batches = (wanted: readonly string[]): AsyncIterable<Batch> => {
    const schema = struct(fields.filter(({ name }) => wanted.includes(name)));
    const ids = [...new Set([...idsOf(schema.fields), ...sortColumns(keys)])];
    return sortBatches(inputBatches(ids), { ...options, schema, keys, advice: SORT_ADVICE });
  };
  return { fields, reads, batches };
}

/** The rows from position `start` up to `end`. */
export function sliced(input: Relation, start: number, end: number): Relation {
  async function* batches(wanted: readonly string[]): AsyncGenerator<Batch, void> {
    let seen = 0;
    if (end <= start) return;
    for await (const batch of input.batches(wanted)) {
      if (seen + batch.length > start) yield sliceBatch(batch, Math.max(0, start - seen), end - seen);
      if ((seen += batch.length) >= end) return;
    }
  }
  return { fields: input.fields, reads: input.reads, batches };
}
