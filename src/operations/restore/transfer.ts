// Bringing files that a log names into a commit: checking that they are there, and copying them.

import { mapLimit } from "../../../common/concurrency.js";
import { CorruptTableError, hasCode, NotFoundError, throwIfAborted } from "../../../common/errors.js";
import type { AddFile, DeletionVectorDescriptor } from "../../../log/actions.js";
import { deletionVectorPath, encodeDeletionVectors, readDeletionVector } from "../../../log/deletion-vectors/index.js";
import { decodePath, encodePath } from "../../../log/files/paths.js";
import type { TableFolder } from "../../../log/files/table-folder.js";
import type { TableDefinition } from "../../../log/metadata/definition.js";
import { sourceOf } from "../../scan/table-source.js";
import type { Change } from "../change.js";
import { FileLayout } from "../files/layout.js";

const CHECKS_AT_ONCE = 32;
const COPIES_AT_ONCE = 4;
const PIECE_BYTES = 8 * 2 ** 20;
/** The length before a deletion vector and the checksum after it. */
const VECTOR_FRAME_BYTES = 8;

/** The file that holds a data file's deletion vector, if it has one that is not inline. */
export function vectorPathOf({ deletionVector }: Pick<AddFile, "deletionVector">): string | undefined {
  return deletionVector && deletionVectorPath(deletionVector);
}

/** The file by absolute URLs, for the log of another table. `rename` gives a URL the scheme that its reader knows. */
export function withAbsoluteUrls(folder: TableFolder, file: AddFile, rename = (url: string): string => url): AddFile {
  const absolute = (path: string): string => hadoopSpelling(rename(folder.urlOf(path)));
  const moved = { ...file, path: absolute(file.path) };
  const vectorPath = vectorPathOf(file);
  if (!file.deletionVector || vectorPath === undefined) return moved;
  return {
    ...moved,
    deletionVector: { ...file.deletionVector, storageType: "p", pathOrInlineDv: absolute(vectorPath) },
  };
}

/** Spark matches a file to its action by this exact text: one slash after "file:", and only the escapes a URI needs. */
function hadoopSpelling(url: string): string {
  if (/^https?:/i.test(url)) return url;
  return decodePath(url)
    .replace(/^file:\/{3}/, "file:/")
    .replace(/["#%<>?[\\\]^`{|}\p{Z}\p{Cc}]/gu, encodeURIComponent);
}

/** Whether `copyFiles` could have named this file, such as one that a killed clone left behind. */
export function isCopyName(path: string): boolean {
  return /(?:-[0-9a-f-]{36}-c000-copy\.parquet|deletion_vector_[0-9a-f-]{36}\.bin)$/.test(path);
}

/** Row ids and commit versions mean something only in the table that gave them out. */
export function withoutRowIds(file: AddFile): AddFile {
  return { ...file, baseRowId: undefined, defaultRowCommitVersion: undefined };
}

/** Refuses unless every data and deletion vector file is there, whole. `holder` names the version that has them. */
export async function assertFilesExist(
  change: Change,
  folder: TableFolder,
  files: readonly AddFile[],
  holder: string,
): Promise<void> {
  const missing = await findMissingFiles(change, folder, files);
  if (missing.length > 0) throw filesMissing(holder, missing);
}

/** The paths of the data and deletion vector files that are gone. One that is cut short is an error. */
export async function findMissingFiles(
  change: Change,
  folder: TableFolder,
  files: readonly Pick<AddFile, "path" | "size" | "deletionVector">[],
): Promise<string[]> {
  const sizes = new Map<string, number>();
  for (const file of files) {
    sizes.set(file.path, file.size);
    const path = vectorPathOf(file);
    if (path === undefined || !file.deletionVector) continue;
    const { offset = 1, sizeInBytes } = file.deletionVector;
    sizes.set(path, Math.max(sizes.get(path) ?? 0, offset + sizeInBytes + VECTOR_FRAME_BYTES));
  }
  const missing: string[] = [];
  await mapLimit(sizes, CHECKS_AT_ONCE, async ([logPath, size]) => {
    throwIfAborted(change.options.signal);
    const { storage, path } = await folder.resolve(logPath);
    const found = await storage.stat(path);
    if (!found) missing.push(logPath);
    else if (found.size < size) throw cutShort(folder, logPath, size);
  });
  return missing.sort();
}

function filesMissing(holder: string, missing: string[]): NotFoundError {
  const named = missing.slice(0, 3).join(", ") + (missing.length > 3 ? ` and ${missing.length - 3} more` : "");
  return new NotFoundError(
    "DATA_FILES_MISSING",
    `Files that ${holder} needs are gone, as after a vacuum: ${named}. Nothing was committed. Choose a later version, other partitions or another backup.`,
  );
}

function cutShort(folder: TableFolder, path: string, size: number): CorruptTableError {
  return new CorruptTableError(
    "DATA_FILE_TRUNCATED",
    `The file ${folder.urlOf(path)} is shorter than the ${size} bytes that the log gives it. Nothing was committed.`,
  );
}

/**
 * Copies the data and deletion vector files that `needsCopy` picks into the changed table, and gives the actions for all
 * the files. A copy has a new name, so it can neither replace a file nor be one that a vacuum has already chosen.
 */
export function copyFiles(
  change: Change,
  definition: TableDefinition,
  from: TableFolder,
  files: readonly AddFile[],
  needsCopy: (logPath: string) => boolean,
): Promise<AddFile[]> {
  const { partitioning } = sourceOf(change.log, definition);
  let layout: FileLayout | undefined;
  return mapLimit(files.entries(), COPIES_AT_ONCE, async ([sequence, file]) => {
    let copy: AddFile = { ...file, dataChange: true };
    if (needsCopy(file.path)) {
      layout ??= new FileLayout(definition, partitioning);
      const path = layout.newPath(partitioning.parse(file.partitionValues), sequence).replace(/\.parquet$/, "-copy$&");
      await copyData(change, from, file, path).catch(reportIfGone(file.path));
      copy = { ...copy, path: encodePath(path), modificationTime: change.log.now() };
    }
    const vectorPath = vectorPathOf(file);
    if (!file.deletionVector || vectorPath === undefined || !needsCopy(vectorPath)) return copy;
    const deletionVector = await copyVector(change, from, file.deletionVector).catch(reportIfGone(vectorPath));
    return { ...copy, deletionVector };
  });
}

/** A vacuum can take a file after it was found in place. */
function reportIfGone(logPath: string): (error: unknown) => never {
  return (error) => {
    throw hasCode(error, "FILE_NOT_FOUND") ? filesMissing("the copy", [logPath]) : error;
  };
}

async function copyData(change: Change, from: TableFolder, file: AddFile, target: string): Promise<void> {
  if (change.options.dryRun) return;
  const { storage, path } = await from.resolve(file.path);
  const upload = change.staged.upload(target);
  for (let offset = 0; offset < file.size; offset += PIECE_BYTES) {
    const length = Math.min(PIECE_BYTES, file.size - offset);
    const bytes = await storage.read(path, { offset, length });
    if (bytes.length < length) throw cutShort(from, file.path, file.size);
    await upload.write(bytes);
    change.advance({ bytes: length });
  }
  await upload.finish();
  change.advance({ files: 1 });
}

async function copyVector(
  change: Change,
  from: TableFolder,
  vector: DeletionVectorDescriptor,
): Promise<DeletionVectorDescriptor> {
  const { path, bytes, descriptors } = encodeDeletionVectors([await readDeletionVector(from, vector)]);
  await change.staged.put(path, bytes);
  return descriptors[0];
}
