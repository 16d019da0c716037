// Turns the base64 of JSON rows back into bytes. Any table takes their other values as they are, but much text that was
// not meant as base64, such as a hexadecimal digest, reads as it. So only a handle that gives JSON rows does this.

import { fromCharacters } from "../../common/bytes.js";
import { type DataType, findField, type StructType } from "../../log/schema/types.js";
import { innerTypes } from "../../log/schema/walk.js";
import { BATCHES, checkData, markAsRead, type TableData } from "../columns/input.js";
import { libraryOf } from "../columns/libraries/recognize.js";
import { entriesOf, fieldsOf } from "../columns/objects/values.js";
import { readsBehind, withReads } from "../scan/provenance.js";

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** The same data with bytes in its binary columns. Whatever does not fit is left for the write to refuse. */
export function withBytes(data: TableData, schema: StructType): TableData {
  if (!holdsBinary(schema)) return data;
  checkData(data);
  if (libraryOf(data) || BATCHES in data) return data;
  const decodedItem = (item: object): object => {
    if (libraryOf(item)) return item;
    // A row stays an object.
    return Array.isArray(item) ? item.map(decodedItem) : (decoded(item, schema) as object);
  };
  if (Array.isArray(data)) return data.map(decodedItem);
  async function* items(): AsyncGenerator<object, void> {
    markAsRead(data);
    for await (const item of data) yield decodedItem(item);
  }
  return withReads({ [Symbol.asyncIterator]: items }, () => readsBehind(data));
}

const binaryHolders = new WeakMap<object, boolean>();

function holdsBinary(type: DataType): boolean {
  if (typeof type === "string") return type === "binary";
  const holds = binaryHolders.get(type) ?? innerTypes(type).some(([, inner]) => holdsBinary(inner));
  binaryHolders.set(type, holds);
  return holds;
}

function decoded(value: unknown, type: DataType | undefined): unknown {
  if (type === undefined || !holdsBinary(type)) return value;
  if (typeof type === "string")
    return typeof value === "string" && value.length % 4 === 0 && BASE64.test(value)
      ? fromCharacters(atob(value))
      : value;
  if (type.type === "array") return Array.isArray(value) ? value.map((item) => decoded(item, type.elementType)) : value;
  if (type.type === "map") {
    const entries = entriesOf(value);
    if (!entries) return value;
    return Array.from(entries, ([key, item]) => [decoded(key, type.keyType), decoded(item, type.valueType)]);
  }
  const fields = fieldsOf(value, type);
  if (!fields) return value;
  return Object.fromEntries(
    Object.entries(fields).map(([key, item]) => [key, decoded(item, findField(type, key)?.type)]),
  );
}
