// The Parquet schema in which a Delta schema is stored: the one that Spark would write.

import { DataError } from "../../../common/errors.js";
import { VERSION } from "../../../common/version.js";
import {
  type DataType,
  decimalParts,
  isDecimal,
  kindOf,
  type StructField,
  type StructType,
  type TypeKind,
} from "../../../log/schema/types.js";
import { utf8 } from "../../../log/values/text.js";
import { MAX_WRITTEN_DEPTH } from "../../columns/nested.js";
import { ElementField, FileField, Physical, Repetition } from "../format/constants.js";
import { FIELD_ID } from "../format/schema.js";
import { i32Struct, setField, structList, thriftStruct, type ThriftStruct, Wire } from "../format/thrift.js";
import { childFields, isStored } from "./stored-fields.js";

/** How the values of a leaf are stored. */
export interface StoredType {
  readonly physical: number;
  /** Bytes per value in PLAIN encoding; 0 for strings and binary. */
  readonly width: number;
}

/** The repeated group between an array and its elements. */
export const LIST_GROUP = "list";

const INT32: StoredType = { physical: Physical.int32, width: 4 };
const INT64: StoredType = { physical: Physical.int64, width: 8 };
const BYTES: StoredType = { physical: Physical.bytes, width: 0 };

const STORED_TYPES: Partial<Record<TypeKind, StoredType>> = {
  boolean: { physical: Physical.boolean, width: 1 / 8 },
  byte: INT32,
  short: INT32,
  integer: INT32,
  date: INT32,
  long: INT64,
  timestamp: INT64,
  timestamp_ntz: INT64,
  float: { physical: Physical.float, width: 4 },
  double: { physical: Physical.double, width: 8 },
};

/** For a type that does not nest. */
export function storedTypeOf(type: DataType): StoredType {
  if (!isDecimal(type)) return STORED_TYPES[kindOf(type)] ?? BYTES;
  const { precision } = decimalParts(type);
  if (precision <= 18) return precision <= 9 ? INT32 : INT64;
  // The digits and a sign bit.
  return { physical: Physical.fixed, width: Math.ceil((precision * Math.log2(10) + 1) / 8) };
}

/** A value of parquet.thrift's ConvertedType enum, which older readers use, and the LogicalType that says the same. */
type Annotation = readonly [converted: number, logical: ThriftStruct];

function union(member: number, details = thriftStruct()): ThriftStruct {
  return thriftStruct([member, Wire.struct, details]);
}

const signedInteger = (bits: number): ThriftStruct =>
  union(10, thriftStruct([1, Wire.byte, bits], [2, Wire.bool, true]));
const microseconds = (isUtc: boolean): ThriftStruct =>
  union(8, thriftStruct([1, Wire.bool, isUtc], [2, Wire.struct, union(2)]));

const ANNOTATIONS: Partial<Record<TypeKind, Annotation>> = {
  string: [0, union(1)],
  map: [1, union(2)],
  array: [3, union(3)],
  date: [6, union(6)],
  timestamp: [10, microseconds(true)],
  timestamp_ntz: [10, microseconds(false)],
  byte: [15, signedInteger(8)],
  short: [16, signedInteger(16)],
};

/** The footer of a file with this schema, still without its rows and row groups. */
export function emptyFileMetadata({ fields }: StructType): ThriftStruct {
  const elements = [thriftStruct([ElementField.name, Wire.binary, utf8("schema")])];
  addChildren(elements, fields, "", 1);
  // Each leaf's statistics follow the order of its type (TypeDefinedOrder).
  const orders = elements.filter(({ wires }) => wires[ElementField.physical]).map(() => union(1));
  return thriftStruct(
    [FileField.version, Wire.i32, 1],
    [FileField.schema, Wire.list, structList(elements)],
    [FileField.createdBy, Wire.binary, utf8(`deltalog version ${VERSION}`)],
    [FileField.columnOrders, Wire.list, structList(orders)],
  );
}

/** Adds the fields under the last of the elements, depth first. */
function addChildren(
  elements: ThriftStruct[],
  fields: readonly StructField[],
  prefix: string,
  depth: number,
  repetition?: number,
): void {
  if (depth > MAX_WRITTEN_DEPTH) {
    throw new DataError(
      "NESTING_TOO_DEEP",
      `A column's type nests more than ${MAX_WRITTEN_DEPTH} levels deep, which is the most that can be written. Make it a VARIANT or a STRING.`,
    );
  }
  const stored = fields.filter(({ type }) => isStored(type));
  setField(elements[elements.length - 1], ElementField.children, Wire.i32, stored.length);
  for (const field of stored) {
    const [kind, path] = [kindOf(field.type), prefix + field.name];
    const children = childFields(field.type, path);
    const element = elementOf(field.name, repetition ?? (field.nullable ? Repetition.optional : Repetition.required));
    describe(element, field, children.length === 0);
    elements.push(element);
    if (kind === "array") {
      setField(element, ElementField.children, Wire.i32, 1);
      elements.push(elementOf(LIST_GROUP, Repetition.repeated));
    }
    if (children.length === 0) continue;
    addChildren(elements, children, `${path}.`, depth + 1, kind === "map" ? Repetition.repeated : undefined);
  }
}

function elementOf(name: string, repetition: number): ThriftStruct {
  return thriftStruct([ElementField.repetition, Wire.i32, repetition], [ElementField.name, Wire.binary, utf8(name)]);
}

/** Sets an element's type and field id. */
function describe(element: ThriftStruct, { type, metadata }: StructField, isLeaf: boolean): void {
  const id = metadata[FIELD_ID];
  if (typeof id === "number") setField(element, ElementField.id, Wire.i32, id);
  if (isLeaf) {
    const { physical, width } = storedTypeOf(type);
    setField(element, ElementField.physical, Wire.i32, physical);
    if (physical === Physical.fixed) setField(element, ElementField.width, Wire.i32, width);
  }
  let annotation = ANNOTATIONS[kindOf(type)];
  if (isDecimal(type)) {
    const { precision, scale } = decimalParts(type);
    setField(element, ElementField.scale, Wire.i32, scale);
    setField(element, ElementField.precision, Wire.i32, precision);
    annotation = [5, union(5, i32Struct([scale, precision]))];
  }
  setField(element, ElementField.converted, Wire.i32, annotation?.[0]);
  setField(element, ElementField.logical, Wire.struct, annotation?.[1]);
}
