import type { StructType } from "../../log/schema/types.js";
import type { StorageOptions } from "../storage/options/parse.js";

/** The values of `FileFormat`. */
export const FILE_FORMATS = ["csv", "tsv", "json", "jsonl", "parquet", "arrow", "orc", "xlsx"] as const;
/** The values of `DateOrder`. */
export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export const QUOTE_ESCAPES = ["quote", "backslash", "none"] as const;

export type QuoteEscape = (typeof QUOTE_ESCAPES)[number];
/**
 * What `readFiles` can read. "jsonl" is JSON Lines, "arrow" includes Feather 2, and "xlsx" is an Excel workbook.
 * @useDeclaredType
 */
export type FileFormat = (typeof FILE_FORMATS)[number];
/**
 * The order of day, month and year in a date such as 03/04/2026.
 * @useDeclaredType
 */
export type DateOrder = (typeof DATE_ORDERS)[number];
/** What starts a number's fraction: "point" as in 1,234.5, or "comma" as in 1.234,5. */
export type DecimalMark = "point" | "comma";

/** How far `readFiles` has got. */
export interface ReadProgress {
  /** Files whose types must be inferred may be read twice. If a guess at them was wrong, the phases start again. */
  readonly phase: "inferring" | "loading";
  /** How much of `totalBytes` this phase has read. */
  readonly bytes: number;
  /** The size of the input files, as they are stored. */
  readonly totalBytes: number;
}

/**
 * The options of `readFiles`. Most are needed only where a file could be read in two ways, and the error then says
 * which.
 */
export interface ReadFilesOptions {
  /** By default each file's content and name decide. */
  readonly format?: FileFormat;
  /** Types for the columns that it names, as DDL text or a Spark StructType. Others come from the table, or are inferred. */
  readonly schema?: string | StructType;
  /** The encoding of text that has no byte-order mark. */
  readonly encoding?: string;
  /** One character, or "tab". */
  readonly delimiter?: string;
  /**
   * How CSV writes a quote inside quotes: doubled, which is the default, or after a backslash, as Spark does. With
   * "none" the file does not quote, and a quote is plain text.
   */
  readonly escape?: "quote" | "backslash" | "none";
  /** CSV lines that start with this character, such as "#", are passed over. */
  readonly comment?: string;
  /** Whether a CSV starts with a row of names. By default it must, and they must not look like data. */
  readonly header?: boolean;
  /** Lines to pass over at the top of each CSV. By default a title above the header is found and passed over. */
  readonly skipLines?: number;
  /** Settles numbers such as 1,234. By default other values must settle them, or the read fails. */
  readonly decimal?: DecimalMark;
  /** Settles dates such as 03/04/2026. By default other values must settle them, or the read fails. */
  readonly dateOrder?: DateOrder;
  /** CSV text that means null when it is not in quotes. */
  readonly nullValues?: readonly string[];
  /** Keep the apostrophe in quoted CSV text such as "'=1+1". */
  readonly raw?: boolean;
  /** The sheet of a workbook, by name. It may be left out if only one sheet holds anything. */
  readonly sheet?: string;
  /** Loads an ORC column that has both null and empty lists, or maps, with all of them empty. By default it is refused. */
  readonly nullListsAsEmpty?: boolean;
  /** Adds a column of this name that holds the path of each row's file. */
  readonly fileNameColumn?: string;
  /** Take files that hold nothing at all, not even a header, as no rows. By default one file must hold something. */
  readonly allowEmpty?: boolean;
  /** Only `key=value` folders below this one become columns. By default, all those in the path as it was given. */
  readonly baseFolder?: string;
  /** For inputs in a store, such as s3://landing/*.csv. A write's own options do not reach its input. */
  readonly storageOptions?: StorageOptions;
  /** The zone of timestamps that name none. By default the table's. */
  readonly timeZone?: string;
  /** Stops the reading, which then fails with `ABORTED`. */
  readonly signal?: AbortSignal;
  /** Told how many bytes have been read, as the reading goes on. */
  readonly onProgress?: (progress: ReadProgress) => void;
  /**
   * Told of each decision that a person may want to check, such as a title that was passed over. Without it, those
   * that may change a value or a sum are process warnings.
   */
  readonly onNote?: (note: string) => void;
  /** @internal Adds a column of this name that keeps, as JSON, each value that fits no column. */
  readonly rescuedDataColumn?: string;
  /** @internal That column also keeps each record that cannot be parsed, which is otherwise an error. */
  readonly rescuesRecords?: boolean;
  /** @internal Takes only the columns of `schema`, or only those and the table's once there is a table. */
  readonly fixedColumns?: "schema" | "table";
  /** @internal Told, in place of the process, of the notes that may change a value or a sum. */
  readonly onWarning?: (text: string) => void;
  /** @internal Infers no types from text, or no dates but those that Spark would. */
  readonly inferTypes?: "none" | "spark";
}
