// Everything that a table asks of a row on its way in. Every operation sends its new and changed rows through here.

import type { Batch, Column, Scalar } from "../../../log/column.js";
import { valueAt } from "../../../log/columns.js";
import type { TableDefinition } from "../../../log/definition.js";
import { DataError, ExpressionError } from "../../../log/errors.js";
import type { Expression } from "../../../log/expressions/ast.js";
import { NULL_FOLDER, formatPartitionValue } from "../../../log/partitions.js";
import { redefine } from "../../../log/redefine.js";
import { quoteName } from "../../../log/schema/ddl.js";
import { checkLengths } from "../../../log/schema/lengths.js";
import { fieldIndex, struct, type DataType, type StructField, type StructType } from "../../../log/schema/types.js";
import { selectColumns, takeBatch } from "../../columns/batch.js";
import { convertBatch } from "../../columns/convert.js";
import { bindExpression, bindPredicate, type Scope } from "../../columns/expressions/bind.js";
import { evaluate } from "../../columns/expressions/evaluate.js";
import type { InputBatch } from "../../columns/input.js";
import { concat, withNulls } from "../../columns/kernels.js";
import { rowsWhere, take } from "../../columns/take.js";
import { constraintsOf, enforce, type Constraint } from "./constraints.js";
import { IdentitySequence, isIdentity } from "./identity.js";

/** How a column gets its value when a row gives none. */
type Filler =
  | { readonly kind: "default"; readonly expression: Expression }
  | { readonly kind: "generated"; readonly expression: Expression; readonly agrees: Constraint }
  | { readonly kind: "identity"; readonly sequence: IdentitySequence };

const HIVE_NULL_LENGTH = NULL_FOLDER.length;

export function generationOf({ metadata }: StructField): string | undefined {
  const sql = metadata["delta.generationExpression"];
  return typeof sql === "string" ? sql : undefined;
}

export function defaultOf({ metadata }: StructField): string | undefined {
  return typeof metadata.CURRENT_DEFAULT === "string" ? metadata.CURRENT_DEFAULT : undefined;
}

export class RowRules {
  /** By position in the schema. Generated columns come last, since they may use the others. */
  private readonly fillers: readonly (readonly [number, Filler])[];
  private readonly constraints: readonly Constraint[];
  /** The schema with nulls allowed in the columns that are yet to be filled. */
  private readonly unfilled: StructType;
  private readonly scope: Scope;

  constructor(
    readonly definition: TableDefinition,
    timeZone: string,
    now: number,
  ) {
    const { schema } = definition;
    this.scope = { schema, timeZone, now };
    const fillers = schema.fields.map((field) => this.fillerOf(field));
    this.fillers = fillers
      .flatMap((filler, i) => (filler ? [[i, filler] as const] : []))
      .sort(([, a], [, b]) => Number(a.kind === "generated") - Number(b.kind === "generated"));
    this.unfilled = struct(schema.fields.map((field, i) => (fillers[i] ? { ...field, nullable: true } : field)));
    this.constraints = constraintsOf(definition, (sql, owner) => this.bind(sql, owner));
  }

  /** New rows, by name, into the table's schema: converted, filled in and checked. `firstRow` counts the rows before. */
  admit(input: InputBatch, firstRow: number): Batch {
    return this.complete(input, firstRow, true);
  }

  /** Rows of the table after an update: generated columns that were not assigned are worked out again. */
  revise(rows: Batch, assigned: readonly string[], firstRow: number): Batch {
    const { fields } = this.definition.schema;
    const stale = this.fillers.filter(([, filler]) => filler.kind === "generated").map(([i]) => fields[i].name);
    const names = fields.map(({ name }) => name).filter((name) => assigned.includes(name) || !stale.includes(name));
    return this.complete(selectColumns(rows, names), firstRow, false);
  }

  /** The definition with the identity values handed out so far on record. */
  recorded(now: number): TableDefinition {
    const { definition } = this;
    const fields = [...definition.schema.fields];
    for (const [i, filler] of this.fillers)
      if (filler.kind === "identity") fields[i] = filler.sequence.record(fields[i]);
    const unchanged = fields.every((field, i) => field === definition.schema.fields[i]);
    return unchanged ? definition : redefine(definition, { schema: struct(fields) }, now);
  }

