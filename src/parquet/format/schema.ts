// Parses a file's schema into a tree. Logical types and the older converted types both become an `Annotation`.

import { ElementField, Physical, Repetition } from "./constants.js";
import { countAt, numberAt, structAt, textAt, type ThriftStruct } from "./thrift.js";

/** A Delta list or map takes two levels of nesting. At this depth, a repetition level still fits in a byte. */
const MAX_DEPTH = 255;

/** The key under which a Delta field's metadata holds its Parquet field id. */
export const FIELD_ID = "parquet.field.id";

export type Annotation =
  | { readonly kind: "none" | "string" | "date" | "null" | "half" | "uuid" | "interval" | "list" | "map" | "variant" }
  | { readonly kind: "integer"; readonly bits: number; readonly signed: boolean }
  | { readonly kind: "decimal"; readonly precision: number; readonly scale: number }
  | {
      readonly kind: "timestamp";
      readonly unit: "millis" | "micros" | "nanos";
      readonly utc: boolean;
      /** The file has only the older ConvertedType, which has no flag for UTC but always means it. */
      readonly isUtcImplied?: true;
    }
  | { readonly kind: "time"; readonly unit: "millis" | "micros" | "nanos" }
  | { readonly kind: "other"; readonly name: string };

/** How a leaf's values are stored. */
export interface LeafType {
  readonly physical: number;
  /** Bytes per value; 0 for variable-length values. */
  readonly width: number;
  readonly annotation: Annotation;
}

export interface LeafColumn extends LeafType {
  /** The position of its chunk in each row group. */
  readonly index: number;
  /** Its maximum repetition level: how many fields on its path are repeated. */
  readonly repeats: number;
}

export interface SchemaNode {
  readonly name: string;
  /** Dotted, for messages. */
  readonly path: string;
  readonly id: number | undefined;
  readonly repetition: number;
  readonly annotation: Annotation;
  readonly leaf: LeafColumn | undefined;
  readonly children: readonly SchemaNode[];
}

export interface SchemaTree {
  readonly root: SchemaNode;
  readonly leafCount: number;
}

/** Bytes per value, indexed by physical type. */
const WIDTHS = [1, 4, 8, 12, 4, 8, 0];

export function parseSchemaTree(elements: readonly ThriftStruct[]): SchemaTree {
  let next = 0;
  let leafCount = 0;
  function parse(prefix: string, depth: number, outerRepeats: number): SchemaNode {
    if (next >= elements.length) throw new Error("its schema ends early");
    if (depth > MAX_DEPTH) throw new Error(`its schema nests more than ${MAX_DEPTH} levels deep`);
    const element = elements[next++];
    const name = textAt(element, ElementField.name) ?? "";
    const path = prefix + name;
    const repetition = depth === 0 ? Repetition.required : countAt(element, ElementField.repetition);
    const repeats = outerRepeats + (repetition === Repetition.repeated ? 1 : 0);
    const annotation = logicalAnnotation(structAt(element, ElementField.logical)) ?? convertedAnnotation(element);
    const children: SchemaNode[] = [];
    for (let left = numberAt(element, ElementField.children) ?? 0; left > 0; left--) {
      children.push(parse(depth === 0 ? "" : `${path}.`, depth + 1, repeats));
    }
    const physical = numberAt(element, ElementField.physical);
    let leaf: LeafColumn | undefined;
    if (depth > 0 && children.length === 0 && physical !== undefined) {
      if (physical < 0 || physical > Physical.fixed) throw new Error(`column ${path} has an unknown type`);
      const width = physical === Physical.fixed ? countAt(element, ElementField.width) : WIDTHS[physical];
      leaf = { index: leafCount++, physical, width, annotation, repeats };
    }
    return { name, path, id: numberAt(element, ElementField.id), repetition, annotation, leaf, children };
  }
  const root = parse("", 0, 0);
  if (next < elements.length) throw new Error("its schema has fields outside the root");
  return { root, leafCount };
}

/** By their field id in the LogicalType union. Enums and JSON are text; BSON is plain bytes. */
const LOGICAL: Readonly<Record<number, Annotation | undefined>> = {
  1: { kind: "string" },
  2: { kind: "map" },
  3: { kind: "list" },
  4: { kind: "string" },
  6: { kind: "date" },
  11: { kind: "null" },
  12: { kind: "string" },
  14: { kind: "uuid" },
  15: { kind: "half" },
  16: { kind: "variant" },
};

function logicalAnnotation(logical: ThriftStruct | undefined): Annotation | undefined {
  if (!logical) return undefined;
  const member = logical.wires.length - 1;
  const details = structAt(logical, member);
  switch (member) {
    case 5:
      return { kind: "decimal", scale: countAt(details, 1), precision: countAt(details, 2) };
    case 7:
    case 8: {
      const units = structAt(details, 2);
      const unit = (["millis", "micros", "nanos"] as const).find((_, i) => structAt(units, i + 1));
      if (!unit) return { kind: "other", name: member === 7 ? "TIME" : "TIMESTAMP" };
      return member === 7 ? { kind: "time", unit } : { kind: "timestamp", unit, utc: details?.values[1] === true };
    }
    case 10:
      return { kind: "integer", bits: countAt(details, 1), signed: details?.values[2] === true };
    default:
      return LOGICAL[member];
  }
}

/** By their number in the ConvertedType enum. */
const CONVERTED: Readonly<Record<number, Annotation | undefined>> = {
  0: { kind: "string" },
  1: { kind: "map" },
  2: { kind: "map" },
  3: { kind: "list" },
  4: { kind: "string" },
  6: { kind: "date" },
  7: { kind: "time", unit: "millis" },
  8: { kind: "time", unit: "micros" },
  9: { kind: "timestamp", unit: "millis", utc: true, isUtcImplied: true },
  10: { kind: "timestamp", unit: "micros", utc: true, isUtcImplied: true },
  19: { kind: "string" },
  21: { kind: "interval" },
};

function convertedAnnotation(element: ThriftStruct): Annotation {
  const converted = numberAt(element, ElementField.converted) ?? -1;
  if (converted === 5) {
    const scale = numberAt(element, ElementField.scale) ?? 0;
    return { kind: "decimal", scale, precision: countAt(element, ElementField.precision) };
  }
  // UINT_8 to UINT_64, then INT_8 to INT_64.
  if (converted >= 11 && converted <= 18) {
    return { kind: "integer", bits: 8 << ((converted - 11) % 4), signed: converted >= 15 };
  }
  return CONVERTED[converted] ?? { kind: "none" };
}

/** The repeated child of a list or map group. */
export function repeatedChild(node: SchemaNode): SchemaNode | undefined {
  const [child] = node.children;
  return node.children.length === 1 && child.repetition === Repetition.repeated ? child : undefined;
}

/** Whether a list's repeated child is itself the element, by the format's rules for lists from older writers. */
export function isTwoLevelList(list: SchemaNode, repeated: SchemaNode): boolean {
  return (
    repeated.children.length !== 1 ||
    repeated.children[0].repetition === Repetition.repeated ||
    repeated.name === "array" ||
    repeated.name === `${list.name}_tuple`
  );
}
