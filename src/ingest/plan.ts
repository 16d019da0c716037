// Settles the columns that a set of files will give: their names, their types, and how their values are written.

import { DataError, SchemaError } from "../../common/errors.js";
import { formatType } from "../../log/schema/ddl.js";
import { type DataType, field, struct, type StructField, type StructType } from "../../log/schema/types.js";
import { ColumnEvidence } from "./infer/column-evidence.js";
import { type DecidedColumn, decideColumns } from "./infer/decide.js";
import { FOLDER_DIALECT } from "./infer/scalar-evidence.js";
import { fieldFinder, nameKey } from "./names.js";
import type { OpenFiles } from "./open-files.js";
import type { InputFile } from "./sources/input-file.js";
import { cellOf, excerpt, type Records } from "./text/cells.js";
import { commonFileType, withElementTypes } from "./typed/common-type.js";

export interface LoadPlan {
  readonly columns: readonly DecidedColumn[];
  /** False if only the top of each file has been looked at, so that how values are written is still open. */
  readonly complete: boolean;
}

/** The first pass. Unless `thorough`, it reads only the top of a CSV file whose columns all have known types. */
export async function planColumns(files: OpenFiles, thorough = false): Promise<LoadPlan> {
  const survey = new Survey(files, thorough);
  for (const file of files.all) {
    const typed = files.typed.get(file);
    if (typed) survey.addTyped(typed.schema);
    else await survey.read(file);
  }
  // Files that were skipped may write their numbers and dates in a way that the others rule out.
  return !survey.complete && survey.hasScalars ? planColumns(files, true) : survey.plan();
}

/** Gathers the evidence of files, one after another, and then settles the plan. */
export class Survey {
  complete = true;
  private isEmpty = true;
  private readonly root: ColumnEvidence;
  private readonly find: ReturnType<typeof fieldFinder>;

  constructor(
    private readonly files: OpenFiles,
    private readonly thorough = false,
  ) {
    const stated = statedFields(files);
    this.find = fieldFinder(stated);
    this.root = new ColumnEvidence("", struct(stated), files.options);
  }

  get hasScalars(): boolean {
    return [...this.root.fields.values()].some((column) => column.hasScalars);
  }

  /** Whether some column has had no value yet that would tell how it is to be read. */
  get lacksValues(): boolean {
    return [...this.root.fields.values()].some((column) => !column.unnamed && column.lacksValues);
  }

  addTyped({ fields }: StructType): void {
    for (const { name } of fields) this.root.fieldFor(name, true).unnamed = false;
    this.isEmpty = false;
  }

  /** Takes in a text file, or only its first chunks. */
  async read(file: InputFile, maxChunks = Infinity): Promise<void> {
    const chunks = this.add(file, this.files.recordsOf(file, "inferring"));
    for (let count = 0; count < maxChunks; count++) if ((await chunks.next()).done) return;
    await chunks.return(undefined);
  }

  /** Passes on each chunk once it has taken it in. Ends at once, and is not `complete`, if it skips the file. */
  async *add(file: InputFile, chunks: AsyncIterable<Records>): AsyncGenerator<Records> {
    const { files, find, thorough } = this;
    let hasContent = false;
    for await (const records of chunks) {
      const { cells, rows, cellsByName, delimiter, dialect } = records;
      const members = cellsByName(rows);
      hasContent ||= delimiter !== undefined || /\S/.test(cells.bytes.toString("latin1", 0, 4096));
      this.isEmpty &&= !hasContent;
      const isSettled = delimiter === "," || (delimiter !== undefined && files.options.decimal !== undefined);
      const canSkip =
        !thorough && isSettled && members.every(({ name }) => (find(name, true)?.type ?? "void") !== "void");
      this.root.addColumns(cells, canSkip ? cellsByName(rows.subarray(0, 0)) : members, dialect);
      this.complete &&= !canSkip;
      if (canSkip) return;
      yield records;
    }
    if (!hasContent) files.note(`${file.name} is empty.`);
  }

  /** Call it once, at the end. */
  plan(): LoadPlan {
    const { files, find, root, complete } = this;
    const { options } = files;
    if (this.isEmpty && !options.allowEmpty) {
      const what = files.all.length === 1 ? `${files.all[0].name} is` : "Every input file is";
      throw new DataError("EMPTY_INPUT", `${what} empty: there is not even a header. Did the export fail?`);
    }
    const own = new Set(root.fields.keys());
    leaveOutOtherColumns(root, files);
    for (const file of files.all) {
      for (const [name, value] of files.folderValuesOf(file)) {
        const isOwn = own.has(nameKey(find(name, true)?.name ?? name));
        if (!isOwn) root.addColumns(cellOf(value, file), [{ name, cells: Int32Array.of(1) }], FOLDER_DIALECT);
      }
    }
    const columns = decideColumns(root, { ...options, note: files.note, warn: files.warn });
    noteMissingColumns(columns, files);
    return { columns: withNamedColumns(columns, files), complete };
  }
}

