// The `deltalog` command: its list of commands, and how a failure becomes a message and an exit code.
// Every command file loads at start-up, so each imports the engine only inside its action.

import { type Command, CommanderError } from "commander";
import { DeltaError, messageOf, UsageError } from "../../common/errors.js";
import { VERSION } from "../../common/version.js";
import { printableLines } from "../display/terminal-text.js";
import { CliCommand } from "./command.js";
import { alterCommand } from "./commands/alter.js";
import { blameCommand } from "./commands/blame.js";
import { changesCommand } from "./commands/changes.js";
import { checkpointCommand } from "./commands/checkpoint.js";
import { cloneCommand } from "./commands/clone.js";
import { conformanceCommand } from "./commands/conformance.js";
import { convertCommand } from "./commands/convert.js";
import { deleteCommand } from "./commands/delete.js";
import { describeCommand } from "./commands/describe.js";
import { diffCommand } from "./commands/diff.js";
import { execCommand } from "./commands/exec.js";
import { expireLogCommand } from "./commands/expire-log.js";
import { filesCommand } from "./commands/files.js";
import { historyCommand } from "./commands/history.js";
import { mergeCommand } from "./commands/merge.js";
import { optimizeCommand } from "./commands/optimize.js";
import { partitionsCommand } from "./commands/partitions.js";
import { pipelineCommand } from "./commands/pipeline.js";
import { readCommand } from "./commands/read.js";
import { restoreCommand } from "./commands/restore.js";
import { sqlCommand } from "./commands/sql.js";
import { tablesCommand } from "./commands/tables.js";
import { typesCommand } from "./commands/types.js";
import { uiCommand } from "./commands/ui.js";
import { undoCommand } from "./commands/undo.js";
import { updateCommand } from "./commands/update.js";
import { vacuumCommand } from "./commands/vacuum.js";
import { verifyCommand } from "./commands/verify.js";
import { writeCommand } from "./commands/write.js";
import { withFlagNames } from "./flag-names.js";
import { keyValue } from "./flags.js";
import { type Host, OutputClosed, Session } from "./session.js";
import { usageErrorOf } from "./usage-error.js";

/** In the order that help lists them. */
const COMMANDS: readonly ((program: CliCommand, session: Session) => void)[] = [
  writeCommand,
  readCommand,
  historyCommand,
  diffCommand,
  blameCommand,
  describeCommand,
  typesCommand,
  filesCommand,
  partitionsCommand,
  changesCommand,
  uiCommand,
  tablesCommand,
  sqlCommand,
  execCommand,
  deleteCommand,
  updateCommand,
  mergeCommand,
  alterCommand,
  undoCommand,
  restoreCommand,
  cloneCommand,
  convertCommand,
  optimizeCommand,
  vacuumCommand,
  expireLogCommand,
  checkpointCommand,
  verifyCommand,
  pipelineCommand,
  conformanceCommand,
];

/** Runs one command line and gives its exit code: 0, 1 if it failed, or 2 if it was used wrongly. */
export async function run(args: readonly string[], host: Host): Promise<number> {
  const session = new Session(args, host);
  const program = buildProgram(session);
  try {
    await program.parseAsync(args, { from: "user" });
    return session.exitCode;
  } catch (error) {
    if (error instanceof OutputClosed) return session.exitCode;
    // Commander ends this way once it has printed help or the version.
    if (error instanceof CommanderError && error.exitCode === 0) return 0;
    if (error instanceof CommanderError && error.code === "commander.help") return 2;
    const failure = error instanceof CommanderError ? usageErrorOf(error, program, args) : error;
    report(failure, session);
    return failure instanceof UsageError ? 2 : 1;
  }
}

function buildProgram(session: Session): CliCommand {
  const { stdout, stderr } = session.host;
  const program = new CliCommand("deltalog")
    .description("Write, read and inspect Delta Lake tables.")
    .option("-V, --version", "print the version of deltalog")
    .on("option:version", () => {
      stdout.write(`${VERSION}\n`);
      throw new CommanderError(0, "commander.version", "");
    })
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      // `run` reports these like any other error.
      outputError: () => undefined,
      writeOut: (text) => stdout.write(printableLines(text)),
      writeErr: (text) => stderr.write(printableLines(text)),
      getOutHelpWidth: () => Math.min(stdout.columns || 120, 120),
      getErrHelpWidth: () => Math.min(stderr.columns || 120, 120),
    })
    .examples(
      "deltalog write ./sales sales.csv --partition-by day",
      "deltalog write ./sales monday.csv --mode overwrite --partition-overwrite dynamic",
      "deltalog read ./sales --at 0 --limit 10",
      "deltalog help write",
    );
  for (const add of COMMANDS) add(program, session);
  refuseRepeatedFlags(program);
  return program;
}

/** Commander keeps the last of a repeated flag, which would silently drop the first of two `--where` conditions. */
function refuseRepeatedFlags(command: Command): void {
  for (const option of command.options.filter(({ required }) => required)) {
    let uses = 0;
    command.on(`option:${option.name()}`, () => {
      const collects = option.parseArg === keyValue || Array.isArray(command.getOptionValue(option.attributeName()));
      if (++uses > 1 && !collects) command.error(`error: --${option.name()} takes one value, but was given twice.`);
    });
  }
  command.commands.forEach(refuseRepeatedFlags);
}

function report(error: unknown, session: Session): void {
  const code = error instanceof DeltaError ? error.code : undefined;
  const quotesCommandLine =
    code === "OVERWRITE_DROPS_PARTITIONS" || (error instanceof Error && error.cause instanceof CommanderError);
  const message = quotesCommandLine ? messageOf(error) : withFlagNames(messageOf(error));
  if (session.args.includes("--json")) session.note(JSON.stringify({ error: { code: code ?? null, message } }));
  else session.note(`error${code === undefined ? "" : ` [${code}]`}: ${message}`);
  if (session.host.env.DELTALOG_DEBUG && error instanceof Error) session.note(error.stack ?? "");
}
