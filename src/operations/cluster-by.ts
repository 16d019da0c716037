// Choosing a table's clustering columns.

import { SchemaError, UsageError } from "../../common/errors.js";
import type { DomainMetadata } from "../../log/actions.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { hasFeature } from "../../log/features/check.js";
import { clusteringColumns, clusteringDomain, columnPaths } from "../../log/metadata/clustering.js";
import type { TableDefinition } from "../../log/metadata/definition.js";
import { redefine } from "../../log/metadata/redefine.js";
import { formatPath } from "../../log/schema/ddl.js";
import type { TableState } from "../../log/segment/table-state.js";
import { hasBounds, isSamePath } from "../../log/statistics/indexed-columns.js";
import { locate } from "./alter/paths.js";
import { type ChangeOptions, type ChangeResult, changeTable } from "./change.js";

type Path = readonly string[];

/** As in Spark. */
const MAX_COLUMNS = 4;

/** The definition with the clustering feature, and the action that lists the columns. None: no longer clustered. */
export function withClustering(
  table: TableDefinition,
  columns: readonly Path[],
  now: number,
): { definition: TableDefinition; domains: DomainMetadata[] } {
  if (columns.length === 0 && !hasFeature(table.protocol, "clustering")) return { definition: table, domains: [] };
  const definition = redefine(table, { features: ["clustering"] }, now);
  const known = columnPaths(definition);
  const paths = columns.map((column) => {
    const { path, type } = locate(definition.schema, column);
    const found = known.find(({ logical }) => isSamePath(logical, path));
    if (found && hasBounds(type)) return found.physical;
    throw new SchemaError(
      "UNORDERABLE_COLUMN",
      `Cannot cluster by ${formatPath(path)}: the log keeps no minimum and maximum for a column of its type.`,
    );
  });
  if (paths.length > MAX_COLUMNS || new Set(paths).size < paths.length) {
    throw new UsageError("INVALID_OPTION", `A table is clustered by at most ${MAX_COLUMNS} columns, each named once.`);
  }
  return { definition, domains: [clusteringDomain(paths)] };
}

/** The clustering columns under their names in the schema. */
export async function clusteringNames(state: TableState): Promise<string[]> {
  const known = columnPaths(state);
  return (await clusteringColumns(state)).map((path) =>
    formatPath(known.find(({ physical }) => isSamePath(physical, path))?.logical ?? path),
  );
}

/** No file is rewritten until the next optimize. */
export function clusterBy(log: DeltaLog, columns: readonly Path[], options: ChangeOptions): Promise<ChangeResult> {
  return changeTable(log, options, async (change, state) => {
    const { definition, domains } = withClustering(state, columns, change.now);
    change.definition = definition;
    change.domains.push(...domains);
    change.dataChange = false;
    const [before, after] = [await clusteringNames(state), columns.map(formatPath)];
    return {
      operation: "CLUSTER BY",
      parameters: { oldClusteringColumns: before.join(","), newClusteringColumns: after.join(",") },
    };
  });
}
