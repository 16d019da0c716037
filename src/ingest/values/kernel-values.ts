// Has the text kernels convert the plainly written cells of a column.

import { isIntegral } from "../../../log/schema/type-families.js";
import { decimalParts, isDecimal } from "../../../log/schema/types.js";
import type { BytesColumn } from "../../../log/values/column.js";
import type { Cells } from "../text/cells.js";
import type { Workspace } from "../text/workspace.js";
import { packOrders } from "./dates.js";
import type { ScalarType, ValueFormat } from "./scalars.js";

interface PlainValues {
  readonly validity: Uint8Array | null;
  /** The rows that are still to be read, in order. They are marked as valid. */
  readonly rowsLeft: Int32Array;
}

/** Fills `to`, which has a value of the type for each row. Undefined if there is no kernel to do it. */
export function readPlainValues(
  { workspace }: Cells,
  rows: Int32Array,
  type: ScalarType,
  spelling: ValueFormat,
  to: ArrayBufferView,
): PlainValues | undefined {
  if (!workspace || rows.length === 0) return undefined;
  const left = runKernel(workspace, workspace.putList(rows), type, spelling, to.byteLength / rows.length);
  if (left === undefined) return undefined;
  new Uint8Array(to.buffer, to.byteOffset, to.byteLength).set(workspace.values.subarray(0, to.byteLength));
  return { validity: validityIn(workspace, rows.length), rowsLeft: workspace.found.slice(0, left) };
}

function runKernel(
  { kernels }: Workspace,
  count: number,
  type: ScalarType,
  { decimal, dateOrders, timeZone }: ValueFormat,
  width: number,
): number | undefined {
  const point = decimal === "comma" ? 44 : 46;
  if (isDecimal(type)) {
    const { precision, scale } = decimalParts(type);
    return kernels.readDecimals(count, precision, scale, point);
  }
  if (isIntegral(type)) return kernels.readIntegers(count, width);
  if (type === "float" || type === "double") return kernels.readFloats(count, width, point);
  const orders = packOrders((separator) => dateOrders[separator]);
  if (type === "date") return kernels.readDates(count, orders);
  if (type === "timestamp") return kernels.readTimestamps(count, orders, true, timeZone === "UTC");
  if (type === "timestamp_ntz") return kernels.readTimestamps(count, orders, false, true);
  return type === "boolean" ? kernels.readBooleans(count) : undefined;
}

/** Undefined if there is no kernel to do it, or some string needs more care. */
export function readPlainStrings(
  { workspace }: Cells,
  rows: Int32Array,
  { raw }: ValueFormat,
): BytesColumn | undefined {
  if (!workspace?.kernels.readStrings(workspace.putList(rows), raw)) return undefined;
  const { length } = rows;
  // Unlike `slice`, a constructor does not clear the new buffer first.
  const offsets = new Int32Array(workspace.found.subarray(0, length + 1));
  const bytes = new Uint8Array(workspace.values.subarray(0, offsets[length]));
  return { layout: "bytes", length, validity: validityIn(workspace, length), offsets, bytes };
}

function validityIn({ results, validity }: Workspace, length: number): Uint8Array | null {
  return results[0] === 1 ? validity.slice(0, length) : null;
}
