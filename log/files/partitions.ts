// Partition values: their text in the log, their identity, and their folders.

import { CorruptTableError, DataError } from "../../common/errors.js";
import { getOwn } from "../../common/json.js";
import type { PartitionValues } from "../actions.js";
import type { TableDefinition } from "../metadata/definition.js";
import { charLengthsAt } from "../schema/char-varchar.js";
import { formatType } from "../schema/ddl.js";
import { physicalName } from "../schema/mapping.js";
import { type DataType, decimalParts, type DecimalType, isDecimal, type StructField } from "../schema/types.js";
import { partitionFields } from "../schema/validate.js";
import type { Scalar } from "../values/column.js";
import { formatTimestampNtz } from "../values/datetime.js";
import { fitsPrecision, pow10 } from "../values/decimal.js";
import { formatScalar, parseScalar } from "../values/scalar.js";
import { fromValidUtf8, isWellFormed, quoted, utf8 } from "../values/text.js";
import { toLocalMicros } from "../values/time-zone.js";

export const NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__";
/** File systems allow 255 bytes for a name, and object stores 1,024 for a whole path. */
const MAX_NAME_BYTES = 200;
const MAX_FOLDER_BYTES = 600;
const MAX_CACHED_KEYS = 100_000;
// eslint-disable-next-line no-control-regex -- Control characters are escaped too.
const UNSAFE_TO_HIVE = /[\u0000-\u001f\u007f"#%'*/:=?\\{[\]^]/g;
/** Hive's set, with what Windows and Azure refuse. */
const UNSAFE_IN_FOLDER = new RegExp(`${UNSAFE_TO_HIVE.source}|[<>|]|[. ]$`, "g");

/** delta-rs logs each byte of a binary value as the six characters \u00XX. */
function parseEscapedBytes(text: string): Uint8Array | undefined {
  if (!text.startsWith("\\u00")) return undefined;
  const pairs = text.split("\\u00").slice(1);
  return pairs.every((pair) => /^[0-9A-F]{2}$/.test(pair))
    ? Uint8Array.from(pairs, (pair) => parseInt(pair, 16))
    : undefined;
}

/** delta-rs logs the sign of a negative decimal inside its fraction: -1.23 as "-1.-23", and -0.005 as "0.0-5". */
function parseSplitDecimal(type: DecimalType, text: string): bigint | undefined {
  const match = /^(?:0|-(\d{1,38}))\.0*-(\d{1,38})$/.exec(text);
  if (match === null) return undefined;
  const [, whole = "0", fraction] = match;
  const { precision, scale } = decimalParts(type);
  const unscaled = -(BigInt(whole) * pow10(scale) + BigInt(fraction));
  return fraction.length <= scale && fitsPrecision(unscaled, precision) ? unscaled : undefined;
}

/** The text that the log holds for a value. Empty text and bytes are null. `column` is for the error message. */
export function formatPartitionValue(type: DataType, value: Scalar, column?: string): string | null {
  if (value === null) return null;
  const text = value instanceof Uint8Array ? fromValidUtf8(value) : formatScalar(type, value === 0 ? 0 : value);
  if (text !== undefined && isWellFormed(text) && (type !== "binary" || parseEscapedBytes(text) === undefined)) {
    return text === "" ? null : text;
  }
  const shown = text === undefined ? `with the bytes ${String(value).slice(0, 100)}` : quoted(text);
  throw new DataError(
    "DELTA_INVALID_PARTITION_VALUE",
    `The value ${shown}${inColumn(column)} would not read back the same, because the log holds partition values as ` +
      "UTF-8 text. Partition by its hexadecimal form, or by another column.",
  );
}

/** Reads what Spark or delta-rs logged. A timestamp without a zone is in `timeZone`. */
export function parsePartitionValue(
  type: DataType,
  text: string | null | undefined,
  timeZone: string,
  column?: string,
): Scalar {
  if (text === null || text === undefined || text === "") return null;
  if (type === "binary") return parseEscapedBytes(text) ?? utf8(text);
  const value = parseScalar(type, text, timeZone) ?? (isDecimal(type) ? parseSplitDecimal(type, text) : undefined);
  if (value !== undefined) return value;
  throw new CorruptTableError(
    "DELTA_PARTITION_COLUMN_CAST_FAILED",
    `The log holds the partition value ${quoted(text)}${inColumn(column)}, which is not a valid ${formatType(type)}. ` +
      "Rewrite that partition with the engine that wrote it.",
  );
}

function inColumn(column: string | undefined): string {
  return column === undefined ? "" : ` in partition column ${quoted(column)}`;
}

/** A partition's folder exactly as Hive and Spark name it, for where another engine looks for it by name. */
export function hiveFolderName(column: string, text: string | null): string {
  return `${escapeForFolder(column, UNSAFE_TO_HIVE)}=${text ? escapeForFolder(text, UNSAFE_TO_HIVE) : NULL_FOLDER}`;
}

function escapeForFolder(text: string, pattern = UNSAFE_IN_FOLDER): string {
  return text.replace(pattern, (unsafe) => `%${unsafe.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}

/** Escapes text, dropping characters from its end until it fits. */
function fitForFolder(text: string, maxBytes: number): string {
  const escaped = escapeForFolder(text);
  if (escaped.length * 3 <= maxBytes || utf8(escaped).length <= maxBytes) return escaped;
  const characters = Array.from(text.slice(0, maxBytes * 2)).slice(0, maxBytes);
  let excess: number;
  while ((excess = utf8(escapeForFolder(characters.join(""))).length - maxBytes) > 0) {
    characters.length -= Math.ceil(excess / 4);
  }
  return escapeForFolder(characters.join(""));
}

/** How one version of a table is partitioned. A tuple holds a value for each partition column, in their order. */
export class Partitioning {
  readonly fields: StructField[];
  readonly physicalNames: string[];
  readonly timeZone: string;
  /** For each column, whether it is a char(n), in which spaces at the end mean nothing. */
  readonly #isChar: boolean[];
  /** For each column, the part of a key that each logged text gives. */
  readonly #keyParts: Map<string | null, string>[];

  constructor(definition: TableDefinition, timeZone: string) {
    this.fields = partitionFields(definition.schema, definition.partitionColumns);
    this.physicalNames = this.fields.map((field) => physicalName(field, definition.config.mappingMode));
    this.timeZone = timeZone;
    this.#isChar = this.fields.map(({ name }) => charLengthsAt(definition.schema, [name]) !== undefined);
    this.#keyParts = this.fields.map(() => new Map<string | null, string>());
  }

  #textOf(values: PartitionValues, index: number): string | null {
    const name = this.physicalNames[index];
    const text = getOwn(values, name);
    if (text !== undefined) return text;
    // Some writers key the values by the caller's spelling of the name.
    return Object.entries(values).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1] ?? null;
  }

  parse(values: PartitionValues): Scalar[] {
    return this.fields.map(({ type, name }, i) =>
      parsePartitionValue(type, this.#textOf(values, i), this.timeZone, name),
    );
  }

  format(tuple: readonly Scalar[]): PartitionValues {
    return Object.fromEntries(
      this.fields.map(({ type, name }, i) => [this.physicalNames[i], formatPartitionValue(type, tuple[i], name)]),
    );
  }

  /** Equal for two files exactly when their typed tuples are equal, however each is spelled. */
  keyOf(values: PartitionValues): string {
    let key = "";
    for (let i = 0; i < this.fields.length; i++) {
      const text = this.#textOf(values, i);
      const parts = this.#keyParts[i];
      let part = parts.get(text);
      if (part === undefined) {
        const value = parsePartitionValue(this.fields[i].type, text, this.timeZone, this.fields[i].name);
        part =
          value === null
            ? "-"
            : JSON.stringify(this.#isChar[i] ? String(value).replace(/(?<! ) +$/, "") : String(value));
        if (parts.size >= MAX_CACHED_KEYS) parts.clear();
        parts.set(text, part);
      }
      key += part;
    }
    return key;
  }

  /**
   * Hive folders, not yet escaped for the log: "" or ending in "/". Long names are cut and the deepest folders left out
   * to fit any store. Two partitions may then share a folder, which is harmless: values are read only from the log.
   */
  folderOf(tuple: readonly Scalar[]): string {
    let folder = "";
    for (const [i, { type, name }] of this.fields.entries()) {
      const value = tuple[i];
      const text =
        type === "timestamp" && typeof value === "bigint"
          ? formatTimestampNtz(toLocalMicros(value, this.timeZone), " ")
          : formatPartitionValue(type, value, name);
      const prefix = `${fitForFolder(this.physicalNames[i], MAX_NAME_BYTES / 2)}=`;
      const deeper = `${folder}${prefix}${fitForFolder(text ?? NULL_FOLDER, MAX_NAME_BYTES - utf8(prefix).length)}/`;
      if (deeper.length * 3 > MAX_FOLDER_BYTES && utf8(deeper).length > MAX_FOLDER_BYTES) break;
      folder = deeper;
    }
    return folder;
  }
}
