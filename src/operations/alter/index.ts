// Alter: any number of changes to a table's columns, properties, constraints and features, in one commit.

import { UsageError } from "../../../common/errors.js";
import { getOwn, stringifyJson } from "../../../common/json.js";
import type { Properties } from "../../../log/actions.js";
import type { DeltaLog } from "../../../log/delta-log.js";
import { clusteringColumns } from "../../../log/metadata/clustering.js";
import { tableConfig } from "../../../log/metadata/config.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import { CONSTRAINT_PREFIX } from "../../../log/metadata/property-formats.js";
import { redefine } from "../../../log/metadata/redefine.js";
import { MAPPING_MODE } from "../../../log/schema/mapping.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { checkOptions } from "../../options.js";
import { sourceOf } from "../../scan/table-source.js";
import { changeTable, type Change, type ChangeResult, type Outcome } from "../change.js";
import { changeChecks } from "../option-checks.js";
import { addColumns } from "./add-columns.js";
import { ColumnEditor } from "./columns.js";
import { backfillRowIds, checkConstraints } from "./existing-rows.js";
import { alterChecks, type AlterOptions } from "./options.js";
import { changeProperties } from "./properties.js";
import { rewriteColumns } from "./rewrite-columns.js";

export type { AlterOptions };

export function alter(log: DeltaLog, options: AlterOptions): Promise<ChangeResult> {
  checkOptions("alter", options, alterChecks);
  const changes = Object.keys(alterChecks).filter((name) => !(name in changeChecks));
  const asked = Object.entries({ ...options }).filter(([name, value]) => changes.includes(name) && value !== undefined);
  if (asked.length === 0) {
    throw new UsageError("INVALID_OPTION", `alter: give at least one of ${changes.join(", ")}.`);
  }
  const types = options.rewriteColumns;
  if (types === undefined) return changeTable(log, options, (change, state) => plan(change, state, options));
  if (asked.length > 1)
    throw new UsageError(
      "INVALID_OPTION",
      "alter: rewriteColumns cannot go with other changes. Make it a call of its own.",
    );
  return changeTable(log, options, (change, state) => rewriteColumns(change, state, types));
}

async function plan(change: Change, state: TableState, options: AlterOptions): Promise<Outcome> {
  const { properties, newConstraints, steps: propertySteps } = changeProperties(state.metadata.configuration, options);
  const mapped = withMappingOf(state, properties, change.now);
  const config = tableConfig(properties);

  const editor = new ColumnEditor(mapped, config.constraints, await clusteringColumns(state));
  editor.drop(options.dropColumns ?? []);
  for (const [name, type] of Object.entries(options.widenColumns ?? {})) editor.widen(name, type, config.typeWidening);
  editor.rename(options.renameColumns ?? {});
  const added = options.addColumns === undefined ? undefined : addColumns(editor.schema, options.addColumns);
  const schema = added?.schema ?? editor.schema;

  const constraints = newConstraints.map(({ name, sql }): [string, string] => [CONSTRAINT_PREFIX + name, sql]);
  const definition = redefine(
    mapped,
    {
      ...(schema !== mapped.schema && { schema, partitionColumns: editor.partitionColumns }),
      properties: { ...properties, ...Object.fromEntries(constraints) },
    },
    change.now,
  );
  change.definition = definition;
  change.dataChange = false;

  const startsTracking = definition.config.rowTracking && !state.config.rowTracking;
  if (newConstraints.length > 0 || startsTracking) {
    // A file that another writer adds meanwhile would go unchecked, or lack row ids.
    change.transaction.readWholeTable();
    const source = sourceOf(change.log, definition);
    const files = await (await state.files()).collect();
    await checkConstraints(change, source, files, newConstraints, "DELTA_NEW_CHECK_CONSTRAINT_VIOLATION");
    if (startsTracking) await backfillRowIds(change, source, files);
  }

  const steps = [...propertySteps, ...editor.steps, ...(added ? [added.step] : [])];
  return steps.length === 1 ? steps[0] : { operation: "ALTER TABLE", parameters: { changes: stringifyJson(steps) } };
}

/** Mapping starts before any column changes, while the schema's names are still those in the files. */
function withMappingOf(table: TableDefinition, properties: Properties, now: number): TableDefinition {
  const mode = getOwn(properties, MAPPING_MODE);
  if (mode === undefined || tableConfig(properties).mappingMode === table.config.mappingMode) return table;
  return redefine(table, { properties: { ...table.metadata.configuration, [MAPPING_MODE]: mode } }, now);
}
