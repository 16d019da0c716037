// Runs a script for `deltalog exec`, and prints what each statement did.

import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { DataError, messageOf, NotFoundError, UsageError } from "../../common/errors.js";
import { counted, formatBytes } from "../display/wording.js";
import { type ChangeResult, type DeltaTable, type Snapshot, sql } from "../index.js";
import { SqlSession, type StatementResult } from "../statements/index.js";
import { parseScript } from "../statements/parser/script.js";
import { OVERWRITE_MODE, overwriteModeIn, WarehouseConf } from "../warehouse/conf.js";
import { Warehouse } from "../warehouse/warehouse.js";
import { partitionLines, resultAsJson } from "./change-flags.js";
import { type EngineFlags, engineOf } from "./engine-flag.js";
import type { OutputFlags } from "./output-flags.js";
import { outputRows } from "./output-rows.js";
import { OutputClosed, type Session } from "./session.js";
import { type DryRunFlags, tableOptions } from "./table-flags.js";

export interface ExecFlags extends DryRunFlags, OutputFlags, EngineFlags {
  readonly file?: string;
  readonly warehouse?: string;
  readonly value?: Readonly<Record<string, string>>;
  readonly define?: Readonly<Record<string, string>>;
  readonly partitionOverwrite?: string;
  readonly allowDroppingPartitions?: boolean;
}

const SHOWN_LENGTH = 70;

export async function readScript({ host }: Session, file: string): Promise<string> {
  const bytes = await (file === "-" ? buffer(host.stdin()) : readFile(file)).catch((cause: unknown) => {
    throw new NotFoundError("FILE_NOT_FOUND", `Cannot read the script ${file}: ${messageOf(cause)}`, { cause });
  });
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new DataError("INVALID_ENCODING", `The script ${file} is not UTF-8. Save it as that.`, { cause });
  }
}

export async function runScript(session: Session, script: string, flags: ExecFlags): Promise<void> {
  const openOptions = { ...tableOptions(flags), engine: await engineOf(session, flags) };
  const warehouse = flags.warehouse === undefined ? undefined : await Warehouse.open(flags.warehouse, openOptions);
  const conf = new WarehouseConf();
  const mode = flags.partitionOverwrite ?? overwriteModeIn(session.host.env).partitionOverwriteMode;
  if (mode !== undefined) conf.set(OVERWRITE_MODE, mode);

  let answers = 0;
  const print = async (result: StatementResult): Promise<void> => {
    if (!result.rows) return printEffect(session, result, flags);
    if (++answers > 1 && (flags.out !== undefined || ["arrow", "parquet", "orc"].includes(flags.format ?? ""))) {
      throw new UsageError(
        "INVALID_OPTION",
        "A file holds the rows of one statement, and an earlier one gave rows too.",
      );
    }
    return outputRows(session, result.rows, flags);
  };
  await new SqlSession(warehouse, { openOptions, conf }).exec(script, {
    values: flags.value,
    variables: flags.define,
    dryRun: flags.dryRun,
    allowDroppingPartitions: flags.allowDroppingPartitions,
    signal: session.signal,
    // If the reader of stdout has gone, the script must not end halfway and yet pass for a success.
    onResult: (result) =>
      print(result).catch((error: unknown) => {
        if (!(error instanceof OutputClosed)) throw error;
      }),
  });
}

/** For `deltalog sql`: one SHOW or DESCRIBE. `tables` are those that --table has named. */
export async function answerQuestion(
  session: Session,
  text: string,
  tables: ReadonlyMap<string, DeltaTable | Snapshot>,
  flags: ExecFlags,
): Promise<void> {
  const [{ sql: question }, ...others] = parseScript(text, { values: {}, variables: new Map(), skipsQueries: false });
  if (others.length > 0) throw new UsageError("NOT_A_QUERY", "Give one query. For a script, use deltalog exec.");
  const script = question.text.replace(
    /^(\w+\s+\w+\s+(?:(?:IN|FROM)\s+)?)([\w.]+)/i,
    (whole, words: string, name: string) => {
      const table = [...tables].find(([given]) => given.toLowerCase() === name.toLowerCase())?.[1];
      if (!table) return whole;
      if ("url" in table) return `${words}delta.${sql.identifier(table.url).text}`;
      throw new UsageError(
        "INVALID_OPTION",
        `This asks about the latest version, so give --table ${name} without an "@".`,
      );
    },
  );
  await runScript(session, script, { ...flags, engine: undefined, value: undefined, dryRun: true });
}

async function printEffect(session: Session, result: StatementResult, flags: ExecFlags): Promise<void> {
  const { statement, change } = result;
  if (flags.json) return session.json({ ...result, change: change && resultAsJson(change) });
  const text = statement.replace(/\s+/g, " ");
  const lines = [
    text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}...` : text,
    ...effectLines(result, flags.dryRun ?? false),
  ];
  // With a format for other programs, stdout holds only rows.
  if ((flags.format ?? "table") === "table") await session.print(...lines);
  else session.note(lines.join("\n"));
}

function effectLines(
  { change, removedRows, droppedTables = [], vacuum, note }: StatementResult,
  isDryRun: boolean,
): string[] {
  const lines = droppedTables.map(({ name, rows }) => {
    const contents = `${rows === undefined ? "its rows" : counted(rows, "row")} and its history`;
    return `  ${isDryRun ? "Would delete" : "Deleted"} the table ${name}, with ${contents}.`;
  });
  if (vacuum)
    lines.push(
      `  ${isDryRun ? "Would delete" : "Deleted"} ${counted(vacuum.files.length, "file")} (${formatBytes(vacuum.bytes)}).`,
    );
  if (change) lines.push(`  ${changeText(change, removedRows, isDryRun)}`, ...partitionLines(change));
  return note === undefined ? lines : [...lines, `  ${note}`];
}

function changeText(change: ChangeResult, removedRows: number | undefined, isDryRun: boolean): string {
  const { version, addedRows, addedFiles, removedFiles } = change;
  const metrics: Partial<ChangeResult["metrics"]> = change.metrics;
  if (!change.committed && !isDryRun) return `Nothing changed. The table stays at version ${version}.`;
  const counts = {
    add: addedRows,
    update: metrics.numUpdatedRows ?? metrics.numTargetRowsUpdated ?? 0,
    remove: removedRows ?? 0,
  };
  const verb = (word: string): string => (isDryRun ? word : word.replace(/e?$/, "ed"));
  const parts = Object.entries(counts).flatMap(([word, count]) =>
    count > 0 ? `${verb(word)} ${counted(count, "row")}` : [],
  );
  if (removedRows === undefined && counts.update === 0 && removedFiles > 0) {
    parts.push(`${verb("replace")} ${counted(removedFiles, "file")} with ${addedFiles}`);
  }
  if (isDryRun) return parts.length > 0 ? `Would ${parts.join(", ")}.` : "Would change no row.";
  return parts.length > 0 ? `Version ${version}: ${parts.join(", ")}.` : `Version ${version}.`;
}
