// Changes the types of columns by rewriting every file, in one commit. Each value stays exactly what it was.

import { SchemaError } from "../../../common/errors.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import { redefine } from "../../../log/metadata/redefine.js";
import { formatPath, formatType, parseDataType } from "../../../log/schema/ddl.js";
import { TYPE_CHANGES } from "../../../log/schema/evolution.js";
import { DECLARED_TYPE } from "../../../log/schema/json.js";
import { struct, type StructType } from "../../../log/schema/types.js";
import { mapFields } from "../../../log/schema/walk.js";
import type { TableState } from "../../../log/segment/table-state.js";
import type { Batch } from "../../../log/values/column.js";
import { fieldPlace, rowsFrom } from "../../columns/place.js";
import { scanFiles } from "../../scan/plan.js";
import { FileReader } from "../../scan/read-file.js";
import { trackingFields } from "../../scan/row-tracking.js";
import { sourceOf } from "../../scan/table-source.js";
import { type Change, type Outcome, totalSize } from "../change.js";
import { DataWriter } from "../files/data-writer.js";
import { RowRules } from "../rules/row-rules.js";
import { assertUnused } from "./dependents.js";
import { retyped } from "./exact-values.js";
import { assertNoDeclaredType, locate, parsePath, withTypeAt } from "./paths.js";

export async function rewriteColumns(
  change: Change,
  state: TableState,
  types: Readonly<Record<string, string>>,
): Promise<Outcome | undefined> {
  const paths: (readonly string[])[] = [];
  let { schema } = state;
  for (const [name, type] of Object.entries(types)) {
    const { path } = locate(schema, parsePath(schema, name));
    const next = withNewType(schema, path, type);
    if (next !== schema) paths.push(path);
    schema = next;
  }
  if (paths.length === 0) return undefined;
  change.assertRemovable();
  const definition = redefine(state, { schema }, change.now);
  change.definition = definition;
  change.remove(await change.read({}));
  const rows = await rewriteRows(change, state, definition, paths);
  const changed = paths.map((path) => [formatPath(path), formatType(locate(schema, path).type)]);
  return {
    // To other engines this is what it amounts to: an overwrite with a new schema.
    operation: "WRITE",
    parameters: {
      mode: "Overwrite",
      partitionBy: JSON.stringify(state.partitionColumns),
      canOverwriteSchema: true,
      rewriteColumns: JSON.stringify(Object.fromEntries(changed)),
    },
    metrics: {
      numFiles: change.adds.length,
      numOutputRows: rows,
      numOutputBytes: totalSize(change.adds),
      numRemovedFiles: change.removed.length,
      numRemovedBytes: totalSize(change.removed),
    },
    // A file that another writer appends meanwhile would hold the old type.
    exclusive: true,
  };
}

/** The same schema if the column has that type already. */
function withNewType(schema: StructType, path: readonly string[], typeText: string): StructType {
  const column = locate(schema, path);
  const [from, to] = [column.type, parseDataType(typeText)];
  const refuse = (reason: string): never => {
    throw new SchemaError(
      "DELTA_UNSUPPORTED_ALTER_TABLE_CHANGE_COL_OP",
      `Cannot change ${formatPath(path)} from ${formatType(from)} to ${typeText}. ${reason}`,
    );
  };
  if (typeof from === "object" || typeof to === "object")
    refuse('Name a value inside it by its path, as in "tags.element".');
  if (/char/i.test(typeText)) refuse("Make it a string.");
  const metadata = column.field?.metadata ?? {};
  if (from === to && !(DECLARED_TYPE in metadata)) return schema;
  if (column.isInKey) refuse("It is the key of a map.");
  if ("delta.identity.start" in metadata) refuse("It is an identity column.");
  assertNoDeclaredType(schema, path);
  // CHECK constraints stay, and every rewritten row must meet them.
  assertUnused(schema, [], column, "rewrite");
  return mapFields(withTypeAt(schema, path, to), (field, at) => {
    // No file keeps a narrower type, and a char or varchar column gives up its length.
    const stale =
      formatPath(at) === formatPath(path)
        ? [TYPE_CHANGES, DECLARED_TYPE]
        : at.every((step, i) => step === path[i])
          ? [TYPE_CHANGES]
          : [];
    return {
      ...field,
      metadata: Object.fromEntries(Object.entries(field.metadata).filter(([key]) => !stale.includes(key))),
    };
  });
}

/** Writes the rows of the removed files under the new definition, with their row ids, and counts them. */
async function rewriteRows(
  change: Change,
  state: TableState,
  definition: TableDefinition,
  paths: readonly (readonly string[])[],
): Promise<number> {
  const { log, now, options } = change;
  const rules = new RowRules(definition, log.timeZone, now);
  rules.assertUsable();
  const { fields } = state.schema;
  const extraFields = trackingFields(definition);
  const schema = struct([...definition.schema.fields, ...extraFields]);
  const reader = new FileReader(sourceOf(log, state), { fields, tracking: true, signal: options.signal });
  const writer = await DataWriter.open(change, definition, { extraFields });
  let rows = 0;
  for await (const { length, columns } of scanFiles(reader, change.removed, true)) {
    const converted = fields.map(({ name, type }, i) =>
      retyped(columns[i], type, schema.fields[i].type, fieldPlace(rowsFrom(rows), name), log.timeZone),
    );
    const batch: Batch = { schema: definition.schema, length, columns: converted };
    const checked = rules.applyToUpdated(batch, paths, rows);
    await writer.write({ schema, length, columns: [...checked.columns, ...columns.slice(fields.length)] });
    rows += length;
  }
  for (const file of await writer.finish()) change.adds.push(file);
  return rows;
}
