import type { RecordBatch } from "apache-arrow";
import { UsageError } from "../../common/errors.js";
import { parseSchema } from "../../log/schema/json.js";
import type { StructType } from "../../log/schema/types.js";
import { checkTimeZone } from "../../log/values/time-zone.js";
import { GUESS, type GuessedRows, type GuessingSource } from "../columns/guess.js";
import { BATCHES, type BatchSource, type Input, type TableData } from "../columns/input.js";
import { schemaFromText } from "../operations/schema-input.js";
import {
  aBoolean,
  aCount,
  aFunction,
  aName,
  aNameList,
  aSignal,
  checkOptions,
  isRecord,
  must,
  oneOf,
  type OptionChecks,
} from "../options.js";
import { delimiterOf } from "./csv/layout.js";
import { Loader } from "./load.js";
import { type Notes, notesTo } from "./notes.js";
import { OpenFiles } from "./open-files.js";
import { DATE_ORDERS, FILE_FORMATS, QUOTE_ESCAPES, type ReadFilesOptions } from "./options.js";
import { planColumns } from "./plan.js";
import { SinglePass } from "./single-pass.js";
import { type FileSource, isSource, isStream } from "./sources/file-source.js";

/** Rows that are still in their files. Pass it to a write, or iterate over it for Arrow record batches. */
export interface FileRows extends AsyncIterable<RecordBatch> {
  /**
   * The columns that the files give on their own, without a table.
   * @example
   * const { fields } = await readFiles("sales.csv").schema();
   * console.log(fields[1].name, fields[1].type); // => day date
   */
  schema(): Promise<StructType>;
}

type WriteContext = Pick<ReadFilesOptions, "timeZone" | "signal">;

const CHECKS: OptionChecks<ReadFilesOptions> = {
  format: oneOf(...FILE_FORMATS),
  schema: must("DDL text or a Spark StructType", (value) => typeof value === "string" || isRecord(value)),
  encoding: aName,
  delimiter: aName,
  escape: oneOf(...QUOTE_ESCAPES),
  comment: must('one character, such as "#"', (value) => typeof value === "string" && /^[!#-~]$/.test(value)),
  header: aBoolean,
  skipLines: aCount,
  decimal: oneOf("point", "comma"),
  dateOrder: oneOf(...DATE_ORDERS),
  nullValues: aNameList,
  raw: aBoolean,
  sheet: aName,
  nullListsAsEmpty: aBoolean,
  fileNameColumn: aName,
  allowEmpty: aBoolean,
  baseFolder: aName,
  storageOptions: must("an object", isRecord),
  timeZone: aName,
  signal: aSignal,
  onProgress: aFunction,
  onNote: aFunction,
  rescuedDataColumn: aName,
  rescuesRecords: aBoolean,
  fixedColumns: oneOf("schema", "table"),
  onWarning: aFunction,
  inferTypes: oneOf("none", "spark"),
};

/**
 * The rows of some files. Nothing is read until they are asked for, and then in bounded memory.
 * @example
 * await writeDelta("./sales", readFiles("sales.csv", { schema: "price DOUBLE" }), { mode: "append" });
 */
export function readFiles(sources: FileSource | readonly FileSource[], options: ReadFilesOptions = {}): FileRows {
  return fileRows(sources, options);
}

/** `readFiles`, for callers that take its batches themselves. */
export function fileRows(
  sources: FileSource | readonly FileSource[],
  options: ReadFilesOptions,
): FileRows & BatchSource & GuessingSource {
  checkOptions("readFiles", options, CHECKS);
  if (options.timeZone !== undefined) checkTimeZone(options.timeZone);
  if (options.delimiter !== undefined) delimiterOf(options.delimiter);
  const list = [sources].flat();
  if (!list.every(isSource)) {
    throw new UsageError(
      "INVALID_ARGUMENT",
      "readFiles takes paths, folders, globs, URLs, and bytes as a Buffer, Blob or stream.",
    );
  }
  const { schema } = options;
  const given = typeof schema === "string" ? schemaFromText(schema) : schema && parseSchema(schema);
  let isStreamRead = false;

  const newNotes = (): Notes => notesTo(options.onNote, options.onWarning);

  async function open(
    target: StructType | undefined,
    write?: WriteContext,
    notes = newNotes(),
    guess?: (files: OpenFiles, timeZone: string) => Promise<SinglePass | undefined>,
  ): Promise<Input & { schema: StructType }> {
    if (isStreamRead)
      throw new UsageError("INPUT_ALREADY_READ", "A stream can be read only once. Save it to a file first.");
    isStreamRead = list.some(isStream);
    const files = new OpenFiles({ ...options, signal: options.signal ?? write?.signal }, given, target, notes);
    try {
      await files.open(list);
      const timeZone = options.timeZone ?? write?.timeZone ?? "UTC";
      // A value is rescued only if the whole of its column leaves it in doubt.
      const thorough = options.rescuedDataColumn !== undefined;
      const loader =
        (await guess?.(files, timeZone)) ?? new Loader(files, await planColumns(files, thorough), timeZone);
      const batches = loader.batches();
      const close = async (): Promise<void> => {
        await batches.return(undefined);
        files.close();
      };
      return { schema: loader.schema, batches, close };
    } catch (error) {
      files.close();
      throw error;
    }
  }

  async function* arrowBatches(): AsyncGenerator<RecordBatch> {
    const { toRecordBatch } = await import("../columns/arrow.js");
    const input = await open(undefined);
    try {
      for await (const batch of input.batches) yield toRecordBatch(batch);
    } finally {
      await input.close();
    }
  }

  function guessed(): GuessedRows {
    // Both attempts come upon the same notes, which are told once.
    const notes = newNotes();
    let pass: SinglePass | undefined;
    const guess: typeof SinglePass.start = async (files, timeZone) => (pass = await SinglePass.start(files, timeZone));
    const rows: TableData & BatchSource = {
      [Symbol.asyncIterator]: arrowBatches,
      [BATCHES]: (target, write) => open(target, write, notes, pass ? undefined : guess),
    };
    return { rows, isInDoubt: () => pass?.isInDoubt ?? false };
  }

  return {
    [BATCHES]: (target, write) => open(target, write),
    [GUESS]: guessed,
    async schema() {
      const input = await open(undefined);
      await input.close();
      return input.schema;
    },
    [Symbol.asyncIterator]: arrowBatches,
  };
}
