// The rows of a JSON file: each object at the top, or in an array at the top. That covers JSON Lines too.

import { DataError } from "../../../common/errors.js";
import { JSON_DIALECT } from "../infer/scalar-evidence.js";
import { type Cells, ESCAPED_STRING, excerpt, type NamedCells, NULL, OBJECT, type Records } from "../text/cells.js";
import { tokenizeChunks } from "../text/chunks.js";
import { lineEnd, type MalformedRecords } from "../text/malformed-records.js";
import { JsonTokenizer, IncompleteJson } from "./tokens.js";

const [COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT] = Buffer.from(",[]{");
/** What the later lines of a record start with. */
const CARRIES_ON = Buffer.from(' \t",]}');
/** The size of a key in the kernel's table. */
const KEY_WORDS = 8;

/** With `malformed`, what is not JSON becomes a row with no keys, unless it breaks an array of rows. */
export async function* jsonRecords(
  text: AsyncIterable<Buffer>,
  name: string,
  malformed?: MalformedRecords,
): AsyncGenerator<Records> {
  let position: "top" | "arrayStart" | "afterItem" | "afterComma" = "top";

  /** Takes one row or one piece of punctuation. */
  function advance(json: JsonTokenizer, cells: Cells, rows: number[]): void {
    if (position === "top" && json.accept(OPEN_ARRAY)) {
      // A line such as "[INFO] started" opens no array of rows.
      if (malformed && json.peek() !== OPEN_OBJECT && json.peek() !== CLOSE_ARRAY) json.fail("a JSON object");
      position = "arrayStart";
    } else if ((position === "arrayStart" || position === "afterItem") && json.accept(CLOSE_ARRAY)) {
      position = "top";
    } else if (position === "afterItem") {
      if (!json.accept(COMMA)) json.fail("a comma or ]");
      position = "afterComma";
    } else {
      const row = json.value();
      if (cells.kinds[row] !== OBJECT) {
        const found = excerpt(cells.text(row));
        throw new DataError("MALFORMED_RECORD", `${cells.place(row)}: each row must be a JSON object, not ${found}.`);
      }
      rows.push(row);
      if (position !== "top") position = "afterItem";
    }
  }

  function advanceOrRescue(json: JsonTokenizer, cells: Cells, rows: number[], isLast: boolean): void {
    const [start, count] = [json.at, cells.count];
    try {
      advance(json, cells, rows);
    } catch (error) {
      const isBroken = error instanceof DataError || (isLast && error instanceof IncompleteJson);
      if (!malformed || position !== "top" || !isBroken) throw error;
      const end = brokenRecordEnd(cells.bytes, start);
      if (!isLast && end + 2 >= cells.bytes.length) throw new IncompleteJson();
      [json.at, cells.count] = [end, count];
      const row = cells.add(OBJECT, start, end);
      rows.push(row);
      const fault = (): Error => (error instanceof DataError ? error : cutShort(cells, start));
      malformed.add(row, cells.text(row), fault);
    }
  }

  yield* tokenizeChunks(text, name, (cells, isLast) => {
    malformed?.startChunk();
    const json = new JsonTokenizer(cells);
    const rows: number[] = [];
    let consumed = 0;
    try {
      while (json.peek() >= 0) {
        consumed = json.at;
        if (position === "top" || position === "afterItem") takePlainRows(json, cells, rows, position !== "top");
        if (json.at === consumed) advanceOrRescue(json, cells, rows, isLast);
      }
      consumed = json.at;
    } catch (error) {
      if (!(error instanceof IncompleteJson)) throw error;
    }
    if (isLast && (consumed < cells.bytes.length || position !== "top")) throw cutShort(cells, consumed);
    if (malformed) rescueHalfCharacters(cells, rows, malformed);
    let ofAll: NamedCells[] | undefined;
    const cellsByName = (some: Int32Array): NamedCells[] =>
      some.length === rows.length ? (ofAll ??= cellsByKey(cells, some)) : cellsByKey(cells, some);
    const records = { cells, rows: new Int32Array(rows), cellsByName, dialect: JSON_DIALECT };
    return { consumed, result: { ...records, malformed: malformed?.texts } };
  });
  malformed?.report();
}

/** Empties each row that has a string with half of a surrogate pair, as text that was cut to a length may. */
function rescueHalfCharacters(cells: Cells, rows: readonly number[], malformed: MalformedRecords): void {
  if (cells.find("\\ud") < 0 && cells.find("\\uD") < 0) return;
  for (const row of rows) {
    try {
      for (let cell = row + 1; cell <= row + cells.sizes[row]; cell++)
        if (cells.kinds[cell] === ESCAPED_STRING) cells.text(cell);
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      cells.sizes[row] = 0;
      malformed.add(row, cells.text(row), () => error);
    }
  }
}

