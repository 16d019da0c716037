import { UsageError } from "../../../common/errors.js";
import type { CliCommand } from "../command.js";
import { engineFlag } from "../engine-flag.js";
import { choiceFlag, keyValue } from "../flags.js";
import { addOutputFlags } from "../output-flags.js";
import type { ExecFlags } from "../run-script.js";
import type { Session } from "../session.js";
import { addTableFlags } from "../table-flags.js";

export function execCommand(program: CliCommand, session: Session): void {
  const command = program
    .command("exec")
    .description("run Spark SQL statements that create, change and read tables")
    .argument("[statements]", 'one or more, with ";" between them')
    .option("--file <script>", 'read the statements from this file, or with "-" from standard input')
    .option("--warehouse <folder>", "the folder, URL or catalog that holds the named tables")
    .option("--value <name=text>", "what :name stands for, as a string; may be repeated", keyValue)
    .option("--define <name=text>", "the text to paste in for ${name}; may be repeated", keyValue)
    .addOption(
      choiceFlag("--partition-overwrite <mode>", "what INSERT OVERWRITE replaces, until a SET says otherwise", [
        "static",
        "dynamic",
      ]),
    )
    .option("--allow-dropping-partitions", "let an overwrite drop partitions even if the table forbids it")
    .option("--dry-run", "say what each statement would change and drop, and change nothing")
    .addOption(engineFlag());
  addOutputFlags(addTableFlags(command))
    .examples(
      'deltalog exec "CREATE TABLE sales (id BIGINT, price DOUBLE) PARTITIONED BY (day DATE)" --warehouse ./lake',
      'deltalog exec "INSERT OVERWRITE sales PARTITION (day = :day) VALUES (1, 9.5)" --value day=2026-01-02 --warehouse ./lake',
      "deltalog exec --file nightly.sql --warehouse ./lake --dry-run",
    )
    .action(async (statements: string | undefined, flags: ExecFlags) => {
      if ((statements === undefined) === (flags.file === undefined)) {
        throw new UsageError("INVALID_OPTION", "Give either the statements or --file.");
      }
      const { readScript, runScript } = await import("../run-script.js");
      await runScript(session, statements ?? (await readScript(session, flags.file ?? "-")), flags);
    });
}
