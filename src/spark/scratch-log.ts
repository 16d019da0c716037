// Version 0 of a scratch table: the real table's definition, and some of its files by their absolute URLs.

import { stringifyJson } from "../../common/json.js";
import type { AddFile } from "../../log/actions.js";
import { isAbsolutePath } from "../../log/files/paths.js";
import type { TableFolder } from "../../log/files/table-folder.js";
import { domainsUnder } from "../../log/metadata/clustering.js";
import type { TableDefinition } from "../../log/metadata/definition.js";
import { checksumName, commitName, LOG_FOLDER } from "../../log/segment/names.js";
import { utf8 } from "../../log/values/text.js";
import { totalSize, type Change } from "../operations/change.js";
import { withAbsoluteUrls, vectorPathOf } from "../operations/restore/transfer.js";
import { clusterUrl } from "./quote.js";

/** Properties that would have Spark checkpoint or otherwise maintain the scratch log, and those that we set ourselves. */
const LEFT_OUT =
  /^delta\.(?:checkpoint|autoOptimize\.autoCompact|compatibility|universalFormat|parquet\.compression)|inCommitTimestamp/i;
/** As many as Spark lists in a checksum of its own. */
const MAX_LISTED_FILES = 50;
const HISTOGRAM_BINS = 10;

export async function writeScratchLog(
  { log: { folder }, state, domains: changed }: Change,
  scratchFolder: string,
  definition: TableDefinition,
  files: readonly AddFile[],
): Promise<void> {
  const { protocol } = definition;
  const kept = Object.entries(definition.metadata.configuration).filter(([key]) => !LEFT_OUT.test(key));
  const metadata = { ...definition.metadata, id: crypto.randomUUID(), configuration: Object.fromEntries(kept) };
  const inherited = state ? await domainsUnder(state, definition) : [];
  const domains = [...new Map([...inherited, ...changed].map((action) => [action.domain, action])).values()];
  const adds: AddFile[] = [];
  for (const file of files) adds.push(await onCluster(folder, file));
  const put = (name: string, lines: readonly object[]): Promise<void> =>
    folder.storage.put(
      folder.path(`${scratchFolder}/${LOG_FOLDER}/${name}`),
      utf8(`${lines.map(stringifyJson).join("\n")}\n`),
    );

  await put(commitName(0), [
    { protocol },
    { metaData: metadata },
    ...domains.map((domainMetadata) => ({ domainMetadata })),
    ...adds.map((add) => ({ add })),
  ]);
  // With a checksum, Spark runs no job to replay the log, before its commit or after.
  await put(checksumName(0), [
    {
      protocol,
      metadata,
      numProtocol: 1,
      numMetadata: 1,
      setTransactions: [],
      domainMetadata: domains,
      ...summaryOf(adds),
    },
  ]);
}

async function onCluster(folder: TableFolder, file: AddFile): Promise<AddFile> {
  for (const path of [file.path, vectorPathOf(file)]) {
    // This refuses a store that the caller has not allowed, which the cluster must not be led to either.
    if (path !== undefined && isAbsolutePath(path)) await folder.resolve(path);
  }
  // Spark would not optimize a file that another implementation clustered.
  return { ...withAbsoluteUrls(folder, file, clusterUrl), clusteringProvider: undefined };
}

function summaryOf(files: readonly AddFile[]): object {
  const deleted = files.map(({ deletionVector }) => deletionVector?.cardinality ?? 0);
  // The protocol's bins hold 0, 1 to 9, 10 to 99 and so on. The last two are split at the largest int.
  const bins = new Array<number>(HISTOGRAM_BINS).fill(0);
  for (const rows of deleted) bins[rows >= 2 ** 31 - 1 ? 9 : Math.min(8, rows && String(rows).length)]++;
  return {
    numFiles: files.length,
    tableSizeBytes: totalSize(files),
    numDeletionVectorsOpt: files.filter(({ deletionVector }) => deletionVector).length,
    numDeletedRecordsOpt: deleted.reduce((sum, rows) => sum + rows, 0),
    deletedRecordCountsHistogramOpt: { deletedRecordCounts: bins },
    allFiles: files.length > MAX_LISTED_FILES ? undefined : files,
  };
}
