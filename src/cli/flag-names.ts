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
  ["dryRun", "--dry-run"],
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
