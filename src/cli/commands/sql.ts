import { UsageError } from "../../../common/errors.js";
import type { DeltaTable, Scan, Snapshot } from "../../index.js";
import type { CliCommand } from "../command.js";
import { engineFlag, type EngineFlags, engineOf } from "../engine-flag.js";
import { keyValue, pointInTime, repeated } from "../flags.js";
import { addOutputFlags, type OutputFlags } from "../output-flags.js";
import { outputRows } from "../output-rows.js";
import type { Session } from "../session.js";
import { addTableFlags, openTable, type TableFlags, tableOptions } from "../table-flags.js";

interface SqlFlags extends TableFlags, OutputFlags, EngineFlags {
  readonly table?: readonly string[];
  readonly warehouse?: string;
  readonly value?: Readonly<Record<string, string>>;
}

/** Only a version or a time after the last "@" is one: an Azure URL has an "@" of its own. */
const NAMED_TABLE = /^([^=]+)=(.+?)(?:@(v?\d+|\d{4}-\d\d-\d\d(?:[ T][^@/]*)?))?$/s;

/** Spark's ways to ask about a warehouse or a table, which DuckDB lacks or would answer from its own catalog. */
const SPARK_QUESTION =
  /^\s*(?:SHOW\s+(?:DATABASES|SCHEMAS|NAMESPACES|TABLES\s+(?:IN|FROM|LIKE)|(?:PARTITIONS|TBLPROPERTIES|COLUMNS)\s+[^\s;])|DESC(?:RIBE)?\s+(?:TABLE\s+)?(?:HISTORY|DETAIL|EXTENDED|FORMATTED)\s+[^\s;])/i;

export function sqlCommand(program: CliCommand, session: Session): void {
  const command = program
    .command("sql")
    .description("run a SQL query over any versions of any tables")
    .argument("<query>", "one SELECT, in DuckDB's dialect; with --engine, in Spark's")
    .option(
      "--table <name=table[@version]>",
      "a name for a table, or for it at a version or time; may be repeated",
      repeated,
    )
    .option("--warehouse <folder>", "the folder, URL or catalog in which to look up other names")
    .option("--value <name=text>", "what $name stands for in the query; may be repeated", keyValue)
    .addOption(engineFlag().conflicts("value"));
  addOutputFlags(addTableFlags(command))
    .examples(
      'deltalog sql "SELECT day, sum(price) AS total FROM sales GROUP BY day" --table sales=./sales',
      'deltalog sql "SELECT * FROM old EXCEPT ALL SELECT * FROM new" --table old=./sales@3 --table new=./sales',
      "deltalog sql 'SELECT * FROM gold.daily WHERE day = $day' --value day=2026-01-02 --warehouse ./lake --out day.csv",
    )
    .action(async (text: string, flags: SqlFlags) => {
      const { assertOnlyReads, codeOf } = await import("../../sql/other-statements.js");
      assertOnlyReads(text);
      if (!SPARK_QUESTION.test(codeOf(text))) return outputRows(session, await resultOf(session, text, flags), flags);
      const { answerQuestion } = await import("../run-script.js");
      return answerQuestion(session, text, await namedTables(flags), flags);
    });
}

async function resultOf(session: Session, text: string, flags: SqlFlags): Promise<Scan> {
  const { signal } = session;
  const { timeZone } = flags;
  const tables = await namedTables(flags);
  const { Warehouse } = await import("../../warehouse/warehouse.js");
  const warehouse =
    flags.warehouse === undefined ? undefined : await Warehouse.open(flags.warehouse, tableOptions(flags));
  const spark = await engineOf(session, flags);
  if (!spark) {
    const { query } = await import("../../sql/index.js");
    return query(text, { tables: Object.fromEntries(tables), warehouse, values: flags.value, timeZone, signal });
  }
  // Only Spark can parse its dialect, so it gets each table whose name occurs in the text.
  const words = new Set(text.toLowerCase().match(/[\p{L}\p{M}\p{N}_]+/gu));
  const given = new Set([...tables.keys()].map((name) => name.toLowerCase()));
  for (const name of (await warehouse?.listTables()) ?? []) {
    const isNamed = name
      .toLowerCase()
      .split(/[.-]/)
      .every((word) => words.has(word));
    if (warehouse && isNamed && !given.has(name.toLowerCase())) tables.set(name, await warehouse.table(name));
  }
  return spark.sql(text, { tables: Object.fromEntries(tables), timeZone, signal });
}

async function namedTables(flags: SqlFlags): Promise<Map<string, DeltaTable | Snapshot>> {
  const tables = new Map<string, DeltaTable | Snapshot>();
  for (const flag of flags.table ?? []) {
    const match = NAMED_TABLE.exec(flag);
    if (!match) throw new UsageError("INVALID_OPTION", "Give --table as NAME=TABLE or NAME=TABLE@VERSION.");
    const [name, location, at] = [match[1], match[2], match.at(3)];
    if (tables.has(name)) throw new UsageError("INVALID_OPTION", `Two tables are called "${name}".`);
    const table = await openTable(location, flags);
    tables.set(name, at === undefined ? table : await table.snapshot(pointInTime(at)));
  }
  return tables;
}
