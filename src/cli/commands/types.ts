import { InvalidArgumentError } from "commander";
import type { CliCommand } from "../command.js";
import type { Session } from "../session.js";
import { atFlag, openSnapshot, type SnapshotFlags, tableCommand } from "../table-flags.js";

export function typesCommand(program: CliCommand, session: Session): void {
  tableCommand(program, "types", "print TypeScript that declares a table's schema, for typed rows")
    .addOption(atFlag())
    .option("--name <name>", "the name of the row type", typeName, "Row")
    .examples("deltalog types ./sales --name Sale > sales-schema.ts")
    .action(async (location: string, flags: SnapshotFlags & { readonly name: string }) => {
      const { declarationOf } = await import("../declaration.js");
      return session.print(declarationOf((await openSnapshot(location, flags)).schema, flags.name));
    });
}

function typeName(text: string): string {
  if (/^[A-Z]\w*$/.test(text)) return text;
  throw new InvalidArgumentError("Give a name such as Sale, with a capital first.");
}
