// Evaluation, a column at a time. `active` marks the rows whose result matters (null: all of them). Other rows never
// raise an error, which is how CASE, AND, OR and COALESCE guard what follows them.

import { ExpressionError } from "../../common/errors.js";
import { type DataType, fieldIndex, isStruct } from "../../log/schema/types.js";
import type {
  Call,
  Choice,
  ColumnReference,
  Expression,
  Junction,
  Literal,
} from "../../log/skipping/expression-tree.js";
import { columnOf, valueAt } from "../../log/values/column-access.js";
import type { Batch, Column, NumberColumn, Value } from "../../log/values/column.js";
import { isTooLarge, sliceBatch } from "../columns/batch.js";
import { bothValid } from "../columns/buffers.js";
import { constantColumn } from "../columns/constant.js";
import { childOf, concat } from "../columns/kernels.js";
import { rowsWhere, take } from "../columns/take.js";
import { compareColumns } from "./kernels/compare.js";
import { booleans, flipped, type Mask, numbersOf, trueRows, validityOf } from "./kernels/masks.js";
import { membership } from "./kernels/membership.js";

/** How many parts a batch is cut into when a condition makes values that are too large for one column. */
const PARTS = 64;

/** The batch needs only the columns that the expression refers to, in any order. */
export function evaluate(expression: Expression, batch: Batch): Column {
  return evaluateNode(expression, batch, null);
}

/** 1 where the predicate is TRUE; 0 where it is FALSE or null. */
export function matchMask(predicate: Expression, batch: Batch): Uint8Array {
  try {
    // A copy, since it may be a column's own buffer and the caller may change it.
    return trueRows(evaluate(predicate, batch)).slice();
  } catch (error) {
    if (!isTooLarge(error) || batch.length <= 1) throw error;
  }
  const mask = new Uint8Array(batch.length);
  const step = Math.ceil(batch.length / PARTS);
  for (let start = 0; start < batch.length; start += step)
    mask.set(matchMask(predicate, sliceBatch(batch, start, start + step)), start);
  return mask;
}

const constants = new WeakMap<Literal, Column>();

/** A literal as a column of one row, which the kernels read for every row. */
function operandOf(node: Expression, batch: Batch, active: Mask): Column {
  if (node.kind !== "literal") return evaluateNode(node, batch, active);
  let column = constants.get(node);
  if (column === undefined) constants.set(node, (column = columnOf(node.type, [node.value])));
  return column;
}

function evaluateNode(node: Expression, batch: Batch, active: Mask): Column {
  const { length } = batch;
  switch (node.kind) {
    case "literal":
      return constantColumn(node.type, node.value, length);
    case "column":
      return columnAt(node, batch);
    case "not": {
      const operand = evaluateNode(node.operands[0], batch, active);
      return booleans(flipped(numbersOf(operand)), operand.validity);
    }
    case "isNull": {
      const { validity } = evaluateNode(node.operands[0], batch, active);
      return booleans(validity === null ? new Uint8Array(length) : flipped(validity), null);
    }
    case "compare": {
      const left = operandOf(node.operands[0], batch, active);
      const needed = node.operator === "<=>" ? active : bothValid(active, validityOf(left, length));
      return compareColumns(node, left, operandOf(node.operands[1], batch, needed), length);
    }
    case "in":
      return membership(node, evaluateNode(node.operands[0], batch, active));
    case "and":
    case "or":
      return junction(node, batch, active);
    case "case":
    case "coalesce":
      return choice(node, batch, active);
    case "call":
      return call(node, batch, active);
  }
}

function columnAt({ path }: ColumnReference, batch: Batch): Column {
  let type: DataType = batch.schema;
  let column: Column = { layout: "struct", length: batch.length, validity: null, children: batch.columns };
  for (const name of path) {
    const index: number = isStruct(type) ? fieldIndex(type, name) : -1;
    if (index < 0 || !isStruct(type) || column.layout !== "struct") {
      throw new ExpressionError("UNRESOLVED_COLUMN", `The rows have no column "${path.join(".")}".`);
    }
    column = childOf(column, index);
    type = type.fields[index].type;
  }
  return column;
}

function junction({ kind, operands }: Junction, batch: Batch, active: Mask): Column {
  const { length } = batch;
  const decisive = kind === "or" ? 1 : 0;
  const open = active?.slice() ?? new Uint8Array(length).fill(1);
  let known: Mask = null;
  for (const operand of operands) {
    const result = evaluateNode(operand, batch, open.slice());
    known = bothValid(known, result.validity);
    if (!closeDecided(open, numbersOf(result), result.validity, decisive)) break;
  }
  if (known === null && decisive === 0) return booleans(open, null);
  const decided = flipped(open);
  const validity = known?.slice() ?? null;
  if (validity !== null) for (let row = 0; row < length; row++) validity[row] |= decided[row];
  return booleans(decisive === 1 ? decided : open, validity);
}

/** Clears the rows that hold the decisive value, and tells whether any are left. */
function closeDecided(open: Uint8Array, values: NumberColumn["values"], validity: Mask, decisive: number): boolean {
  if (!values.includes(decisive)) return open.includes(1);
  let left = 0;
  if (validity === null) for (let row = 0; row < open.length; row++) left |= open[row] &= values[row] ^ decisive;
  else for (let row = 0; row < open.length; row++) left |= open[row] &= (values[row] ^ decisive) | (validity[row] ^ 1);
  return left !== 0;
}

/** Each branch gives the rows that chose it; one `take` then puts them back in order. */
function choice({ kind, type, operands }: Choice, batch: Batch, active: Mask): Column {
  const parts = [columnOf(type, [null])];
  const positions = new Uint32Array(batch.length);
  let taken = 1;
  let open = active ?? new Uint8Array(batch.length).fill(1);
  for (let at = 0; at < operands.length && open.includes(1); at++) {
    const tested = kind === "case" && at < operands.length - 1;
    const asked = tested ? bothValid(open, trueRows(evaluateNode(operands[at++], batch, open))) : open;
    const result = operandOf(operands[at], batch, asked);
    const chosen = kind === "case" ? asked : bothValid(open, validityOf(result, batch.length));
    const rows = rowsWhere(chosen);
    const step = result.length === 1 ? 0 : 1;
    for (let index = 0; index < rows.length; index++) positions[rows[index]] = taken + index * step;
    const part = step === 0 ? result : take(result, rows);
    parts.push(part);
    taken += part.length;
    open = bothValid(open, flipped(chosen));
  }
  return take(concat(parts), positions);
}

function call(node: Call, batch: Batch, active: Mask): Column {
  const { length } = batch;
  const { operands, compute } = node;
  let wanted = active;
  const columns: Column[] = [];
  for (const operand of operands) {
    const column = operandOf(operand, batch, wanted);
    columns.push(column);
    if (node.seesNulls !== true) wanted = bothValid(wanted, validityOf(column, length));
  }
  const whole = node.kernel?.(columns, length, wanted);
  if (whole !== undefined) return whole;

  const values = operands.map((operand) => (operand.kind === "literal" ? operand.value : null));
  const varying = operands.flatMap((operand, index) => (operand.kind === "literal" ? [] : [index]));
  const results = new Array<Value>(length).fill(null);
  for (let row = 0; row < length; row++) {
    if (wanted !== null && wanted[row] === 0) continue;
    for (const index of varying) values[index] = valueAt(columns[index], operands[index].type, row);
    results[row] = compute(values);
  }
  return columnOf(node.type, results);
}
