// The clustering columns of a clustered table, which the log keeps in a metadata domain.

import { CorruptTableError } from "../../common/errors.js";
import { isJsonArray, isJsonObject, parseJson } from "../../common/json.js";
import type { DomainMetadata } from "../actions.js";
import { hasFeature } from "../features/check.js";
import { physicalSchema } from "../schema/mapping.js";
import type { DataType } from "../schema/types.js";
import { nestedFields } from "../schema/walk.js";
import type { TableState } from "../segment/table-state.js";
import { hasBounds, isSamePath } from "../statistics/indexed-columns.js";
import type { TableDefinition } from "./definition.js";

export const CLUSTERING_DOMAIN = "delta.clustering";

type Path = readonly string[];

/** Each clustering column's physical path, as the log has it; none for a table that is not clustered. */
export async function clusteringColumns(state: TableState | undefined): Promise<string[][]> {
  if (!state || !hasFeature(state.protocol, "clustering")) return [];
  const domain = (await state.domains()).get(CLUSTERING_DOMAIN);
  if (!domain || domain.removed) return [];
  const paths = listedIn(domain.configuration)?.map((path) => (typeof path === "string" ? [path] : path));
  if (paths?.every(isPath)) return paths;
  throw new CorruptTableError(
    "INVALID_DOMAIN_METADATA",
    `The table's ${CLUSTERING_DOMAIN} domain does not list its columns.`,
  );
}

/**
 * The clustering columns of `state` once its definition is `next`. Each is found by its physical name, or else by its
 * name, and is left out if it is gone or has become something that cannot be ordered.
 */
export async function clusteringUnder(state: TableState | undefined, next: TableDefinition): Promise<string[][]> {
  const paths = await clusteringColumns(state);
  if (!state || paths.length === 0) return [];
  const [before, after] = [columnPaths(state), columnPaths(next)];
  const followed = paths.flatMap((path) => {
    const old = before.find(({ physical }) => isSamePath(physical, path));
    const same = after.find(({ physical }) => isSamePath(physical, path));
    const found = old && (same ?? after.find(({ logical }) => isSamePath(logical, old.logical)));
    return found && (found.type === old.type || hasBounds(found.type)) ? [found.physical] : [];
  });
  return [...new Set(followed)].map((path) => [...path]);
}

/** The action that gives `state` these clustering columns; none if it has them. */
export async function reclustering(state: TableState, columns: readonly string[][]): Promise<DomainMetadata[]> {
  if (JSON.stringify(await clusteringColumns(state)) === JSON.stringify(columns)) return [];
  return [clusteringDomain(columns)];
}

/** The action that lists these physical paths as the clustering columns. */
export function clusteringDomain(columns: readonly Path[]): DomainMetadata {
  const configuration = JSON.stringify({ clusteringColumns: columns, domainName: CLUSTERING_DOMAIN });
  return { domain: CLUSTERING_DOMAIN, configuration, removed: false };
}

/** The live domains of `state`, for a new log whose definition is `next`. */
export async function domainsUnder(state: TableState, next: TableDefinition): Promise<DomainMetadata[]> {
  const domains = new Map(await state.domains());
  for (const domain of await reclustering(state, await clusteringUnder(state, next)))
    domains.set(domain.domain, domain);
  return [...domains.values()].filter(({ removed }) => !removed);
}

/** Every column and nested field, with its path in the schema and in the files. */
export function columnPaths({ schema, config }: TableDefinition): { logical: Path; physical: Path; type: DataType }[] {
  const stored = nestedFields(physicalSchema(schema, config.mappingMode));
  return nestedFields(schema).map(({ path, field }, i) => ({
    logical: path,
    physical: stored[i].path,
    type: field.type,
  }));
}

function listedIn(configuration: string): readonly unknown[] | undefined {
  try {
    const parsed = parseJson(configuration);
    return isJsonObject(parsed) && isJsonArray(parsed.clusteringColumns) ? parsed.clusteringColumns : undefined;
  } catch {
    return undefined;
  }
}

function isPath(path: unknown): path is string[] {
  return Array.isArray(path) && path.every((name) => typeof name === "string");
}
