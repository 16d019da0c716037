// Reads an ORC file. chdb converts it to a temporary Arrow file, which lasts while its rows are read.

import { symlink } from "node:fs/promises";
import { resolve } from "node:path";
import { throwIfAborted } from "../../../common/errors.js";
import { field, struct } from "../../../log/schema/types.js";
import type { Batch, Column } from "../../../log/values/column.js";
import { isUtcName, rebaseDays, rebaseUtcMicros, YEAR_1900 } from "../../parquet/reading/legacy-calendar.js";
import { openArrow } from "../arrow/read.js";
import { malformedFile, unsupportedInput } from "../errors.js";
import { nameKey } from "../names.js";
import type { OpenContext } from "../open-context.js";
import { asParquetSource, fileOnDisk, pathOnDisk, Spool, type StoredFile } from "../sources/stored-file.js";
import { excerpt } from "../text/cells.js";
import { type RawColumns, type RawFile, withDistinctNames } from "../typed/raw-file.js";
import { convertWithChdb, loadChdb, structureOf } from "./chdb.js";
import { hiveColumnNames } from "./column-names.js";
import { type OrcFooter, readOrcFooter } from "./footer.js";
import { findNullLists, withEmptyAsNull } from "./null-lists.js";
import {
  decodedType,
  isTimestamp,
  leavesIn,
  mapColumn,
  nodeOf,
  type OrcNode,
  storedLeaf,
  type StoredLeaf,
  typeOf,
} from "./types.js";

const TRANSACTIONAL_COLUMNS = "operation,originaltransaction,bucket,rowid,currenttransaction,row";
const TRANSACTIONAL_FOLDER = /(?:^|[\\/])(?:base|(?:delete_)?delta_\d{7,})_\d{7,}[^\\/]*[\\/]/;

export async function openOrc(file: StoredFile, context: OpenContext): Promise<RawFile> {
  const footer = await readOrcFooter(file);
  refuseUnreadable(file, footer, context);
  loadChdb();
  const root = nodeOf(footer.root, "");
  const notes: string[] = [];
  const named = hiveColumnNames(footer.root.names, context.knownNamesOf(file), context).map((name) => ({ name }));
  const names = withDistinctNames(named, notes).map(({ name }) => name);
  const known = [...(context.given?.fields ?? []), ...(context.target?.fields ?? [])];
  const isAskedLocal = (name: string): boolean =>
    known.find((column) => nameKey(column.name) === nameKey(name))?.type === "timestamp_ntz";

  function columnsOf(asInstant: (name: string) => boolean): RawColumns {
    const leafOf = (i: number, leaf: OrcNode): StoredLeaf => storedLeaf(leaf, asInstant(names[i]));
    const types = root.children.map((node, i) => typeOf(node, (leaf) => leafOf(i, leaf).type));
    const leaves = root.children.map((node, i) => leavesIn(node).map((leaf) => leafOf(i, leaf).logical));
    return { schema: struct(types.map((type, i) => field(names[i], type))), leaves, notes };
  }

  return {
    columns: columnsOf((name) => !isAskedLocal(name)),
    countRows: () => Promise.resolve(footer.rows),
    async *batches(timeZone) {
      // The batches hold local times with no zone, which the load then places in its time zone.
      const columns = columnsOf(() => false);
      noteTimes(root, footer, timeZone, context);
      for await (const { length, columns: values } of decodedBatches(file, root, footer, context)) {
        const batch = { schema: columns.schema, length, columns: values };
        yield { batch, columns, bytes: (file.size * length) / footer.rows };
      }
    },
  };
}

function refuseUnreadable(file: StoredFile, { root, isEncrypted }: OrcFooter, { warn }: OpenContext): void {
  if (root.kind !== "struct") throw unsupportedInput("Its rows have no named columns.");
  if (isEncrypted) throw unsupportedInput("It has encrypted columns. Export the table without encryption.");
  const advice = "In Hive, copy it with CREATE EXTERNAL TABLE ... STORED AS ORC AS SELECT, and load the copy.";
  if (root.names.join().toLowerCase() === TRANSACTIONAL_COLUMNS) {
    throw unsupportedInput(`It belongs to a transactional Hive table, whose files also hold deleted rows. ${advice}`);
  }
  if (TRANSACTIONAL_FOLDER.test(file.name)) {
    warn(`The folders are those of a transactional Hive table, and may hold aborted or repeated rows. ${advice}`);
  }
}

