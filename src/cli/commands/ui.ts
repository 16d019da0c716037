import { once } from "node:events";
import { InvalidArgumentError } from "commander";
import type { CliCommand } from "../command.js";
import { jsonFlag, parseWholeNumber } from "../flags.js";
import type { Session } from "../session.js";
import { addTableFlags, openTable, type TableFlags } from "../table-flags.js";

interface UiFlags extends TableFlags {
  readonly port?: number;
}

function portNumber(text: string): number {
  if (parseWholeNumber(text) > 65_535) throw new InvalidArgumentError("Give a port from 0 to 65535.");
  return Number(text);
}

export function uiCommand(program: CliCommand, session: Session): void {
  const command = program
    .command("ui")
    .description(
      "browse a table's history, or all the tables of a folder or catalog, in a read-only page on this machine",
    )
    .argument("<table>", "a table, a folder of tables, uc://catalog[.schema] or glue://[database]");
  addTableFlags(command)
    .option("--port <port>", "the port to listen on (default: a free one)", portNumber)
    .addOption(jsonFlag())
    .examples("deltalog ui ./sales", "deltalog ui s3://lake/gold --port 4040", "deltalog ui uc://main.sales")
    .action(async (location: string, flags: UiFlags) => {
      const [subject, { startInspector }] = await Promise.all([
        openTable(location, flags).catch(async (error: unknown) =>
          (await import("../table-collection.js")).tablesInsteadOfTable(location, flags, error),
        ),
        import("../../inspector/server.js"),
      ]);
      const storageOptionNames = Object.keys(flags.storageOption ?? {});
      const inspector = await startInspector(subject, { port: flags.port, storageOptionNames });
      try {
        await (flags.json ? session.json({ url: inspector.url }) : session.print(inspector.url));
        session.note("Open that address in a browser. Press Ctrl-C to stop.");
        if (!session.signal.aborted) await once(session.signal, "abort");
      } finally {
        await inspector.close();
      }
    });
}
