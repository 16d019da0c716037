// Takes a batch apart into its leaf columns, each with the definition and repetition levels that tell how it nests.

import { DataError } from "../../../common/errors.js";
import { type DataType, kindOf, type StructField } from "../../../log/schema/types.js";
import type { Batch, Column, ListColumn, StructColumn } from "../../../log/values/column.js";
import { elementsOf, slice, withNulls } from "../../columns/kernels.js";
import { withEmptyNulls } from "../../columns/take.js";
import type { Heap } from "../../wasm/heap.js";
import { LIST_GROUP } from "./file-schema.js";
import { childFields, isStored } from "./stored-fields.js";

export type FlatColumn = Exclude<Column, StructColumn | ListColumn>;

/** A field has an entry for each of its values and nulls, and for each null or empty list around it. */
export interface Levels {
  readonly entries: number;
  /** The addresses of the levels, a byte an entry. `repetitions` is 0 outside any list. */
  readonly definitions: number;
  readonly repetitions: number;
  readonly maxDefinition: number;
  readonly maxRepetition: number;
  /** Entries below this definition level stand for a list with no elements, and have no row in the field's column. */
  readonly slotDefinition: number;
}

interface Place {
  /** The names in the file's schema. */
  readonly path: readonly string[];
  /** The position of each field on the way, among its parent's. */
  readonly indexes: readonly number[];
  readonly levels: Levels;
  /** How many rows of the column are null neither themselves nor through a struct around them. */
  readonly present: number;
}

export interface Leaf extends Place {
  readonly type: DataType;
  /** Null also where a struct around it is. */
  readonly column: FlatColumn;
  /** The address of the column's validity; 0 if it has no nulls. */
  readonly validity: number;
}

/** Visits the stored leaves in order. Whatever is reserved in the heap for a leaf is freed after its visit. */
export function forEachLeaf(heap: Heap, { schema, columns, length }: Batch, visit: (leaf: Leaf) => void): void {
  function addFields(fields: readonly StructField[], children: readonly Column[], parent: Place): void {
    fields.forEach((field, i) => {
      const { top } = heap;
      addField(field, children[i], { ...parent, path: [...parent.path, field.name], indexes: [...parent.indexes, i] });
      heap.top = top;
    });
  }

  /** `outer` has the field's own path, but its parent's levels and count. */
  function addField({ type, nullable }: StructField, column: Column, outer: Place): void {
    if (type === "void") return;
    const flags = column.validity ? heap.put(column.validity.subarray(0, column.length)) : 0;
    const present = flags ? heap.kernels.countAtLeast(flags, column.length, 1) : column.length;
    const name = outer.path.join(".");
    if (!isStored(type)) {
      if (present === 0) return;
      throw new DataError(
        "EMPTY_SCHEMA_NOT_SUPPORTED_FOR_DATASOURCE",
        `Column ${name} is a struct with no typed field, which Parquet cannot store. Give one of its fields a type.`,
      );
    }
    if (!nullable && present < outer.present) {
      throw new DataError(
        "DELTA_NOT_NULL_CONSTRAINT_VIOLATED",
        `Column ${name} cannot be null. Give each row a value.`,
      );
    }
    const validity = present < column.length ? flags : 0;
    const levels = nullable ? optionalLevels(heap, outer.levels, validity) : outer.levels;
    const { path, indexes } = outer;
    if (column.layout === "struct") {
      const inherited = validity ? column.validity : null;
      const children = column.children.map((child) => withNulls(slice(child, 0, column.length), inherited));
      addFields(childFields(type, name), children, { path, indexes, levels, present });
    } else if (column.layout === "list") {
      const list = validity ? withEmptyNulls(column) : column;
      const elements = elementsOf(list);
      addFields(childFields(type, name), [elements], {
        path: kindOf(type) === "array" ? [...path, LIST_GROUP] : path,
        indexes,
        levels: listLevels(heap, levels, list, elements.length),
        present: elements.length,
      });
    } else visit({ path, indexes, levels, present, type, column, validity });
  }

  const levels = {
    entries: length,
    definitions: heap.zeros(length),
    repetitions: 0,
    maxDefinition: 0,
    maxRepetition: 0,
    slotDefinition: 0,
  };
  const own = columns.map((column) => slice(column, 0, length));
  addFields(schema.fields, own, { path: [], indexes: [], levels, present: length });
}

function optionalLevels(heap: Heap, outer: Levels, validity: number): Levels {
  const definitions = heap.reserve(outer.entries);
  heap.kernels.addOptionalLevel(outer.definitions, outer.entries, outer.slotDefinition, validity, definitions);
  return { ...outer, definitions, maxDefinition: outer.maxDefinition + 1 };
}

function listLevels(heap: Heap, outer: Levels, list: ListColumn, elements: number): Levels {
  const [maxDefinition, maxRepetition] = [outer.maxDefinition + 1, outer.maxRepetition + 1];
  const [definitions, repetitions] = [heap.reserve(outer.entries + elements), heap.reserve(outer.entries + elements)];
  const offsets = heap.put(list.offsets.subarray(0, list.length + 1));
  const entries = heap.kernels.addListLevels(
    outer.definitions,
    outer.repetitions,
    outer.entries,
    outer.slotDefinition,
    maxRepetition,
    offsets,
    definitions,
    repetitions,
  );
  return { entries, definitions, repetitions, maxDefinition, maxRepetition, slotDefinition: maxDefinition };
}
