// Clone: a new table with the definition and the files, or some of the partitions, of one version of another.

import { UsageError } from "../../common/errors.js";
import type { Protocol } from "../../log/actions.js";
import { assignsRowIds } from "../../log/commit/row-ids.js";
import { DeltaLog } from "../../log/delta-log.js";
import { assertWritable, hasFeature } from "../../log/features/check.js";
import { findFeature } from "../../log/features/known-features.js";
import type { TableFolder } from "../../log/files/table-folder.js";
import { CLUSTERING_DOMAIN, domainsUnder } from "../../log/metadata/clustering.js";
import { definitionOf, type TableDefinition } from "../../log/metadata/definition.js";
import { redefine } from "../../log/metadata/redefine.js";
import { commitName, LOG_FOLDER } from "../../log/segment/names.js";
import type { TableState } from "../../log/segment/table-state.js";
import type { TableLocation } from "../context.js";
import { sqlText, type SqlExpression } from "../expressions/sql-tag.js";
import { aBoolean, anExpression, checkOptions, type OptionChecks } from "../options.js";
import { prunePartitions } from "../scan/prune.js";
import { sourceOf } from "../scan/table-source.js";
import { stateAt, versionChecks, type VersionOptions } from "../scan/time-travel.js";
import { withRowCounts } from "./alter/existing-rows.js";
import { isCatalogIdentity } from "./catalog-rules.js";
import { totalSize, changeOrCreateTable, type ChangeOptions, type ChangeResult } from "./change.js";
import { changeChecks } from "./option-checks.js";
import { HISTORY_PROPERTIES, ROW_COLUMN_PROPERTIES } from "./restore/definition.js";
import { rowsGained } from "./restore/difference.js";
import { openOtherTable, otherTableChecks, type OtherTableOptions } from "./restore/other-table.js";
import { bindWholePartitions } from "./restore/partitions.js";
import { assertFilesExist, copyFiles, isCopyName, withAbsoluteUrls, withoutRowIds } from "./restore/transfer.js";

/**
 * The options of `table.clone`. `version` or `timestamp` picks what is cloned, and the storage options reach the
 * target.
 */
export interface CloneOptions extends VersionOptions, OtherTableOptions, Omit<ChangeOptions, "readVersion" | "txn"> {
  /** Point at this table's files instead of copying them. A vacuum of this table can then break the clone. */
  readonly shallow?: boolean;
  /** A condition on partition columns. Only those partitions are cloned. */
  readonly where?: SqlExpression;
}

const { dryRun, userMetadata, signal, onProgress } = changeChecks;
const cloneChecks: OptionChecks<CloneOptions> = {
  ...{ ...versionChecks, ...otherTableChecks, dryRun, userMetadata, signal, onProgress },
  shallow: aBoolean,
  where: anExpression,
};

export async function clone(
  log: DeltaLog,
  location: TableLocation | DeltaLog,
  options: CloneOptions = {},
): Promise<ChangeResult> {
  checkOptions("clone", options, cloneChecks);
  const { shallow = false, where } = options;
  const state = await stateAt(log, options);
  assertWritable(state.protocol, state.metadata);
  const source = sourceOf(log, state);
  const filter = bindWholePartitions(source, where, "clone");
  const target =
    location instanceof DeltaLog
      ? location
      : await openOtherTable(log, location, options, { mayCreate: !options.dryRun });
  await assertApart(log, target.folder);

  return changeOrCreateTable(target, options, async (change) => {
    if (change.state) {
      throw new UsageError(
        "DELTA_PATH_EXISTS",
        `There is already a table at ${target.address}. Clone to a new location.`,
      );
    }
    await assertEmpty(target.folder);
    const chosen = await (await prunePartitions(source, state, filter)).collect();
    await assertFilesExist(change, log.folder, chosen, `version ${state.version}`);
    const definition = clonedDefinition(state, target, change.now);
    const files = (assignsRowIds(definition) ? await withRowCounts(change, source, chosen) : chosen).map(withoutRowIds);
    const adds = shallow
      ? files.map((file) => ({ ...withAbsoluteUrls(log.folder, file), dataChange: true }))
      : await copyFiles(change, definition, log.folder, files, () => true);

    change.definition = definition;
    for (const file of adds) change.adds.push(file);
    for (const domain of await domainsUnder(state, definition)) {
      if (domain.domain === CLUSTERING_DOMAIN || !domain.domain.startsWith("delta.")) change.domains.push(domain);
    }
    return {
      operation: "CLONE",
      parameters: {
        source: `delta.\`${log.folder.url}\``,
        sourceVersion: state.version,
        isShallow: shallow,
        ...(where !== undefined && { predicate: JSON.stringify([sqlText(where)]) }),
      },
      metrics: {
        sourceTableSize: totalSize(files),
        sourceNumOfFiles: files.length,
        numRemovedFiles: 0,
        removedFilesSize: 0,
        numCopiedFiles: shallow ? 0 : files.length,
        copiedFilesSize: shallow ? 0 : totalSize(files),
      },
      addedRows: rowsGained(change),
    };
  });
}

