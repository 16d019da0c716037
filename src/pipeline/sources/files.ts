// Files as a source: all that are new at once, or numbered snapshots one by one.

import { stat } from "node:fs/promises";
import { basename, isAbsolute, relative, resolve, sep } from "node:path";
import glob from "fast-glob";
import picomatch from "picomatch";
import { mapLimit } from "../../../common/concurrency.js";
import { emitWarning } from "../../../common/warnings.js";
import { isUrl, locateFiles } from "../../ingest/sources/find-files.js";
import { decodeLeniently } from "../../storage/address.js";
import type { ReportDraft } from "../report.js";
import type { FileOrigin } from "../spec.js";
import type { Tables } from "../tables.js";
import type { SourceFile } from "./file-metadata.js";
import { openSourceFiles } from "./open-source-files.js";
import type { StepSource } from "./source.js";

interface FileInput {
  readonly files?: readonly SourceFile[];
  /** A snapshot's number, in digits. */
  readonly snapshot?: string;
}

// The ledger holds only what `next` gave. What a table source gave lacks these fields.
const inputOf = (input: string): FileInput => JSON.parse(input) as FileInput;
const filesOf = (input: string): readonly SourceFile[] => inputOf(input).files ?? [];
const numberOf = (input: string): bigint => BigInt(inputOf(input).snapshot ?? -1);

export function fileSource(origin: FileOrigin, tables: Tables, report: ReportDraft): StepSource {
  const { storageOptions } = tables;
  const locate = (path: string): string => (isUrl(path) ? path : resolve(tables.folder, path));
  const isSame = (a: SourceFile, b: SourceFile): boolean => a.size === b.size && a.modified === b.modified;

  async function find(pattern: string): Promise<SourceFile[]> {
    const found = await locateFiles([locate(pattern)], { allowNone: true, storageOptions });
    return mapLimit(found, 8, async ({ address, stored }) => {
      // A store's listing may give milliseconds where a file's own headers give seconds.
      const modified = stored?.place.kind === "store" ? Math.floor((stored.place.modified ?? 0) / 1000) * 1000 : 0;
      if (stored) return { path: address, size: stored.size, modified };
      const info = await stat(address).catch(() => undefined);
      const path = isAbsolute(pattern) ? address : relative(tables.folder, address);
      return { path, size: info?.size ?? 0, modified: Math.floor(info?.mtimeMs ?? 0) };
    });
  }

  let hasHeldBack = false;

  /** The files of the first snapshot after `latest`. A snapshot is a file or a folder whose name ends in its number. */
  function nextSnapshot(files: readonly SourceFile[], latest: bigint): string | undefined {
    // The added character keeps a slash at the end of the path.
    const prefix = decodeLeniently(locate(`${origin.path}0`)).slice(0, -1);
    const numbered = files.flatMap((file) => {
      const rest = decodeLeniently(locate(file.path)).slice(prefix.length).replaceAll(sep, "/");
      const digits = /^\/?(\d{1,18})(?:[./]|$)/.exec(rest)?.[1];
      if (digits !== undefined && BigInt(digits) > latest) return [{ file, number: BigInt(digits) }];
      const reason = digits === undefined ? `has no number after ${origin.path}` : `came after snapshot ${latest}`;
      if (!hasHeldBack)
        emitWarning("SNAPSHOT_SKIPPED", `${file.path} ${reason}, and is not applied to ${report.table}.`);
      return [];
    });
    const first = numbered.reduce((least, { number }) => (number < least ? number : least), 10n ** 18n);
    const own = numbered.filter(({ number }) => number === first).map(({ file }) => file);
    // Its writer may have only just begun, and the later snapshots must wait for it.
    const isReady = own.some(({ size }) => size > 0);
    hasHeldBack = isReady && own.length < numbered.length;
    return isReady ? JSON.stringify({ files: own, snapshot: String(first) } satisfies FileInput) : undefined;
  }

  async function findAll(): Promise<SourceFile[]> {
    const { path, isSnapshots, nameFilter } = origin;
    const found = isSnapshots ? [...(await find(`${path}*`)), ...(await find(`${path}*/**/*`))] : await find(path);
    const matches = nameFilter === undefined ? undefined : picomatch(nameFilter);
    return matches ? found.filter((file) => matches(basename(file.path))) : found;
  }

  function baseFolder(): string {
    const { path, options } = origin;
    if (options.baseFolder !== undefined) return locate(options.baseFolder);
    const pattern = origin.isSnapshots ? `${path}*` : path;
    return isUrl(pattern)
      ? decodeLeniently(pattern.replace(/\/[^/]*[*?[{].*$/s, ""))
      : locate(glob.generateTasks(pattern).at(0)?.base ?? ".");
  }

  return {
    async next(taken, empty) {
      const known = new Map(taken.flatMap(filesOf).map((file) => [locate(file.path), file]));
      const [files, changed]: SourceFile[][] = [[], []];
      for (const file of await findAll()) {
        const before = known.get(locate(file.path));
        if (!before) files.push(file);
        else if (!isSame(before, file)) changed.push(file);
      }
      report.changedFiles = [...new Set([...report.changedFiles, ...changed.map(({ path }) => path)])];
      if (origin.isSnapshots) {
        // A snapshot that made no table had no rows, so the next one is the first.
        const passed = new Set(filesOf(empty ?? "{}").map(({ path }) => path));
        const rest = files.filter(({ path }) => !passed.has(path));
        return nextSnapshot(rest, numberOf(empty ?? taken.at(-1) ?? "{}"));
      }
      // An empty file may be one whose writer has only just begun.
      const filled = files.filter(({ size }) => size > 0);
      return filled.length > 0 ? JSON.stringify({ files: filled }) : undefined;
    },
    hasHeldBack: () => hasHeldBack,
    snapshotNumber: numberOf,
    async isIntact(input) {
      const isThere = async (file: SourceFile): Promise<boolean> =>
        (await find(file.path)).some((now) => locate(now.path) === locate(file.path) && isSame(now, file));
      return (await mapLimit(filesOf(input), 8, isThere)).every(Boolean);
    },
    filesIn: (input) => filesOf(input).map(({ path }) => path),
    open(input, target) {
      const files = filesOf(input).map((file) => ({ ...file, path: locate(file.path) }));
      const options = { ...origin.options, allowEmpty: true, baseFolder: baseFolder(), storageOptions };
      return openSourceFiles(files, { ...origin, options }, target, tables);
    },
  };
}