function cutShort(cells: Cells, at: number): DataError {
  return new DataError("MALFORMED_RECORD", `${cells.placeAt(at)}: the JSON is cut short. Is the file whole?`);
}

/** The end of its line, and of the lines that carry it on, so that no object inside it is taken for a row. */
function brokenRecordEnd(bytes: Buffer, start: number): number {
  let end = lineEnd(bytes, start);
  for (;;) {
    const next = end + (bytes[end] === 13 && bytes[end + 1] === 10 ? 2 : 1);
    if (next >= bytes.length || !CARRIES_ON.includes(bytes[next])) return end;
    end = lineEnd(bytes, next);
  }
}

/** Has the kernel add rows for as long as they are whole and sound. */
function takePlainRows(json: JsonTokenizer, cells: Cells, rows: number[], inArray: boolean): void {
  if (!cells.workspace) return;
  const { kernels, list, results } = cells.workspace;
  const count = kernels.tokenizeJson(json.at, cells.bytes.length, cells.count, inArray);
  for (let row = 0; row < count; row++) rows.push(list[row]);
  [json.at, cells.count] = [results[0], results[1]];
}

interface Key {
  readonly name: string;
  /** A cell that spells it. */
  readonly cell: number;
  readonly rows: number[];
  readonly values: number[];
  /** The key that followed it last time. Most objects repeat one order, so most keys need no decoding. */
  next?: Key;
}

/** The values under each key of some objects. Cells that are not objects have none. */
export function cellsByKey(cells: Cells, objects: Int32Array): NamedCells[] {
  const grouped = groupWithKernel(cells, objects);
  if (grouped) return grouped;
  const { kinds, sizes } = cells;
  const keys = new Map<string, Key>();
  const opening: { next?: Key } = {};
  for (let row = 0; row < objects.length; row++) {
    const object = objects[row];
    if (kinds[object] !== OBJECT) continue;
    let previous = opening;
    for (let cell = object + 1; cell <= object + sizes[object]; cell += 2 + sizes[cell + 1]) {
      let key = previous.next;
      if (key === undefined || !sameBytes(cells, key.cell, cell)) {
        const name = cells.text(cell);
        key = keys.get(name) ?? { name, cell, rows: [], values: [] };
        keys.set(name, key);
        previous.next = key;
      }
      key.rows.push(row);
      key.values.push(cell + 1);
      previous = key;
    }
  }
  return Array.from(keys.values(), ({ name, rows, values }) => ({ name, rows, cells: new Int32Array(values) }));
}

/** Undefined if there are very many keys, or one is spelt in two ways. */
function groupWithKernel(cells: Cells, objects: Int32Array): NamedCells[] | undefined {
  const { workspace } = cells;
  const count = workspace?.kernels.groupByKey(workspace.putList(objects)) ?? -1;
  if (!workspace || count < 0) return undefined;
  const { keys, found, values } = workspace;
  const rowOf = new Int32Array(values.buffer, values.byteOffset, found.length);
  let end = 0;
  const members = Array.from({ length: count }, (_, i): NamedCells => {
    const [cell, length, distinctRows] = keys.subarray(KEY_WORDS * i);
    end += length;
    const rows = length === objects.length && length === distinctRows ? undefined : rowOf.slice(end - length, end);
    return { name: cells.text(cell), rows, cells: found.slice(end - length, end) };
  });
  return new Set(members.map(({ name }) => name)).size === count ? members : undefined;
}

function sameBytes({ bytes, starts, ends }: Cells, a: number, b: number): boolean {
  if (ends[a] - starts[a] !== ends[b] - starts[b]) return false;
  for (let i = starts[a], j = starts[b]; i < ends[a]; i++, j++) if (bytes[i] !== bytes[j]) return false;
  return true;
}

/** The direct children of some arrays or objects, with list offsets into them. An object's keys and values alternate. */
export function containerItems(cells: Cells, containers: Int32Array): { items: Int32Array; offsets: Int32Array } {
  const { kinds, sizes } = cells;
  const sizeOf = (container: number): number => (kinds[container] === NULL ? 0 : sizes[container]);
  let most = 0;
  for (let row = 0; row < containers.length; row++) most += sizeOf(containers[row]);
  const items = new Int32Array(most);
  const offsets = new Int32Array(containers.length + 1);
  let count = 0;
  for (let row = 0; row < containers.length; row++) {
    const container = containers[row];
    const last = container + sizeOf(container);
    for (let cell = container + 1; cell <= last; cell += 1 + sizes[cell]) items[count++] = cell;
    offsets[row + 1] = count;
  }
  return { items: items.subarray(0, count), offsets };
}
