// Replays the changes of some keys in the order of their sequence, to give the rows that those keys end with.

import { field, isStruct, struct, type DataType, type StructField } from "../../../log/schema/types.js";
import { valueAt } from "../../../log/values/column-access.js";
import type { Batch, Column, Scalar } from "../../../log/values/column.js";
import { compareScalars } from "../../../log/values/compare.js";
import { columnNamed, takeBatch } from "../../columns/batch.js";
import { groupRows } from "../../columns/group.js";
import { childOf, withNulls } from "../../columns/kernels.js";
import { allRows, take } from "../../columns/take.js";
import type { UpsertColumns } from "./columns.js";
import { END_AT, START_AT } from "./history-columns.js";

/** What a change does. The change log stores these numbers. */
export const [UPSERT, DELETE, TRUNCATE] = [0, 1, 2];

export interface ReplayColumns extends UpsertColumns {
  /** The stored columns in which a null leaves the value that the key had. */
  readonly ignoringNulls: readonly StructField[];
  /** For SCD type 2, the stored columns whose change starts a new version. */
  readonly tracked?: readonly StructField[];
}

/** The changes key by key, each key's in order. A truncate appears as a delete of each key that it follows. */
interface Timeline {
  /** Each step's row among the changes. */
  readonly rows: Uint32Array;
  readonly isDelete: Uint8Array;
  readonly isLastOfKey: Uint8Array;
  /** 1 where the key's next step has the same sequence, and so takes this one's place. */
  readonly isSuperseded: Uint8Array;
}

/** `changes` are in the order of their arrival, which decides between equal sequences: the later wins. */
export function replay(changes: Batch, operations: Uint8Array, columns: ReplayColumns): Batch {
  const timeline = timelineOf(changes, operations, columns);
  const { rows, isDelete, isLastOfKey } = timeline;
  const states: Batch = {
    schema: struct(columns.stored),
    length: rows.length,
    columns: columns.stored.map((own) => {
      const values = take(columnNamed(changes, own.name), rows);
      return columns.ignoringNulls.includes(own) ? withEarlierValues(values, own.type, timeline) : values;
    }),
  };
  if (!columns.tracked)
    return takeBatch(
      states,
      allRows(rows.length).filter((at) => isLastOfKey[at] > isDelete[at]),
    );

  const { values, starts, ends, isClosed } = versionsOf(states, timeline, columns.tracked);
  const parts = columns.sequence.map(({ name }) => columnNamed(changes, name));
  const [type, sequence]: [DataType, Column] =
    parts.length === 1
      ? [columns.sequence[0].type, parts[0]]
      : [struct(columns.sequence), { layout: "struct", length: changes.length, validity: null, children: parts }];
  return {
    schema: struct([...columns.stored, field(START_AT, type), field(END_AT, type)]),
    length: values.length,
    columns: [...takeBatch(states, values).columns, take(sequence, starts), withNulls(take(sequence, ends), isClosed)],
  };
}

function timelineOf(changes: Batch, operations: Uint8Array, { keys, sequence }: UpsertColumns): Timeline {
  const { length } = changes;
  const values = sequence.map(({ name, type }) => {
    const column = columnNamed(changes, name);
    // A sequence column's type does not nest.
    return Array.from({ length }, (_, row) => valueAt(column, type, row) as Scalar);
  });
  const compare = (a: number, b: number): number =>
    values.reduce((order, part) => order || compareScalars(part[a], part[b]), 0);
  const keyColumns = keys.map(({ name }) => columnNamed(changes, name));
  const { groupOf, firstRows } = groupRows(keyColumns, length);

  const steps = Array.from(firstRows, (): number[] => []);
  let alive: number[] = [];
  for (const row of allRows(length).sort((a, b) => compare(a, b) || a - b)) {
    if (operations[row] === TRUNCATE) {
      for (const key of alive) steps[key].push(row);
      alive = [];
    } else {
      const own = steps[groupOf[row]];
      if (own.length === 0 || operations[own[own.length - 1]] === TRUNCATE) alive.push(groupOf[row]);
      own.push(row);
    }
  }
  const rows = Uint32Array.from(steps.flat());
  const isLastOfKey = new Uint8Array(rows.length);
  let end = 0;
  for (const own of steps) if (own.length > 0) isLastOfKey[(end += own.length) - 1] = 1;
  return {
    rows,
    isLastOfKey,
    isDelete: Uint8Array.from(rows, (row) => Number(operations[row] !== UPSERT)),
    isSuperseded: isLastOfKey.map((isLast, at) => Number(!isLast && compare(rows[at], rows[at + 1]) === 0)),
  };
}

/** Gives each null, in a field of a struct too, the last value that its key has had since it was deleted. */
function withEarlierValues(column: Column, type: DataType, timeline: Timeline): Column {
  const picked = allRows(column.length);
  for (let at = 1; at < picked.length; at++) {
    const continues = !timeline.isLastOfKey[at - 1] && !timeline.isDelete[at - 1];
    if (continues && column.validity?.[at] === 0) picked[at] = picked[at - 1];
  }
  const values = take(column, picked);
  if (!isStruct(type) || column.layout !== "struct" || values.layout !== "struct") return values;
  return {
    ...values,
    children: type.fields.map((own, i) => withEarlierValues(childOf(column, i), own.type, timeline)),
  };
}

interface Versions {
  /** The step that last gave each version its values. */
  readonly values: Uint32Array;
  /** The changes that opened and closed it. */
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly isClosed: Uint8Array;
}

function versionsOf(states: Batch, timeline: Timeline, tracked: readonly StructField[]): Versions {
  const { rows, isDelete, isLastOfKey, isSuperseded } = timeline;
  const trackedColumns = tracked.map(({ name }) => columnNamed(states, name));
  const { groupOf } = groupRows(trackedColumns, states.length);
  const [values, starts, ends] = [0, 1, 2].map(() => new Uint32Array(rows.length));
  const isClosed = new Uint8Array(rows.length);
  let count = 0;
  let isOpen = false;
  for (let at = 0; at < rows.length; at++) {
    if (isSuperseded[at]) continue;
    if (isOpen && (isDelete[at] || groupOf[at] !== groupOf[values[count - 1]])) {
      ends[count - 1] = rows[at];
      isClosed[count - 1] = 1;
      isOpen = false;
    }
    if (!isDelete[at]) {
      if (!isOpen) starts[count++] = rows[at];
      values[count - 1] = at;
    }
    isOpen = !isDelete[at] && !isLastOfKey[at];
  }
  const used = (all: Uint32Array): Uint32Array => all.subarray(0, count);
  return { values: used(values), starts: used(starts), ends: used(ends), isClosed: isClosed.subarray(0, count) };
}