/** As in Spark, a clone is a table of its own: it has a new id and history, and its rows get new row ids. */
function clonedDefinition({ protocol, metadata }: TableState, target: DeltaLog, now: number): TableDefinition {
  const own = [...HISTORY_PROPERTIES, ...ROW_COLUMN_PROPERTIES];
  const configuration = Object.fromEntries(
    Object.entries(metadata.configuration).filter(([key]) => !own.includes(key) && !isCatalogIdentity(key)),
  );
  const definition = definitionOf(withoutCatalog(protocol), {
    ...metadata,
    id: crypto.randomUUID(),
    name: undefined,
    createdTime: now,
    configuration,
  });
  // This names the hidden row tracking columns anew, so that the ids stored in the files no longer count.
  const renamed = definition.config.rowTracking ? redefine(definition, {}, now) : definition;
  const required = target.catalog?.requiredProperties;
  return required
    ? redefine(renamed, { properties: { ...renamed.metadata.configuration, ...required } }, now)
    : renamed;
}

function withoutCatalog(protocol: Protocol): Protocol {
  if (!hasFeature(protocol, "catalogManaged")) return protocol;
  const others = (names: readonly string[] = []): string[] =>
    names.filter((name) => findFeature(name)?.name !== "catalogManaged");
  return {
    ...protocol,
    readerFeatures: others(protocol.readerFeatures),
    writerFeatures: others(protocol.writerFeatures),
  };
}

/** A vacuum of the outer table would delete the files of the inner one. */
async function assertApart(log: DeltaLog, target: TableFolder): Promise<void> {
  const holds = (outer: TableFolder, inner: TableFolder): boolean =>
    outer.relativeOf(`${inner.url}/file`) !== undefined;
  if (holds(log.folder, target) || holds(target, log.folder) || (await isBelowByLink(log, target))) {
    throw new UsageError(
      "DELTA_CLONE_AMBIGUOUS_TARGET",
      `The clone ${target.url} would overlap the table ${log.folder.url}. Choose a folder outside it.`,
    );
  }
}

/** On a disk, a symbolic link gives a folder a second path. It is known again by its latest commit file. */
async function isBelowByLink(log: DeltaLog, target: TableFolder): Promise<boolean> {
  if (!target.url.startsWith("file:") || !log.folder.url.startsWith("file:")) return false;
  const commit = `${LOG_FOLDER}/${commitName((await log.at({})).version)}`;
  const own = await log.folder.storage.stat(log.folder.path(commit));
  for (const { index } of target.root.matchAll(/\//g)) {
    const found = await target.storage.stat(`${target.root.slice(0, index)}/${commit}`).catch(() => undefined);
    if (found && found.size === own?.size && found.modificationTime === own.modificationTime) return true;
  }
  return false;
}

/** A vacuum of the clone would delete any file that it does not know, unless hidden. A killed clone's copies may go. */
async function assertEmpty({ storage, root, url }: TableFolder): Promise<void> {
  for await (const { path, size } of storage.list?.(root, { recursive: true }) ?? []) {
    if (size === 0 || isCopyName(path) || /(?:^|\/)\.[^/]*$/.test(path)) continue;
    throw new UsageError(
      "DELTA_UNSUPPORTED_NON_EMPTY_CLONE",
      `${url} is not empty: it holds ${storage.url}${path}. Clone to a new or empty folder.`,
    );
  }
}