/** Leaves out the columns whose values are only rescued, or else passed over. */
function leaveOutOtherColumns(root: ColumnEvidence, { given, target, options, warn }: OpenFiles): void {
  const { fixedColumns, rescuedDataColumn } = options;
  if (rescuedDataColumn !== undefined) root.fields.delete(nameKey(rescuedDataColumn));
  const fixed = fixedColumns === "schema" ? given : fixedColumns && target;
  if (!fixed) return;
  const [find, findGiven] = [fieldFinder(fixed.fields), fieldFinder(given?.fields ?? [])];
  for (const [key, { name }] of root.fields) {
    if (find(name) ?? findGiven(name)) continue;
    root.fields.delete(key);
    if (rescuedDataColumn === undefined) warn(`Column ${excerpt(name)} is not in the schema, and is not loaded.`);
  }
}

/** A write fills a column that the input lacks with nulls, which is seldom what a person expects of a file. */
function noteMissingColumns(found: readonly DecidedColumn[], { given, target, options, note }: OpenFiles): void {
  const names = new Set([...found.map(({ name }) => name), options.fileNameColumn ?? ""].map(nameKey));
  const isComputed = ({ metadata }: StructField): boolean =>
    Object.keys(metadata).some((key) => /^delta\.(?:generation|identity)|DEFAULT$/.test(key));
  const missing = ((given ?? target)?.fields ?? []).filter(
    (known) => !names.has(nameKey(known.name)) && !isComputed(known),
  );
  if (found.length > 0 && missing.length > 0)
    note(`The input has no column ${missing.map(({ name }) => excerpt(name)).join(", ")}.`);
}

/** Types that need no inference: the given schema's, then those of Parquet and Arrow files, then the table's. */
function statedFields(files: OpenFiles): StructField[] {
  const given = files.given?.fields ?? [];
  const table = files.target?.fields ?? [];
  const [findGiven, findInTable] = [fieldFinder(given), fieldFinder(table)];
  const fields = new Map([...table, ...given].map((known) => [nameKey(known.name), known]));
  const seen = new Map<string, { type: DataType; file: string }>();
  for (const [file, { schema }] of files.typed) {
    for (const own of schema.fields.filter(({ name }) => !findGiven(name, true))) {
      const inTable = findInTable(own.name, true);
      const key = nameKey(inTable?.name ?? own.name);
      const earlier = seen.get(key) ?? { type: own.type, file: file.name };
      const common = commonFileType(earlier.type, own.type);
      // Where values can be rescued, a file of another type leaves the column as it is.
      const settled = typeof inTable?.type === "string" && inTable.type !== "void" ? inTable.type : undefined;
      const rescues = files.options.rescuedDataColumn !== undefined;
      const type = rescues ? (settled ?? common ?? earlier.type) : (common ?? inTable?.type);
      if (type === undefined) {
        throw new SchemaError(
          "CANNOT_MERGE_SCHEMAS",
          `Column ${excerpt(own.name)} is ${formatType(earlier.type)} in ${earlier.file}, but ${formatType(own.type)} in ` +
            `${file.name}. Give a --schema with a type that holds both.`,
        );
      }
      seen.set(key, { ...earlier, type });
      fields.set(key, field(fields.get(key)?.name ?? own.name, type === "void" ? (inTable?.type ?? type) : type));
    }
  }
  return [...fields.values()].map((stated) => {
    const onGuess = (): void =>
      files.note(
        `Column ${excerpt(stated.name)} has elements of no type, which are taken to be strings. To choose a type, give --schema.`,
      );
    return { ...stated, type: withElementTypes(stated.type, findInTable(stated.name)?.type, onGuess) };
  });
}

/** Adds the given schema's columns that no file has, in its order, and the column of file names. */
function withNamedColumns(found: readonly DecidedColumn[], { given, target, options }: OpenFiles): DecidedColumn[] {
  const byKey = new Map(found.map((column) => [nameKey(column.name), column]));
  const { fileNameColumn } = options;
  if (fileNameColumn !== undefined) {
    if (byKey.has(nameKey(fileNameColumn))) {
      throw new SchemaError(
        "DELTA_DUPLICATE_COLUMNS_FOUND",
        `The input already has a column ${excerpt(fileNameColumn)}. Give another --file-name-column.`,
      );
    }
    byKey.set(nameKey(fileNameColumn), { name: fileNameColumn, type: "string" });
  }
  const { rescuedDataColumn } = options;
  if (rescuedDataColumn !== undefined)
    byKey.set(nameKey(rescuedDataColumn), { name: rescuedDataColumn, type: "string" });
  // A write fills the table's missing columns itself, with their defaults.
  const findInTable = fieldFinder(target?.fields ?? []);
  const named = (given?.fields ?? []).flatMap(
    ({ name, type }) => byKey.get(nameKey(name)) ?? (findInTable(name) ? [] : { name, type }),
  );
  return [...new Set([...named, ...byKey.values()])];
}
