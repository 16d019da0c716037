// SQL's CREATE TABLE and REPLACE TABLE: a definition, perhaps with rows, in one commit.

import { UsageError } from "../../common/errors.js";
import type { Properties } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import type { TableDefinition } from "../../log/metadata/definition.js";
import { ALLOW_DROPPING_PARTITIONS } from "../../log/metadata/property-formats.js";
import { redefine } from "../../log/metadata/redefine.js";
import { formatPath } from "../../log/schema/ddl.js";
import { MAPPING_MODE } from "../../log/schema/mapping.js";
import type { StructType } from "../../log/schema/types.js";
import type { TableData } from "../columns/input.js";
import { isCatalogProperty, withRequiredProperties } from "./catalog-rules.js";
import { type Change, type ChangeOptions, changeOrCreateTable, type ChangeResult, totalSize } from "./change.js";
import { withClustering } from "./cluster-by.js";
import { RowRules } from "./rules/row-rules.js";
import { defineTable } from "./write/definition.js";
import { replaceFiles } from "./write/index.js";
import { Inserter } from "./write/inserter.js";
import { type SourceRequest, withSource } from "./write/source.js";

export interface CreateOrReplaceOptions extends ChangeOptions {
  /** Whether a table that is there gives way. Its history stays. */
  readonly replaces: boolean;
  readonly schema: StructType;
  readonly partitionBy: readonly string[];
  readonly clusterBy: readonly (readonly string[])[];
  readonly properties: Properties;
  readonly description: string | undefined;
  readonly rows: TableData | undefined;
  readonly allowDroppingPartitions?: boolean;
}

/** What a replaced table keeps unless the statement says otherwise: its guard, and what its log cannot do without. */
const KEPT = [ALLOW_DROPPING_PARTITIONS, MAPPING_MODE, "delta.enableInCommitTimestamps"];

/** `fill` writes the rows; an engine has its own. */
export function createOrReplace(
  log: DeltaLog,
  options: CreateOrReplaceOptions,
  fill = fillHere,
): Promise<ChangeResult> {
  const { replaces, rows, clusterBy, description, allowDroppingPartitions } = options;
  return changeOrCreateTable(
    log,
    options,
    async (change) => {
      const { state, now } = change;
      if (state && !replaces) {
        throw new UsageError("DELTA_PATH_EXISTS", `There is already a table at ${log.folder.url}.`);
      }
      change.assertRemovable();
      const { definition, domains } = withClustering(newDefinition(change, options), clusterBy, now);
      new RowRules(definition, log.timeZone, now).assertUsable();
      change.definition = definition;
      change.domains.push(...domains);
      const addedRows = rows && (await fill(change, definition, rows));
      if (state) await replaceFiles(change, "everything", { allowDroppingPartitions });
      const metrics = {
        numFiles: change.adds.length,
        numOutputRows: addedRows ?? 0,
        numOutputBytes: totalSize(change.adds),
        numRemovedFiles: change.removed.length,
        numRemovedBytes: totalSize(change.removed),
      };
      return {
        operation: `CREATE ${replaces ? "OR REPLACE " : ""}TABLE${rows ? " AS SELECT" : ""}`,
        parameters: {
          description: description ?? null,
          partitionBy: JSON.stringify(definition.partitionColumns),
          clusterBy: JSON.stringify(clusterBy.map(formatPath)),
          properties: JSON.stringify(definition.metadata.configuration),
        },
        metrics: rows || state ? metrics : undefined,
        addedRows,
        always: true,
      };
    },
    rows,
  );
}

function newDefinition({ state, now, log }: Change, options: CreateOrReplaceOptions): TableDefinition {
  const { schema, partitionBy, properties, description } = options;
  if (!state)
    return defineTable(
      undefined,
      schema,
      { partitionBy, properties: withRequiredProperties(log, properties), description },
      now,
    );
  const isKept = (key: string): boolean => KEPT.includes(key) || (log.context.log.isManaged && isCatalogProperty(key));
  const kept = Object.entries(state.metadata.configuration).filter(([key]) => isKept(key));
  return redefine(
    state,
    {
      schema,
      partitionColumns: partitionBy,
      properties: { ...Object.fromEntries(kept), ...properties },
      description: description ?? (state.metadata.description === undefined ? undefined : ""),
    },
    now,
  );
}

/** The rows of a new table must fit the schema that the statement gave it. */
export function fillRequestOf({ log, options }: Change, { schema }: TableDefinition): SourceRequest {
  return { table: schema, given: undefined, merges: false, timeZone: log.timeZone, signal: options.signal };
}

function fillHere(change: Change, definition: TableDefinition, data: TableData): Promise<number> {
  return withSource(data, fillRequestOf(change, definition), async ({ batches }) => {
    const inserter = new Inserter(change, definition, { evolves: false, changeFiles: false });
    for await (const batch of batches) await inserter.insert(batch);
    change.definition = await inserter.finish();
    return inserter.rows;
  });
}
