import { Option } from "commander";
import { counted, formatCount } from "../../display/wording.js";
import type { PipelineDialect, TableReport } from "../../pipeline/index.js";
import type { CliCommand } from "../command.js";
import { jsonFlag } from "../flags.js";
import type { Session } from "../session.js";
import { addTableFlags, type TableFlags, tableOptions } from "../table-flags.js";

interface PipelineFlags extends TableFlags {
  readonly warehouse: string;
  readonly env: string;
  readonly group?: string;
  readonly flow?: readonly string[];
  readonly dialect?: PipelineDialect;
  readonly dryRun?: boolean;
}

const OUTCOMES = {
  expect: "failed but kept",
  expect_or_drop: "dropped",
  expect_or_quarantine: "quarantined",
  expect_or_fail: "failed",
};

const EXAMPLES = [
  "deltalog pipeline run onboarding.json --warehouse ./lake --env dev",
  "deltalog pipeline run onboarding.json --warehouse s3://lake/prod --env prod --group nightly --json",
  "deltalog pipeline run onboarding.yml --warehouse ./lake --env dev --dialect dlt-meta",
];

export function pipelineCommand(program: CliCommand, session: Session): void {
  const command = program
    .command("pipeline")
    .description("load bronze, silver and gold tables as JSON or YAML files declare")
    .examples(...EXAMPLES)
    .command("run")
    .description("take in what is new, and bring every table up to date")
    .argument("<onboarding>", "the onboarding file")
    .requiredOption("--warehouse <folder>", "the folder, URL or catalog that holds the tables")
    .requiredOption("--env <name>", "use the fields that end in this name, such as dev")
    .option("--group <name>", "only the flows with this data_flow_group")
    .option("--flow <id>", "only the flow with this data_flow_id; may be repeated", (id, ids: string[] = []) => [
      ...ids,
      id,
    ])
    .addOption(new Option("--dialect <name>", "whose meaning the files have").choices(["deltalog", "dlt-meta"]))
    .option("--dry-run", "check the files and say what is waiting, and change nothing");
  addTableFlags(command)
    .addOption(jsonFlag())
    .examples(...EXAMPLES)
    .action(async (onboarding: string, flags: PipelineFlags) => {
      const { runPipeline } = await import("../../pipeline/index.js");
      const { warehouse, env, group, flow: flows, dialect, dryRun = false } = flags;
      const reports: TableReport[] = [];
      const onTable = (report: TableReport): void => {
        reports.push(report);
        for (const file of report.changedFiles) {
          session.note(
            `warning: ${file} has changed since ${report.table} took it in, and is not read again. Deliver new rows under a new name.`,
          );
        }
      };
      try {
        await runPipeline(onboarding, {
          ...tableOptions(flags),
          warehouse,
          env,
          group,
          flows,
          dialect,
          dryRun,
          onTable,
          signal: session.signal,
        });
      } finally {
        // What was committed before a failure stands, and is reported too.
        if (!flags.json && reports.length > 0)
          await session.print(...reports.flatMap((report) => linesOf(report, dryRun)));
      }
      if (flags.json) await session.json(reports);
    });
}

function linesOf(report: TableReport, dryRun: boolean): string[] {
  const { table, files, replacedPartitions } = report;
  if (!report.hadInput) return [`${table}: nothing new`];
  if (dryRun) return [`${table}: ${files.length > 0 ? counted(files.length, "new file") : "new rows"} waiting`];
  const parts = [
    ...(files.length > 0 ? [counted(files.length, "new file")] : []),
    `${counted(report.passed, "row")} ${report.layer === "gold" ? "written" : "passed"}`,
    ...(report.rules.length > 0
      ? [`${formatCount(report.dropped)} dropped, ${formatCount(report.quarantined)} quarantined`]
      : []),
    ...(replacedPartitions > 0 ? [`${counted(replacedPartitions, "partition")} replaced`] : []),
  ];
  return [
    `${table}: ${parts.join(", ")}`,
    ...report.rules.map(
      ({ name, action, passed, failed }) =>
        `  ${name}: ${formatCount(passed)} passed, ${formatCount(failed)} ${OUTCOMES[action]}`,
    ),
  ];
}