  private complete(input: InputBatch, firstRow: number, isNew: boolean): Batch {
    const { schema, partitionColumns } = this.definition;
    const { length } = input;
    const columns = [...convertBatch(input, this.unfilled, { timeZone: this.scope.timeZone, firstRow }).columns];
    const batch: Batch = { schema, length, columns };
    for (const [i, filler] of this.fillers) {
      const { name } = schema.fields[i];
      const omitted = fieldIndex(input.schema, name) < 0 ? new Uint8Array(length).fill(1) : input.omitted?.get(name);
      const given = omitted ? omitted.indexOf(0) : Math.min(0, length - 1);
      if (isNew && given >= 0 && filler.kind === "identity" && !filler.sequence.allowsExplicit) {
        throw new DataError(
          "DELTA_IDENTITY_COLUMNS_EXPLICIT_INSERT_NOT_SUPPORTED",
          `Row ${firstRow + given + 1} gives a value for "${name}", which is GENERATED ALWAYS AS IDENTITY. Leave that column out.`,
        );
      }
      if (omitted) columns[i] = filled(batch, i, filler, rowsWhere(omitted));
      if (given >= 0 && filler.kind === "generated") enforce(filler.agrees, batch, firstRow);
    }
    for (const name of partitionColumns) {
      const i = fieldIndex(schema, name);
      columns[i] = asLogged(columns[i], schema.fields[i].type);
    }
    schema.fields.forEach((field, i) => {
      assertNotNull(field, columns[i], firstRow);
    });
    checkLengths(batch, schema);
    for (const constraint of this.constraints) enforce(constraint, batch, firstRow);
    return batch;
  }

  private fillerOf(field: StructField): Filler | undefined {
    if (isIdentity(field)) return { kind: "identity", sequence: new IdentitySequence(field) };
    const [generation, fallback] = [generationOf(field), defaultOf(field)];
    if (generation !== undefined) {
      const label = `the generated column ${field.name} (${generation})`;
      const expression = this.bind(generation, label, field.type);
      const predicate = this.bind(`${quoteName(field.name)} <=> (${generation}\n)`, label);
      return {
        kind: "generated",
        expression,
        agrees: { code: "DELTA_VIOLATE_CONSTRAINT_WITH_VALUES", label, predicate },
      };
    }
    if (fallback === undefined) return undefined;
    return {
      kind: "default",
      expression: this.bind(fallback, `the default of ${field.name} (${fallback})`, field.type),
    };
  }

  private bind(sql: string, owner: string, as?: DataType): Expression {
    try {
      return as === undefined ? bindPredicate(sql, this.scope) : bindExpression(sql, this.scope, as);
    } catch (cause) {
      if (!(cause instanceof ExpressionError)) throw cause;
      throw new ExpressionError(
        cause.code,
        `Cannot write to this table, because ${owner} cannot be evaluated. ${cause.message}`,
        { cause },
      );
    }
  }
}

/** The batch's column with the filler's values at the given rows. */
function filled(batch: Batch, index: number, filler: Filler, rows: Uint32Array): Column {
  const values =
    filler.kind === "identity"
      ? filler.sequence.next(rows.length)
      : evaluate(filler.expression, takeBatch(batch, rows));
  if (rows.length === batch.length) return values;
  const order = new Uint32Array(batch.length).map((_, row) => row);
  rows.forEach((row, i) => (order[row] = batch.length + i));
  return take(concat([batch.columns[index], values]), order);
}

/** The log cannot tell some partition values, such as "", from null. They become null before any rule sees them. */
function asLogged(column: Column, type: DataType): Column {
  if (column.layout !== "bytes") return column;
  const { offsets, length } = column;
  let validity: Uint8Array | null = null;
  for (let row = 0; row < length; row++) {
    const size = offsets[row + 1] - offsets[row];
    if (size !== 0 && size !== HIVE_NULL_LENGTH) continue;
    // A column of bytes holds strings or binary.
    if (size === 0 || formatPartitionValue(type, valueAt(column, type, row) as Scalar) === null) {
      (validity ??= new Uint8Array(length).fill(1))[row] = 0;
    }
  }
  return withNulls(column, validity);
}

function assertNotNull(field: StructField, column: Column, firstRow: number): void {
  const row = field.nullable ? -1 : (column.validity?.indexOf(0) ?? -1);
  if (row < 0) return;
  throw new DataError(
    "DELTA_NOT_NULL_CONSTRAINT_VIOLATED",
    `Row ${firstRow + row + 1} has null in the NOT NULL column "${field.name}". An empty partition value counts as null.`,
  );
}
