// A follower's place in a table's log, and the text under which callers save it.

import { sha256 } from "@noble/hashes/sha2.js";
import { hexOf } from "../../common/bytes.js";
import { UsageError } from "../../common/errors.js";
import { quoted } from "../../log/values/text.js";

export interface Position {
  readonly tableId: string;
  /** The last commit that was given. */
  readonly version: number;
  /** Tells that commit from another of its version, as after a folder is put back from a backup. "" if not known. */
  readonly digest: string;
}

export function positionAt(tableId: string, version: number, head: Uint8Array | undefined): Position {
  return { tableId, version, digest: head ? hexOf(sha256(head).subarray(0, 8)) : "" };
}

export function formatPosition({ tableId, version, digest }: Position): string {
  return `v${version}:${digest}:${tableId}`;
}

export function parsePosition(text: string): Position {
  const match = /^v(\d{1,15}):([\da-f]{16}|):(.*)$/s.exec(text);
  if (match) return { version: Number(match[1]), digest: match[2], tableId: match[3] };
  throw new UsageError(
    "INVALID_OPTION",
    `follow: option "from" is ${quoted(text)}. Give the position of an earlier step, a version as a number, or "latest".`,
  );
}
