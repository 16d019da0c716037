import { randomInt } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { Option } from "commander";
import { messageOf, StorageError, UsageError } from "../../../common/errors.js";
import type { CaseResult } from "../../conformance/index.js";
import type { CliCommand } from "../command.js";
import { jsonFlag, keyValue, parseWholeNumber } from "../flags.js";
import type { Session } from "../session.js";

interface ConformanceFlags {
  readonly engine?: string;
  readonly reader?: string;
  readonly only?: string;
  readonly timeZone?: Readonly<Record<string, string>>;
  readonly random?: boolean;
  readonly against?: string;
  readonly seed?: number;
  readonly tables?: number;
  readonly shrink?: number;
  readonly save?: string;
  readonly timeout?: number;
  readonly junit?: string;
  readonly json?: boolean;
}

const RANDOM_FLAGS = ["against", "seed", "tables", "shrink", "save"] as const;

export function conformanceCommand(program: CliCommand, session: Session): void {
  program
    .command("conformance")
    .description("check a Delta implementation against stored tables, writer scenarios or another one")
    .argument("[folder]", "a folder of cases, or a scenario file (default: the writer scenarios in this package)")
    .option("--engine <engine>", "deltalog (the default), delta-rs, spark, duckdb, polars, or an adapter's command")
    .option("--reader <engine>", "another engine, to read back what the scenarios write")
    .option("--only <text>", "only the cases whose name holds this text")
    .option("--time-zone <case=zone>", "the zone of one case's zone-less partition timestamps (default: UTC)", keyValue)
    .addOption(
      new Option("--random", "draw tables and steps, and compare with another engine").conflicts([
        "reader",
        "only",
        "timeZone",
      ]),
    )
    .option("--against <engine>", "with --random: the engine whose answers count as right (default: spark)")
    .option("--seed <number>", "with --random: the seed of the first table (default: any)", parseWholeNumber)
    .option("--tables <count>", "with --random: how many tables (default: 20)", parseWholeNumber)
    .option(
      "--shrink <count>",
      "with --random: how many smaller forms of a failure to try (default: 100)",
      parseWholeNumber,
    )
    .option("--save <folder>", "with --random: where failures go, as scenario files (default: the current folder)")
    .option("--timeout <seconds>", "how long an adapter may take over one request (default: 300)", parseWholeNumber)
    .option("--junit <file>", "also write a JUnit XML report")
    .addOption(jsonFlag())
    .examples(
      "deltalog conformance",
      "deltalog conformance ./dat/out/reader_tests --junit report.xml",
      "deltalog conformance --reader duckdb",
      'deltalog conformance --engine "./my-adapter" --reader deltalog --only dynamic',
      "deltalog conformance --random --seed 1 --tables 50 --engine delta-rs --against deltalog",
    )
    .action((path: string | undefined, flags: ConformanceFlags) => check(path, flags, session));
}

async function check(path: string | undefined, flags: ConformanceFlags, session: Session): Promise<void> {
  checkFlags(path, flags);
  const { formatReport, openEngine, runConformance, runRandomConformance } = await import("../../conformance/index.js");
  const { resultText, summaryText } = await import("../../conformance/report.js");
  const { only, timeZone: timeZones, timeout, junit } = flags;
  const engine = openEngine(flags.engine ?? "deltalog", { timeout });
  const otherName = flags.random ? (flags.against ?? "spark") : flags.reader;
  const other = otherName === undefined ? engine : openEngine(otherName, { timeout });
  // A run that is cut short, as by a closed pipe, has not passed.
  session.exitCode = 1;
  try {
    const onResult = flags.json ? undefined : (result: CaseResult) => session.print(resultText(result));
    const common = { engine, signal: session.signal, onResult };
    const { seed = randomInt(1_000_000), tables, shrink, save = "." } = flags;
    const report = await (flags.random
      ? runRandomConformance({ ...common, against: other, seed, tables, shrink, save })
      : runConformance({ ...common, path, reader: other, only, timeZones }));
    await (flags.json ? session.json(report) : session.print(summaryText(report)));
    if (junit !== undefined) await saveReport(junit, formatReport(report, "junit"));
    if (report.ok) session.exitCode = 0;
  } finally {
    await Promise.all([engine.close(), other.close()]);
  }
}

function checkFlags(path: string | undefined, flags: ConformanceFlags): void {
  if (flags.random && path !== undefined) {
    throw new UsageError("INVALID_OPTION", "--random draws its own cases, and takes no folder.");
  }
  const zero = (["tables", "timeout"] as const).find((name) => flags[name] === 0);
  if (zero) throw new UsageError("INVALID_OPTION", `--${zero} must be 1 or more.`);
  if (flags.save === "") throw new UsageError("INVALID_OPTION", "--save needs a folder.");
  const stray = RANDOM_FLAGS.find((name) => flags[name] !== undefined);
  if (!flags.random && stray) throw new UsageError("INVALID_OPTION", `--${stray} needs --random.`);
}

async function saveReport(path: string, text: string): Promise<void> {
  await writeFile(path, text).catch((cause: unknown) => {
    throw new StorageError("OUTPUT_NOT_WRITABLE", `Cannot write the report: ${messageOf(cause)}`, { cause });
  });
}
