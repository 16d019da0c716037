// Reads the log's JSON files, one action a line: commits, compactions and JSON checkpoints.

import { yieldToEventLoop } from "../../common/concurrency.js";
import { CorruptTableError, messageOf } from "../../common/errors.js";
import { type JsonValue, parseJson } from "../../common/json.js";
import type { Actions, PartitionValues } from "../actions.js";
import { fromValidUtf8 } from "../values/text.js";
import { ActionList, objectOf } from "./decode-actions.js";

const STEP_BYTES = 1 << 18;
const NEWLINE = 10;
const MAX_SHARED_PARTITIONS = 1 << 16;

/** Partition values, found by each of their names and texts in turn. */
class PartitionTree extends Map<string | null, PartitionTree> {
  shared?: PartitionValues;

  below(step: string | null): PartitionTree {
    let child = this.get(step);
    if (child === undefined) this.set(step, (child = new PartitionTree()));
    return child;
  }
}

class LineReader {
  private readonly actions = new ActionList();
  private readonly partitions = new PartitionTree();
  private partitionCount = 0;
  private line = 0;
  private empty = true;

  constructor(private readonly name: string) {}

  /** Takes whole lines. */
  read(input: string | Uint8Array): void {
    const text = typeof input === "string" ? input : fromValidUtf8(input);
    if (text === undefined) throw damaged(this.name, "it is not UTF-8 text");
    try {
      for (let start = this.line === 0 && text.startsWith("\ufeff") ? 1 : 0; start < text.length;) {
        const newline = text.indexOf("\n", start);
        const end = newline < 0 ? text.length : newline;
        this.line++;
        this.readLine(text.slice(start, end));
        start = end + 1;
      }
    } catch (error) {
      throw damaged(this.name, `line ${this.line} is cut short or is not an action (${messageOf(error)})`, error);
    }
  }

  finish(): ActionList {
    if (this.empty) throw damaged(this.name, "it is empty");
    return this.actions;
  }

  private readLine(line: string): void {
    const isAdd = line.startsWith('{"add":');
    if (!isAdd && line.trim() === "") return;
    // An add holds no number that may pass 2^53, so the plain parser, which gives only JSON values, is enough.
    const json = isAdd ? (JSON.parse(line) as JsonValue) : parseJson(line);
    this.actions.accept(objectOf(json, "a line"), this.share);
    this.empty = false;
  }

  /** Files of one partition share one object, which saves memory and lets them be grouped by identity. */
  private readonly share = (values: PartitionValues): PartitionValues => {
    if (this.partitionCount === MAX_SHARED_PARTITIONS) return values;
    let node = this.partitions;
    for (const key in values) node = node.below(key).below(values[key]);
    if (node.shared === undefined) this.partitionCount++;
    return (node.shared ??= values);
  };
}

function damaged(name: string, reason: string, cause?: unknown): CorruptTableError {
  const message = `The log file ${name} is damaged: ${reason}. Restore it from a backup.`;
  return new CorruptTableError("CORRUPT_COMMIT", message, { cause });
}

/** A commit cut between two lines still parses. Ours say in their first line how many there are. */
export function assertNotTruncated(actions: ActionList, name: string): ActionList {
  const { numActions, engineInfo } = actions.commitInfo ?? {};
  if (typeof numActions !== "number" || actions.count >= numActions || !engineInfo?.startsWith("deltalog/"))
    return actions;
  throw damaged(name, `it is cut short, with ${actions.count} of its ${numActions} actions`);
}

/**
 * The actions in the content of a commit file. `name` is for the message of the `CorruptTableError` it may throw.
 * @example
 * const { protocol } = parseCommit('{"protocol":{"minReaderVersion":1,"minWriterVersion":2}}\n');
 * console.log(protocol?.minWriterVersion); // => 2
 */
export function parseCommit(content: string | Uint8Array, name = "given"): Actions {
  const reader = new LineReader(name);
  reader.read(content);
  return assertNotTruncated(reader.finish(), name).toActions();
}

/** Parses a file of any size without holding up the event loop. */
export async function parseLogFile(bytes: Uint8Array, name: string): Promise<ActionList> {
  const reader = new LineReader(name);
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf(NEWLINE, start + STEP_BYTES) + 1 || bytes.length;
    await yieldToEventLoop();
    reader.read(bytes.subarray(start, end));
    start = end;
  }
  return reader.finish();
}
