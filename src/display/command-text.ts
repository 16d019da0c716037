// Commands for someone to paste into a POSIX shell.

import { fileURLToPath } from "node:url";
import type { DeltaLog } from "../../log/delta-log.js";
import { shellQuote } from "./terminal-text.js";

/** An address that names the table from any folder, and holds no credentials. */
export function printableAddress({ address }: DeltaLog): string {
  return address.startsWith("file:") ? fileURLToPath(address) : address;
}

/** `deltalog NAME TABLE ...`, in the time zone that the table was opened with. */
export function commandText(log: DeltaLog, name: string, words: readonly string[]): string {
  const zone = log.timeZone === "UTC" ? [] : ["--time-zone", log.timeZone];
  return ["deltalog", name, printableAddress(log), ...words, ...zone].map(quoted).join(" ");
}

/** SQL is full of single quotes, so it reads best in double ones, where nothing in it is special to a shell. */
function quoted(word: string): string {
  return word.includes("'") && /^[ -~]*$/.test(word) && !/["$`\\!]/.test(word) ? `"${word}"` : shellQuote([word]);
}
