// Flechette's tables and columns in apache-arrow's shape. Both hold Arrow's buffers, so nothing is copied.

import { DataError } from "../../../common/errors.js";
import { type ArrowData, type ArrowField, type ArrowTable, type ArrowType, TYPE } from "../arrow/shape.js";

interface FlechetteType extends Omit<ArrowType, "children" | "indices" | "dictionary"> {
  readonly signed?: boolean;
  readonly stride?: number;
  readonly children?: readonly FlechetteField[];
  readonly indices?: FlechetteType;
  readonly dictionary?: FlechetteType;
}

interface FlechetteField extends Omit<ArrowField, "type"> {
  readonly type: FlechetteType;
}

interface FlechetteBatch {
  readonly length: number;
  readonly nullCount: number;
  readonly validity?: Uint8Array | null;
  readonly values?: ArrayBufferView;
  readonly offsets?: ArrayBufferView;
  readonly children?: readonly FlechetteBatch[];
  readonly dictionary?: FlechetteColumn;
  /** The buffers that views point into. */
  readonly data?: readonly Uint8Array[];
}

export interface FlechetteColumn {
  readonly type: FlechetteType;
  readonly data: readonly FlechetteBatch[];
}

export interface FlechetteTable {
  readonly schema: { readonly fields: readonly FlechetteField[] };
  readonly children: readonly FlechetteColumn[];
}

export function fromFlechette({ schema: { fields }, children }: FlechetteTable): ArrowTable {
  const schema = { fields: fields.map(fieldOf) };
  const columns = children.map(chunksOf);
  if (new Set(columns.map((chunks) => String(chunks.map(({ length }) => length)))).size > 1) {
    throw new DataError(
      "INVALID_ARROW_DATA",
      "The flechette table's columns differ in the sizes of their batches. Build them with the same maxBatchRows.",
    );
  }
  const batches = (columns.at(0) ?? []).map(({ length }, i) => {
    return { schema, data: { length, children: columns.map((chunks) => chunks[i]) } };
  });
  return { schema, batches };
}

export function fromFlechetteColumn(column: FlechetteColumn): { type: ArrowType; data: readonly ArrowData[] } {
  return { type: typeOf(column.type), data: chunksOf(column) };
}

function fieldOf(field: FlechetteField): ArrowField {
  return { ...field, type: typeOf(field.type) };
}

function typeOf(type: FlechetteType): ArrowType {
  return {
    ...type,
    isSigned: type.signed,
    byteWidth: type.typeId === TYPE.FixedSizeBinary ? type.stride : undefined,
    listSize: type.typeId === TYPE.FixedSizeList ? type.stride : undefined,
    children: type.children?.map(fieldOf),
    indices: type.indices && typeOf(type.indices),
    dictionary: type.dictionary && typeOf(type.dictionary),
  };
}

/** Batches share a dictionary, which is imported once if it stays the same object. */
const dictionaries = new WeakMap<FlechetteColumn, ArrowData["dictionary"]>();

function chunksOf(column: FlechetteColumn): ArrowData[] {
  return column.data.map(dataOf);
}

function dataOf({
  length,
  nullCount,
  validity,
  values,
  offsets,
  children,
  dictionary,
  data,
}: FlechetteBatch): ArrowData {
  if (dictionary && !dictionaries.has(dictionary)) dictionaries.set(dictionary, { data: chunksOf(dictionary) });
  return {
    offset: 0,
    length,
    nullCount,
    nullBitmap: validity ?? undefined,
    valueOffsets: offsets,
    values,
    variadicBuffers: data,
    children: children?.map(dataOf) ?? [],
    dictionary: dictionary && dictionaries.get(dictionary),
  };
}
