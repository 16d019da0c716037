// Parquet files put together page by page, for the layouts that only old or unusual writers make.
import { MAGIC } from "../../src/parquet/format/constants.js";
import { encodeFooter } from "../../src/parquet/format/footer.js";
import { encodeStruct, structList, thriftStruct, Wire } from "../../src/parquet/format/thrift.js";

const PHYSICAL = ["boolean", "int32", "int64", "int96", "float", "double", "binary", "fixed"];
const REPETITION = ["required", "optional", "repeated"];
export const Converted = {
  utf8: 0,
  map: 1,
  mapKeyValue: 2,
  list: 3,
  decimal: 5,
  date: 6,
  time: 7,
  millis: 9,
  micros: 10,
};

/** Each page is { values: Buffer[] (plain), definition: number[], repetition: number[] }, and may be `isV2` or name an `encoding`. */
export const leaf = (repetition, type, name, pages, extras = {}) => ({
  repetition,
  type,
  name,
  pages: [pages].flat(),
  ...extras,
});
export const group = (repetition, name, children, extras = {}) => ({ repetition, name, children, ...extras });

export const int32 = (value) => Buffer.from(Int32Array.of(value).buffer);
export const int64 = (value) => Buffer.from(BigInt64Array.of(value).buffer);
export const binary = (value) => Buffer.concat([int32(Buffer.from(value).length), Buffer.from(value)]);

const i32 = (id, value) => [id, Wire.i32, value];
const i64 = (id, value) => [id, Wire.i64, value];
const text = (id, value) => [id, Wire.binary, value === undefined ? undefined : Buffer.from(value)];
const list = (id, items) => [id, Wire.list, items && structList(items)];

function elementsOf({ repetition, type, name, children, width, converted, scale, precision, id, logical }) {
  const element = thriftStruct(
    i32(1, type && PHYSICAL.indexOf(type)),
    i32(2, width),
    i32(3, REPETITION.indexOf(repetition)),
    text(4, name),
    i32(5, children?.length),
    i32(6, converted),
    i32(7, scale),
    i32(8, precision),
    i32(9, id),
    [10, Wire.struct, logical && thriftStruct([logical, Wire.struct, thriftStruct()])],
  );
  return [element, ...(children ?? []).flatMap(elementsOf)];
}

const leavesOf = (node, path = []) =>
  node.children ? node.children.flatMap((child) => leavesOf(child, [...path, child.name])) : [{ ...node, path }];
const levels = (values) => (values ? [binary(values.flatMap((level) => [2, level]))] : []);
const countOf = ({ values, definition }) => (definition ?? values).length;

/** Never compressed. */
function encodePageV2(page) {
  const [repetition, definition] = [page.repetition, page.definition].map((own) => levels(own)[0].subarray(4));
  const body = Buffer.concat([repetition, definition, ...page.values]);
  const rows = page.repetition.filter((level) => level === 0).length;
  const numbers = [countOf(page), countOf(page) - page.values.length, rows, 0, definition.length, repetition.length];
  const details = thriftStruct(...numbers.map((value, i) => i32(i + 1, value)));
  return [
    encodeStruct(thriftStruct(i32(1, 3), i32(2, body.length), i32(3, body.length), [8, Wire.struct, details])),
    body,
  ];
}

function encodePage(page, compress = (body) => body) {
  if (page.isV2) return encodePageV2(page);
  const body = Buffer.concat([...levels(page.repetition), ...levels(page.definition), ...page.values]);
  const stored = compress(body);
  const details = thriftStruct(i32(1, countOf(page)), i32(2, page.encoding ?? 0), i32(3, 3), i32(4, 3));
  return [
    encodeStruct(thriftStruct(i32(1, 0), i32(2, body.length), i32(3, stored.length), [5, Wire.struct, details])),
    stored,
  ];
}

export function handmade(
  rows,
  children,
  { properties = {}, codec = 0, compress, createdBy, typeOrdered, uncounted = 0 } = {},
) {
  const root = group("required", "root", children);
  const parts = [MAGIC];
  let offset = MAGIC.length;
  const chunks = leavesOf(root).map(({ type, path, pages, statistics }) => {
    const bytes = Buffer.concat(pages.flatMap((page) => encodePage(page, compress)));
    const column = thriftStruct(
      i32(1, PHYSICAL.indexOf(type)),
      [2, Wire.list, { wire: Wire.i32, items: [0] }],
      [3, Wire.list, { wire: Wire.binary, items: path.map((name) => Buffer.from(name)) }],
      i32(4, codec),
      i64(
        5,
        pages.reduce((sum, page) => sum + countOf(page), 0),
      ),
      i64(6, bytes.length),
      i64(7, bytes.length - uncounted),
      i64(9, offset),
      [
        12,
        Wire.struct,
        statistics && thriftStruct(...Object.entries(statistics).map(([id, value]) => text(Number(id), value))),
      ],
    );
    parts.push(bytes);
    offset += bytes.length;
    return thriftStruct(i64(2, 0), [3, Wire.struct, column]);
  });
  const footer = thriftStruct(
    i32(1, 1),
    list(2, elementsOf(root)),
    i64(3, rows),
    list(4, [thriftStruct(list(1, chunks), i64(2, offset), i64(3, rows))]),
    list(
      5,
      Object.entries(properties).map(([key, value]) => thriftStruct(text(1, key), text(2, value))),
    ),
    text(6, createdBy),
    list(7, typeOrdered && chunks.map(() => thriftStruct([1, Wire.struct, thriftStruct()]))),
  );
  return Buffer.concat([...parts, encodeFooter(footer)]);
}