function noteTimes(root: OrcNode, footer: OrcFooter, timeZone: string, { note, warn }: OpenContext): void {
  const { writerZone = "UTC", isFromSpark } = footer;
  const times = leavesIn(root).filter(isTimestamp);
  if (times.some(({ orc }) => orc.kind === "timestamp") && !isUtcName(writerZone) && writerZone !== timeZone) {
    warn(
      `The ORC timestamps were written in ${excerpt(writerZone)}, and their clock times are read as ${timeZone}, ` +
        "as Spark would read them there. To keep their instants, give the writer's zone as --time-zone.",
    );
  }
  for (const { path } of isFromSpark ? [] : times.filter(({ inNanos }) => !inNanos)) {
    note(`Column ${excerpt(path)} reaches beyond the years 1678 to 2261, so any digits below a microsecond are cut.`);
  }
}

async function* decodedBatches(
  file: StoredFile,
  root: OrcNode,
  footer: OrcFooter,
  context: OpenContext,
): AsyncGenerator<Batch> {
  if (footer.rows === 0) return;
  const spool = new Spool();
  try {
    const batches = await decodeToArrow(file, root, spool, context.options.signal);
    const nullLists = await findNullLists(root, batches, context);
    const mend = (node: OrcNode, column: Column): Column =>
      nullLists.has(node) ? withEmptyAsNull(column) : inGregorian(node, column, footer);
    let rows = 0;
    for await (const batch of batches()) {
      rows += batch.length;
      yield { ...batch, columns: batch.columns.map((column, i) => mapColumn(root.children[i], column, mend)) };
    }
    if (rows !== footer.rows) throw new Error(`it holds ${rows} rows, but its footer says ${footer.rows}`);
  } finally {
    spool.discard();
  }
}

async function decodeToArrow(
  file: StoredFile,
  root: OrcNode,
  spool: Spool,
  signal: AbortSignal | undefined,
): Promise<() => AsyncIterable<Batch>> {
  const [from, to] = [spool.newPath(), spool.newPath()];
  await symlink(resolve(await pathOnDisk(file, spool, signal)), from);
  const schema = struct(root.children.map((node, i) => field(root.orc.names[i], typeOf(node, decodedType))));
  const times = leavesIn(root).filter(isTimestamp);
  // ClickHouse's own dates span only the years 1900 to 2299.
  const structure = structureOf(schema, (type) =>
    type === "date" ? "Int32" : `DateTime64(${times.shift()?.inNanos ? 9 : 6}, 'UTC')`,
  );
  // ClickHouse's reader fails on a CHAR that is not ASCII. Arrow's garbles timestamps that nanoseconds cannot hold.
  const byArrowReader =
    leavesIn(root).some(({ orc }) => orc.kind === "char") &&
    leavesIn(root).every(
      (leaf) => !isTimestamp(leaf) || (leaf.inNanos && leaf.orc.bounds.length > 0) || leaf.orc.count === 0,
    );
  await convertWithChdb({
    structure,
    byArrowReader,
    from: { path: from, format: "ORC" },
    to: { path: to, format: "ArrowStream" },
  }).catch((cause: unknown) => {
    const advice = "If the file is sound, load it on Spark with --engine sc://HOST:PORT.";
    throw malformedFile(cause, (reason) => `chdb could not read it: ${reason}. ${advice}`);
  });
  throwIfAborted(signal);
  const arrow = await openArrow(await asParquetSource(await fileOnDisk(file.name, to)));
  return async function* () {
    for await (const { batch } of arrow.batches("UTC")) yield batch;
  };
}

function inGregorian(node: OrcNode, column: Column, { isJulian, isFromJava, writerZone = "UTC" }: OrcFooter): Column {
  if (node.orc.kind === "date" && column.layout === "number" && isJulian) rebaseDays(column);
  if (!isTimestamp(node) || column.layout !== "int64") return column;
  // Before 1900, Java's time zones differ from those that chdb knows.
  if (isFromJava && node.orc.kind === "timestamp" && !isUtcName(writerZone)) {
    const limit = node.inNanos ? YEAR_1900 * 1000n : YEAR_1900;
    if (column.values.some((value, row) => value < limit && column.validity?.[row] !== 0)) {
      throw unsupportedInput(
        `Column ${excerpt(node.path)} holds times before 1900 in ${excerpt(writerZone)}, which only a JVM reads ` +
          "rightly. Load it on Spark with --engine sc://HOST:PORT.",
      );
    }
  }
  if (isJulian && !node.inNanos) rebaseUtcMicros(column);
  return column;
}
