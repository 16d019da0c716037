// Columns that hold one value in every row.

import type { DataType } from "../../log/schema/types.js";
import { columnOf } from "../../log/values/column-access.js";
import type { Column, Value } from "../../log/values/column.js";
import { evenOffsets } from "../wasm/arrays.js";
import { allocateFresh, checkOffset } from "./buffers.js";
import { arrayKindOf, contentOf } from "./kernels.js";
import { gather } from "./take.js";

export function nullColumn(type: DataType, length: number): Column {
  return constantColumn(type, null, length);
}

export function constantColumn(type: DataType, value: Value, length: number): Column {
  return repeat(columnOf(type, [value]), length);
}

function repeat(one: Column, length: number): Column {
  const isNull = one.validity?.[0] === 0;
  const validity = isNull ? new Uint8Array(length) : null;
  switch (one.layout) {
    case "number":
      return {
        layout: "number",
        length,
        validity,
        values: allocateFresh(arrayKindOf(one.values), length).fill(one.values[0]),
      };
    case "int64":
      return { layout: "int64", length, validity, values: new BigInt64Array(length).fill(one.values[0]) };
    case "bytes": {
      const content = contentOf(one);
      checkOffset(content.length * length);
      const offsets = evenOffsets(length, content.length);
      const bytes = new Uint8Array(content.length * length);
      if (bytes.length > 0) {
        bytes.set(content);
        for (let filled = content.length; filled < bytes.length; filled *= 2) bytes.copyWithin(filled, 0, filled);
      }
      return { layout: "bytes", length, validity, offsets, bytes };
    }
    case "struct":
      return { layout: "struct", length, validity, children: one.children.map((child) => repeat(child, length)) };
    default:
      return gather(one, new Uint32Array(length));
  }
}
