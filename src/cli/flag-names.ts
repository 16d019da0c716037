// The library's errors name its options. On the command line the same advice must name flags.

import { shellQuote } from "../display/terminal-text.js";

const FLAGS = new Map([
  ["mode", "--mode"],
  ["schemaMode", "--schema-mode"],
  ["partitionOverwriteMode", "--partition-overwrite"],
  ["replaceWhere", "--replace-where"],
  ["partitionBy", "--partition-by"],
  ["readVersion", "--read-version"],
  ["targetFileSize", "--target-file-size"],
  ["storageOptions", "--storage-option"],
  ["timeZone", "--time-zone"],
  ["zOrderBy", "--z-order-by"],
  ["retentionHours", "--retention-hours"],
  ["orphanRetentionHours", "--orphan-retention-hours"],
  ["forceOrphans", "--force-orphans"],
  ["allowExternalPaths", "--allow-external-path"],
  ["addConstraints", "--add-constraint"],
  ["dropConstraints", "--drop-constraint"],
  ["rewriteColumns", "--rewrite-column"],
  ["orderBy", "--order-by"],
  ["maxSortBytes", "--max-sort-bytes"],
  ["dryRun", "--dry-run"],
]);

/** Endings of messages that name options in quotes, where they look like a user's text. */
const ENDINGS = new Map([
  ['the "schema" option.', "--schema."],
  [
    '"limit", "where" or "columns", raise "maxSortBytes", or use ORDER BY in deltalog/duckdb, which can sort on disk.',
    "--limit, --where or --columns, raise --max-sort-bytes, or use ORDER BY in deltalog sql, which can sort on disk.",
  ],
]);

/** An option with a value, a lone option in camel case, or quoted text, which is a user's and stays as it is. */
const MENTION =
  /(?<![\w/.`-])(?:(\w*[mM]ode):? "(\w+)"(?: or "(\w+)")?|([a-z]+[A-Z]\w+)(?![\w/`=]|\.\w))|"(?:[^"\\\n]|\\.)*"/g;

const REWRITE_CALL = /call table\.alter\(\{ rewriteColumns: \{ (\w+|"(?:[^"\\]|\\.)*"): "([\w(),]+)" \} \}\)\.$/;

function rewriteCommand(key: string, type: string): string {
  const argument = `${key.startsWith('"') ? (JSON.parse(key) as string) : key}=${type}`;
  return `run: ${shellQuote(["deltalog", "alter", "TABLE", "--rewrite-column", argument])}`;
}

export function withFlagNames(message: string): string {
  const call = REWRITE_CALL.exec(message);
  if (call) return withFlagNames(message.slice(0, call.index)) + rewriteCommand(call[1], call[2]);
  for (const [ending, reworded] of ENDINGS) {
    if (message.endsWith(ending)) return withFlagNames(message.slice(0, -ending.length)) + reworded;
  }
  return message.replace(MENTION, (text, option?: string, value?: string, other?: string, lone?: string) => {
    const flag = FLAGS.get(option ?? lone ?? "");
    if (flag === undefined) return text;
    return (
      [value, other]
        .filter((word) => word !== undefined)
        .map((word) => `${flag} ${word}`)
        .join(" or ") || flag
    );
  });
}
