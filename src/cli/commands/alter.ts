import { UsageError } from "../../../common/errors.js";
import { addChangeFlags, type ChangeFlags, changeOptions, resultAsJson } from "../change-flags.js";
import type { CliCommand } from "../command.js";
import { commaList, keyValue, repeated } from "../flags.js";
import type { Session } from "../session.js";
import { openTable, tableCommand } from "../table-flags.js";

interface AlterFlags extends ChangeFlags {
  readonly addColumn?: string[];
  readonly renameColumn?: Record<string, string>;
  readonly dropColumn?: string[];
  readonly widenColumn?: Record<string, string>;
  readonly rewriteColumn?: Record<string, string>;
  readonly setProperty?: Record<string, string>;
  readonly unsetProperty?: string[];
  readonly addConstraint?: Record<string, string>;
  readonly dropConstraint?: string[];
  readonly enableFeature?: string[];
}

export function alterCommand(program: CliCommand, session: Session): void {
  const command = tableCommand(program, "alter", "change columns, properties, constraints and features in one commit")
    .option("--add-column <ddl>", 'a column, such as "note STRING" or "address.zip INT"', repeated)
    .option("--rename-column <path=name>", "needs the property delta.columnMapping.mode=name", keyValue)
    .option("--drop-column <path>", "needs the property delta.columnMapping.mode=name", commaList)
    .option("--widen-column <path=type>", "needs the property delta.enableTypeWidening=true", keyValue)
    .option(
      "--rewrite-column <path=type>",
      "change to any type that holds the values, by rewriting every file",
      keyValue,
    )
    .option("--set-property <key=value>", "set a table property", keyValue)
    .option("--unset-property <key>", "remove a table property", repeated)
    .option("--add-constraint <name=condition>", "a CHECK constraint, which the table's rows must meet", keyValue)
    .option("--drop-constraint <name>", "remove a CHECK constraint", commaList)
    .option("--enable-feature <name>", "add a table feature to the protocol", commaList);
  addChangeFlags(command)
    .addHelpText("after", "\nEach flag that makes a change may be repeated.")
    .examples(
      'deltalog alter ./sales --add-column "note STRING"',
      "deltalog alter ./sales --set-property delta.columnMapping.mode=name --rename-column qty=quantity",
      "deltalog alter ./sales --rewrite-column price=double",
      'deltalog alter ./sales --add-constraint "positive=price > 0" --dry-run',
    )
    .action(async (location: string, flags: AlterFlags) => {
      const changes = {
        addColumns: flags.addColumn?.join(", "),
        renameColumns: flags.renameColumn,
        dropColumns: flags.dropColumn,
        widenColumns: flags.widenColumn,
        rewriteColumns: flags.rewriteColumn,
        setProperties: flags.setProperty,
        unsetProperties: flags.unsetProperty,
        addConstraints: flags.addConstraint,
        dropConstraints: flags.dropConstraint,
        enableFeatures: flags.enableFeature,
      };
      if (Object.values(changes).every((value) => value === undefined)) {
        throw new UsageError("INVALID_OPTION", "Say what to change. See deltalog alter --help.");
      }
      const options = { ...changeOptions(session, flags), ...changes };
      const result = await (await openTable(location, flags)).alter(options);
      if (flags.json) return session.json(resultAsJson(result));
      if (result.committed) return session.print(`Version ${result.version}: altered the table.`);
      const opening = flags.dryRun ? "Dry run: every check passed." : "Nothing to change.";
      return session.print(`${opening} The table stays at version ${result.version}.`);
    });
}
