// A schema that a program declares in code, and the check that a table is as declared.

import { SchemaError, UsageError } from "../../common/errors.js";
import { suggest } from "../../common/suggest.js";
import { formatPath, formatType, parseDdl, quoteName } from "../../log/schema/ddl.js";
import { type DataType, findField, isStruct, type StructField, type StructType } from "../../log/schema/types.js";
import { innerTypes } from "../../log/schema/walk.js";
import { aTextRecord } from "../options.js";

/**
 * What `defineSchema` gives. It is a schema like any other, and its TypeScript type also knows the columns.
 * @example
 * const sale = defineSchema({ id: "BIGINT NOT NULL", price: "DOUBLE" });
 * const refund = defineSchema({ ...sale.columns, reason: "STRING" });
 * console.log(refund.fields.length); // => 3
 */
export class DeclaredSchema<
  Columns extends Readonly<Record<string, string>> = Readonly<Record<string, string>>,
> implements StructType {
  /** As in every schema. */
  readonly type = "struct";
  /** The columns, in Delta's form. */
  readonly fields: readonly StructField[];
  readonly #columns: Columns;

  /** @internal */
  constructor(columns: Columns) {
    this.#columns = Object.freeze({ ...columns });
    this.fields = Object.entries(columns).map(([name, ddl]) => {
      const { fields } = parseDdl(`${quoteName(name)} ${ddl}`);
      if (fields.length === 1) return fields[0];
      throw new SchemaError(
        "PARSE_SYNTAX_ERROR",
        `The type of "${name}" goes on to other columns. Give each its own key.`,
      );
    });
  }

  /** The columns as they were declared. Spread them to declare a schema with more. */
  get columns(): Columns {
    return this.#columns;
  }
}

/**
 * Declares a table's columns, each with its Spark DDL. A table that is opened or created with the result has typed
 * rows.
 * @example
 * const schema = defineSchema({ id: "BIGINT NOT NULL", day: "DATE", tags: "ARRAY<STRING>" });
 * const table = await DeltaTable.create("./orders", { schema });
 * await table.write([{ id: 1, tags: ["gift"] }], { mode: "append" });
 */
export function defineSchema<const Columns extends Readonly<Record<string, string>>>(
  columns: Columns,
): DeclaredSchema<Columns> {
  if (aTextRecord(columns) === undefined && Object.keys(columns).length > 0) return new DeclaredSchema(columns);
  throw new UsageError(
    "INVALID_ARGUMENT",
    'defineSchema takes each column with its type as text, as in { id: "BIGINT NOT NULL" }.',
  );
}

/**
 * Throws unless rows of the `actual` schema are rows of the declared one, as far as `columns` go. The table may have more
 * columns and fields, and more NOT NULL. `holder` names it in the error.
 */
export function assertAsDeclared(
  declared: StructType | undefined,
  actual: StructType,
  holder: string,
  columns?: readonly string[],
): void {
  if (!declared) return;
  const fields = columns?.flatMap((name) => findField(declared, name) ?? []) ?? declared.fields;
  const problems = fields.flatMap((field) => fieldProblems(field, actual, []));
  if (problems.length === 0) return;
  throw new SchemaError(
    "SCHEMA_NOT_AS_DECLARED",
    `${holder} is not as its schema was declared. ${problems.slice(0, 10).join(" ")} ` +
      "Alter the table, or correct the declaration: `deltalog types TABLE` prints one that fits.",
  );
}

function fieldProblems(declared: StructField, parent: StructType, above: readonly string[]): string[] {
  const path = [...above, declared.name];
  const actual = findField(parent, declared.name);
  if (!actual) {
    const names = parent.fields.map(({ name }) => name);
    return [`It has no column ${formatPath(path)}. ${suggest(declared.name, names)}`.trim()];
  }
  // A row's keys are spelled as the table spells them.
  if (actual.name !== declared.name) return [`It spells ${formatPath(path)} as ${quoteName(actual.name)}.`];
  const nulls =
    actual.nullable && !declared.nullable ? [`${formatPath(path)} may be null, but is declared NOT NULL.`] : [];
  return [...nulls, ...typeProblems(declared.type, actual.type, path)];
}

function typeProblems(declared: DataType, actual: DataType, path: readonly string[]): string[] {
  if (declared === actual) return [];
  if (isStruct(declared) && isStruct(actual))
    return declared.fields.flatMap((field) => fieldProblems(field, actual, path));
  if (typeof declared === "string" || typeof actual === "string" || declared.type !== actual.type) {
    return [`${formatPath(path)} is ${formatType(actual)}, but is declared ${formatType(declared)}.`];
  }
  return innerTypes(declared).flatMap(([step, type], i) =>
    typeProblems(type, innerTypes(actual)[i][1], [...path, step]),
  );
}
