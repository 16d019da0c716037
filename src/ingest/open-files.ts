// The files of one load, open for reading as often as it takes.

import { mapLimit } from "../../common/concurrency.js";
import { throwIfAborted } from "../../common/errors.js";
import type { StructType } from "../../log/schema/types.js";
import { csvRecords } from "./csv/records.js";
import { jsonRecords } from "./json/records.js";
import { nameKey } from "./names.js";
import { HeldNotes, type Notes } from "./notes.js";
import type { OpenContext } from "./open-context.js";
import type { ReadFilesOptions, ReadProgress } from "./options.js";
import { type FileSource, storeSources } from "./sources/file-source.js";
import { folderValues } from "./sources/find-files.js";
import { streamContent, type InputFile, inputFilesIn, isTyped } from "./sources/input-file.js";
import { Spool, type StoredFile } from "./sources/stored-file.js";
import type { Records } from "./text/cells.js";
import { toUtf8 } from "./text/encoding.js";
import { MalformedRecords } from "./text/malformed-records.js";
import { TypeRules } from "./typed/rules.js";
import { openTypedFile, type TypedFile } from "./typed/typed-file.js";
import { sheetRecords } from "./xlsx/records.js";

export class OpenFiles implements OpenContext {
  readonly note: Notes["note"];
  readonly warn: Notes["warn"];
  readonly typed = new Map<InputFile, TypedFile>();
  all: readonly InputFile[] = [];
  private readonly spool = new Spool();
  private readonly bytesRead = { inferring: 0, loading: 0 };
  private totalBytes = 0;

  constructor(
    readonly options: ReadFilesOptions,
    readonly given: StructType | undefined,
    readonly target: StructType | undefined,
    notes: Notes,
  ) {
    ({ note: this.note, warn: this.warn } = notes);
  }

  /** False if something had to be copied first, such as a pipe, a download or an archive. */
  get canReopen(): boolean {
    return this.spool.isEmpty;
  }

  /** The same text files, for a look that gives neither notes nor progress. */
  silent(): OpenFiles {
    const twin = new OpenFiles({ ...this.options, onProgress: undefined }, this.given, this.target, new HeldNotes());
    twin.all = this.all;
    return twin;
  }

  /** Finds and unpacks the files, and reads the schemas of the typed ones. Call `close` even if it fails. */
  async open(sources: readonly FileSource[]): Promise<void> {
    const stored = await storeSources(sources, this.spool, this.options);
    this.all = (await mapLimit(stored, 8, (file) => inputFilesIn(file, this.spool, this))).flat();
    const rules = new TypeRules(this);
    for (const file of this.all) {
      throwIfAborted(this.options.signal);
      this.totalBytes += file.size;
      if (isTyped(file.format)) this.typed.set(file, await openTypedFile(file, rules));
    }
  }

  /** Counts bytes towards the progress of a pass. */
  advance(phase: ReadProgress["phase"], bytes: number): void {
    throwIfAborted(this.options.signal);
    this.bytesRead[phase] = Math.min(this.bytesRead[phase] + bytes, this.totalBytes);
    this.options.onProgress?.({ phase, bytes: Math.round(this.bytesRead[phase]), totalBytes: this.totalBytes });
  }

  /** The records of a CSV or JSON file, or of a sheet. While they are loaded, `rowNotes` is told of doubtful rows. */
  recordsOf(file: InputFile, phase: ReadProgress["phase"], rowNotes: Notes = this): AsyncIterable<Records> {
    const { options, note, warn } = this;
    const bytes = streamContent(file, (count) => this.advance(phase, count), { mayReuse: true });
    const warnOfRows = phase === "loading" ? rowNotes.warn : undefined;
    const malformed = options.rescuesRecords ? new MalformedRecords(warnOfRows) : undefined;
    const knownNames = this.knownNamesOf(file);
    const settings = { ...options, format: file.format, knownNames, note, warn, warnOfRows, malformed };
    if (file.format === "xlsx") return sheetRecords(bytes, file.name, settings);
    const text = toUtf8(bytes, options.encoding, () => {
      note(`${file.name} is not UTF-8, and is read as Windows-1252. If its accents come out wrong, give --encoding.`);
    });
    if (file.format === "json" || file.format === "jsonl") return jsonRecords(text, file.name, malformed);
    return csvRecords(text, file.name, settings);
  }

  knownNamesOf(file: StoredFile): string[] {
    const elsewhere = new Set([...this.folderValuesOf(file).keys(), this.options.fileNameColumn ?? ""].map(nameKey));
    return ((this.given ?? this.target)?.fields ?? [])
      .map(({ name }) => name)
      .filter((name) => !elsewhere.has(nameKey(name)));
  }

  folderValuesOf(file: StoredFile): ReadonlyMap<string, string | null> {
    return folderValues(file.name, this.options.baseFolder);
  }

  close(): void {
    this.spool.discard();
  }
}
