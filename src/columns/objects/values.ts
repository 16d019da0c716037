// What kind of thing a JavaScript value is, and how to get at what it holds.

import { setOwn } from "../../../common/json.js";
import { type DataType, fieldIndex, findField, isStruct } from "../../../log/schema/types.js";
import { quoted } from "../../../log/values/text.js";
import { adviceForModel } from "../libraries/recognize.js";
import { MAX_VALUE_DEPTH } from "../nested.js";
import { Refusal, showBytes } from "../place.js";
import { Timestamp } from "../timestamp.js";

export type PlainRecord = Record<string, unknown>;

/** Values may come from another realm, such as a frame or a test runner's context, where `instanceof` fails. */
function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

export function isPlain(value: object): value is PlainRecord {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function isBuiltIn(value: unknown, tag: string): boolean {
  return (
    typeof value === "object" && value !== null && !isPlain(value) && !Array.isArray(value) && tagOf(value) === tag
  );
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || isBuiltIn(value, "Date");
}

export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || isBuiltIn(value, "Uint8Array");
}

export function isMap(value: unknown): value is ReadonlyMap<unknown, unknown> {
  return value instanceof Map || isBuiltIn(value, "Map");
}

/** An array, or a typed array that is not bytes. */
export function isArrayLike(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value && !isBytes(value));
}

/** An object that is a set of named values. A Set or a promise is not: its contents would be dropped unseen. */
export function isRowObject(value: unknown): value is PlainRecord {
  if (typeof value !== "object" || value === null) return false;
  return isPlain(value) || (tagOf(value) === "Object" && !(Symbol.iterator in value || Symbol.asyncIterator in value));
}

const inheritedCache = new WeakMap<object, readonly string[]>();

/** The getters and inherited values that instances get from a prototype. */
function inheritedNames(prototype: object | null): readonly string[] {
  // The last prototype of a chain is the Object.prototype of some realm.
  const parent = prototype && (Object.getPrototypeOf(prototype) as object | null);
  if (prototype === null || (parent === null && Object.hasOwn(prototype, "isPrototypeOf"))) return [];
  let names = inheritedCache.get(prototype);
  if (names === undefined) {
    const own = Object.entries(Object.getOwnPropertyDescriptors(prototype))
      .filter(([, property]) => "get" in property || (property.enumerable && typeof property.value !== "function"))
      .map(([name]) => name);
    inheritedCache.set(prototype, (names = [...new Set([...own, ...inheritedNames(parent)])]));
  }
  return names;
}

/**
 * An object whose own properties are a record's fields; undefined if the value is no record. A class's getters count
 * when `type` names them, or when the instance shows nothing else, as one with private fields does.
 */
export function fieldsOf(value: unknown, type: DataType | undefined): PlainRecord | undefined {
  if (typeof value === "object" && value !== null && isPlain(value)) return value;
  return isRowObject(value) && adviceForModel(value) === undefined ? instanceFields(value, type) : undefined;
}

function instanceFields(record: PlainRecord, type: DataType | undefined): PlainRecord {
  const inherited = inheritedNames(Object.getPrototypeOf(record) as object);
  if (inherited.length === 0) return record;
  const fields = { ...record };
  const hidden = Object.keys(fields).length === 0;
  const known = type !== undefined && isStruct(type) && type.fields.length > 0 ? type : undefined;
  for (const name of inherited) {
    if (known === undefined ? hidden : fieldIndex(known, name) >= 0) setOwn(fields, name, record[name]);
  }
  return fields;
}

/** The entries of a Map, a record or an array of pairs; undefined for anything else. */
export function entriesOf(value: unknown): Iterable<readonly [unknown, unknown]> | undefined {
  if (isMap(value)) return value;
  const fields = fieldsOf(value, undefined);
  if (fields) return Object.entries(fields).filter(([, item]) => item !== undefined);
  const isPair = (item: unknown): item is [unknown, unknown] => Array.isArray(item) && item.length === 2;
  return Array.isArray(value) && value.every(isPair) ? value : undefined;
}

export function checkValueDepth(depth: number): void {
  if (depth <= MAX_VALUE_DEPTH) return;
  throw new Refusal("NESTING_TOO_DEEP", `nests more than ${MAX_VALUE_DEPTH} levels deep. Does it contain itself?`);
}

/** The bytes counted for any value, apart from its contents. */
export const BYTES_PER_VALUE = 8;

/** About how many bytes a value takes in a column. */
export function estimateBytes(value: unknown, depth: number): number {
  if (typeof value === "string") return BYTES_PER_VALUE + value.length;
  if (typeof value !== "object" || value === null || value instanceof Date) return BYTES_PER_VALUE;
  if (ArrayBuffer.isView(value)) return BYTES_PER_VALUE + value.byteLength;
  checkValueDepth(depth);
  let size = BYTES_PER_VALUE;
  if (Array.isArray(value) || isMap(value)) for (const item of value) size += estimateBytes(item, depth + 1);
  else for (const key in value) size += estimateBytes((value as PlainRecord)[key], depth + 1);
  return size;
}

/** A deep copy, for a value that its source may go on to change. `type` is the one it is meant for, if known. */
export function copyOf(value: unknown, type: DataType | undefined, depth: number): unknown {
  if (typeof value !== "object" || value === null) return value;
  checkValueDepth(depth);
  const nested = typeof type === "object" ? type : undefined;
  if (isDate(value)) {
    const rest = Timestamp.restOf(value);
    if (rest === 0) return new Date(value.getTime());
    return typeof rest === "bigint" ? new Timestamp(rest) : new Timestamp(value.getTime(), rest);
  }
  if (Array.isArray(value)) {
    const elementType = nested?.type === "array" ? nested.elementType : undefined;
    return value.map((item) => copyOf(item, elementType, depth + 1));
  }
  const fields = fieldsOf(value, type);
  if (fields) {
    const copy = { ...fields };
    for (const key in copy) {
      if (typeof copy[key] !== "object" || copy[key] === null || !Object.hasOwn(copy, key)) continue;
      const inner =
        nested?.type === "struct" && !(copy[key] instanceof Date) ? findField(nested, key)?.type : undefined;
      copy[key] = copyOf(copy[key], nested?.type === "map" ? nested.valueType : inner, depth + 1);
    }
    return copy;
  }
  if (isBytes(value)) return new Uint8Array(value);
  if (isArrayLike(value)) return Uint8Array.prototype.slice.call(value);
  if (!isMap(value)) return value;
  const { keyType, valueType } = nested?.type === "map" ? nested : { keyType: undefined, valueType: undefined };
  return new Map(
    Array.from(value, ([key, item]) => [copyOf(key, keyType, depth + 1), copyOf(item, valueType, depth + 1)]),
  );
}

/** A value as an error message shows it. */
export function showValue(value: unknown): string {
  if (typeof value === "string") return quoted(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (isDate(value)) return Number.isNaN(value.getTime()) ? "an invalid Date" : `the Date ${value.toJSON()}`;
  if (isBytes(value)) return showBytes(value);
  if (Array.isArray(value)) return `an array of ${value.length}`;
  if (isRowObject(value)) return `the object {${Object.keys(value).slice(0, 5).join(", ")}}`;
  return `an object of the class ${tagOf(value) === "Object" ? value.constructor.name : tagOf(value)}`;
}
