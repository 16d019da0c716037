// Dropping, widening and renaming columns. No data file is rewritten.

import { SchemaError, UnsupportedError, UsageError } from "../../../common/errors.js";
import { stringifyJson } from "../../../common/json.js";
import type { CheckConstraint } from "../../../log/metadata/config.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import { isWidening } from "../../../log/schema/compare-types.js";
import { formatPath, formatType, parseDataType } from "../../../log/schema/ddl.js";
import { mergeSchemas } from "../../../log/schema/evolution.js";
import { MAPPING_MODE, physicalSchema } from "../../../log/schema/mapping.js";
import { isStruct, struct, type StructType } from "../../../log/schema/types.js";
import { mapFields, nestedFields } from "../../../log/schema/walk.js";
import { pathsOverlap } from "../rules/usage.js";
import { assertUnused } from "./dependents.js";
import type { AlterStatement } from "./options.js";
import { assertNoDeclaredType, locate, parsePath, withTypeAt, type Located } from "./paths.js";

/** Applies column changes to a schema one by one, and records each for the history. */
export class ColumnEditor {
  schema: StructType;
  partitionColumns: readonly string[];
  readonly steps: AlterStatement[] = [];

  /** `constraints` are those that stay; `clustering` holds physical paths. */
  constructor(
    private readonly table: TableDefinition,
    private readonly constraints: readonly CheckConstraint[],
    private readonly clustering: readonly (readonly string[])[],
  ) {
    this.schema = table.schema;
    this.partitionColumns = table.partitionColumns;
  }

  drop(names: readonly string[]): void {
    if (names.length === 0) return;
    this.assertMapped("drop");
    const columns = names.map((name) => this.fieldNamed(name, "drop"));
    for (const column of columns) {
      this.assertDroppable(column);
      const above = column.path.slice(0, -1);
      const { type } = locate(this.schema, above);
      if (!isStruct(type)) continue;
      const others = type.fields.filter(({ name }) => name !== column.field?.name);
      this.schema = withTypeAt(this.schema, above, struct(others));
    }
    // Checked last, so that a generated column can go together with its source.
    for (const column of columns) assertUnused(this.schema, this.constraints, column, "drop");
    this.steps.push({
      operation: "DROP COLUMNS",
      parameters: { columns: JSON.stringify(columns.map(({ path }) => formatPath(path))) },
    });
  }

  widen(name: string, typeText: string, isEnabled: boolean): void {
    const column = locate(this.schema, parsePath(this.schema, name));
    const { path, type: from } = column;
    const to = parseDataType(typeText);
    if (from === to && to !== "string") return;
    const refuse = (reason: string): never => {
      throw new SchemaError(
        "DELTA_UNSUPPORTED_ALTER_TABLE_CHANGE_COL_OP",
        `Cannot change ${formatPath(path)} from ${formatType(from)} to ${typeText}. ${reason}`,
      );
    };
    // No file stores a void column, so it can become anything.
    const isStored = from !== "void";
    if (!isStored && /char\s*\(/i.test(typeText)) refuse("Make it a string.");
    if (isStored && !isWidening(from, to))
      refuse("That is not a widening that Delta allows; rewriteColumns can change it by rewriting the files.");
    if (isStored && !isEnabled)
      refuse('Set the table property delta.enableTypeWidening to "true"; the same call can do that.');
    if (from === "float" && this.isPartition(column))
      refuse("The log holds its partition values as text, which would read as other numbers.");
    assertNoDeclaredType(this.schema, path);
    assertUnused(this.schema, this.constraints, column, "widen");
    this.schema = mergeSchemas(this.schema, withTypeAt(this.schema, path, to), { widen: true });
    const logged = {
      name: formatPath(path),
      type: to,
      nullable: column.field?.nullable ?? true,
      metadata: column.field?.metadata ?? {},
    };
    this.steps.push({ operation: "CHANGE COLUMN", parameters: { column: stringifyJson(logged) } });
  }

  /** All at once, so that two columns can swap names. */
  rename(renames: Readonly<Record<string, string>>): void {
    const newNames = new Map<string, string>();
    for (const [name, newName] of Object.entries(renames)) {
      this.assertMapped("rename");
      const column = this.fieldNamed(name, "rename");
      const oldColumnPath = formatPath(column.path);
      if (newNames.has(oldColumnPath))
        throw new UsageError("INVALID_OPTION", `alter: ${oldColumnPath} is renamed twice.`);
      assertUnused(this.schema, this.constraints, column, "rename");
      newNames.set(oldColumnPath, newName);
      const newColumnPath = formatPath([...column.path.slice(0, -1), newName]);
      this.steps.push({ operation: "RENAME COLUMN", parameters: { oldColumnPath, newColumnPath } });
    }
    if (newNames.size === 0) return;
    this.schema = mapFields(this.schema, (field, path) => ({
      ...field,
      name: newNames.get(formatPath(path)) ?? field.name,
    }));
    this.partitionColumns = this.partitionColumns.map((name) => newNames.get(formatPath([name])) ?? name);
  }

  private fieldNamed(name: string, change: "drop" | "rename"): Located {
    const column = locate(this.schema, parsePath(this.schema, name));
    if (!column.field || (change === "drop" && column.isInKey)) {
      throw new SchemaError(
        "DELTA_UNSUPPORTED_ALTER_TABLE_CHANGE_COL_OP",
        `Cannot ${change} ${formatPath(column.path)}, which its array or map cannot do without.`,
      );
    }
    assertNoDeclaredType(this.schema, column.path);
    return column;
  }

  private isPartition({ path }: Located): boolean {
    return path.length === 1 && this.partitionColumns.includes(path[0]);
  }

  private assertMapped(change: "drop" | "rename"): void {
    if (this.table.config.mappingMode !== "none") return;
    throw new UnsupportedError(
      change === "drop" ? "DELTA_UNSUPPORTED_DROP_COLUMN" : "DELTA_UNSUPPORTED_RENAME_COLUMN",
      `To ${change} a column, the table needs column mapping. Set the table property ${MAPPING_MODE} to "name"; the same call can do that. ` +
        "Every reader of the table must then support column mapping.",
    );
  }

  private assertDroppable(column: Located): void {
    const name = formatPath(column.path);
    if (this.isPartition(column)) {
      throw new SchemaError(
        "DELTA_UNSUPPORTED_DROP_PARTITION_COLUMN",
        `Cannot drop ${name}, because the table is partitioned by it. Overwrite the table with a new schema instead.`,
      );
    }
    const { schema, config } = this.table;
    const index = nestedFields(schema).findIndex(({ path }) => formatPath(path) === name);
    const physical = nestedFields(physicalSchema(schema, config.mappingMode))[index].path;
    if (!this.clustering.some((path) => pathsOverlap(path, physical))) return;
    throw new SchemaError(
      "DELTA_UNSUPPORTED_DROP_CLUSTERING_COLUMN",
      `Cannot drop ${name}, because the table is clustered by it. Change its clustering first.`,
    );
  }
}
