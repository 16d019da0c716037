// Decides each column's type and conventions from the first pass. What stays ambiguous is an error, never a guess.

import { arrayOf, type DataType, field, isStruct, struct, type StructField } from "../../../log/schema/types.js";
import { MAX_WRITTEN_DEPTH } from "../../columns/nested.js";
import { nameKey } from "../names.js";
import type { DecimalMark } from "../options.js";
import { excerpt } from "../text/cells.js";
import { AmbiguousValue } from "../values/scalar-column.js";
import type { Conventions } from "../values/scalars.js";
import { MAX_FIELDS, type ColumnEvidence } from "./column-evidence.js";
import { DialectConventions, type InferenceSettings } from "./conventions.js";
import { type ScalarEvidence, inferScalarType, JSON_DIALECT } from "./scalar-evidence.js";

export interface DecidedColumn {
  readonly name: string;
  readonly type: DataType;
  /** No schema or table has given it a type. */
  readonly isInferred?: boolean;
  /** By dialect. Where there are none, only the flags say how values are written. */
  readonly conventions?: ReadonlyMap<string, Conventions>;
}

export function decideColumns(root: ColumnEvidence, settings: InferenceSettings): DecidedColumn[] {
  const columns = [...root.fields.values()].filter(
    (column) => !column.unnamed || column.known !== undefined || column.hasScalars,
  );
  const dialects = new Map<string, DialectConventions>();
  const conventionsIn = (dialect: string): DialectConventions => {
    const columnsIn = (): ScalarEvidence[] => columns.flatMap(({ scalars }) => scalars.get(dialect) ?? []);
    const found = dialects.get(dialect) ?? new DialectConventions(dialect, columnsIn(), settings);
    dialects.set(dialect, found);
    return found;
  };

  return columns.map((column) => {
    const { name, scalars } = column;
    const isInferred = column.known === undefined;
    if (column.unnamed && isInferred)
      settings.note(`A column that has no name in the header is loaded as ${excerpt(name)}.`);
    let type = typeOf(column, name, settings, 1, (part) => conventionsIn(part.dialect).markOf(part));
    const parts = [...scalars.values()];
    if (isInferred && type !== "string" && parts.some((part) => conventionsIn(part.dialect).commaIsDoubtful(part))) {
      type = "string";
      settings.note(
        `Column ${excerpt(name)} is text. If its values are numbers with a decimal comma, give --decimal comma.`,
      );
    }
    if (typeof type !== "string" || type === "variant") return { name, type, isInferred };
    const conventions = new Map<string, Conventions>();
    try {
      for (const part of parts) conventions.set(part.dialect, conventionsIn(part.dialect).settle(part, name, type));
    } catch (error) {
      if (!(error instanceof AmbiguousValue) || settings.rescuedDataColumn === undefined) throw error;
      // The values that can be read in two ways stay text: in the column if it is new, and otherwise as rescued data.
      if (isInferred) type = "string";
    }
    return { name, type, isInferred, conventions };
  });
}

/** Top-level columns are at depth 1. Only they have inferred conventions: nested fields follow the flags. */
function typeOf(
  column: ColumnEvidence,
  path: string,
  settings: InferenceSettings,
  depth: number,
  markOf = (_: ScalarEvidence): DecimalMark => settings.decimal ?? "point",
): DataType {
  const { known, elements, hasObjects, hasScalars } = column;
  const inner = (part: ColumnEvidence, name: string): DataType => typeOf(part, name, settings, depth + 1);
  const fieldOf = (part: ColumnEvidence): StructField => field(part.name, inner(part, `${path}.${part.name}`));
  if (known !== undefined && isStruct(known)) {
    const kept = known.fields.map((own) => {
      const seen = column.fields.get(nameKey(own.name));
      return seen ? { ...own, type: inner(seen, `${path}.${own.name}`) } : own;
    });
    const names = new Set(kept.map(({ name }) => name));
    const added = [...column.fields.values()].filter(({ name }) => !names.has(name));
    return struct([...kept, ...added.map(fieldOf)]);
  }
  if (typeof known === "object" && known.type === "array" && elements)
    return { ...known, elementType: inner(elements, path) };
  if (known !== undefined) return known;
  if (settings.inferTypes === "none") return "string";

  if ([hasScalars, hasObjects, elements].filter(Boolean).length > 1 || column.fields.size > MAX_FIELDS) {
    settings.note(
      `Column ${excerpt(path)} holds JSON of no one shape, and is kept as text. A --schema can make it a VARIANT or MAP.`,
    );
    return "string";
  }
  if (depth >= MAX_WRITTEN_DEPTH && (elements || hasObjects)) {
    settings.note(
      `Column ${excerpt(path)} holds JSON that nests more than ${MAX_WRITTEN_DEPTH} levels deep. The rest is kept as text.`,
    );
    return "string";
  }
  if (elements) return arrayOf(inner(elements, path));
  // Parquet cannot store a struct without fields, nor Delta a field without a name.
  if (column.fields.has("")) return "string";
  if (column.fields.size > 0) return struct(Array.from(column.fields.values(), fieldOf));
  if (!hasScalars && !hasObjects)
    settings.note(`Column ${excerpt(path)} has no values, and is made text. A --schema can give it a type.`);
  const parts = [...column.scalars.values()];
  const isTextToSpark = ({ dialect, dates, dateEvidence }: ScalarEvidence): boolean =>
    dialect === JSON_DIALECT ? dates > 0 : dateEvidence.orders.size > 0;
  if (settings.inferTypes === "spark" && parts.some(isTextToSpark)) return "string";
  const needsOrder = depth > 1 && parts.some(({ dateEvidence }) => dateEvidence.orders.size > 0);
  return (needsOrder ? undefined : inferScalarType(parts, markOf)) ?? asText(parts, path, settings);
}

function asText(parts: readonly ScalarEvidence[], path: string, settings: InferenceSettings): "string" {
  const word = parts.find(({ examples }) => examples.word)?.examples.word;
  const typedLessWords = parts.reduce((sum, part) => sum + part.numbers + part.dates + part.booleans - part.words, 0);
  if (word && typedLessWords > 0) {
    settings.note(
      `${word.place}: column ${excerpt(path)} is text, because of ${excerpt(word.text)}. If that means "missing", give --null.`,
    );
  }
  return "string";
}
