// Rows, files and metadata changes as tables of text.

import type { AddFile } from "../../log/actions.js";
import { formatPath, formatType } from "../../log/schema/ddl.js";
import { physicalName } from "../../log/schema/mapping.js";
import { isNumeric } from "../../log/schema/type-families.js";
import { isStruct, type StructType } from "../../log/schema/types.js";
import type { TableState } from "../../log/segment/table-state.js";
import { liveRowsOf } from "../../log/statistics/index.js";
import { nodeAt, numberText, parseTree } from "../../log/statistics/json-tree.js";
import type { Batch } from "../../log/values/column.js";
import type { MetadataChange } from "../history/metadata-changes.js";
import type { RowSamples, RowSample } from "../history/row-diff.js";
import { valueWithoutSecrets, withoutSecrets } from "./secrets.js";
import { asJson, textsOf } from "./value-text.js";
import { numericColumn, type Sheet, type SheetRow } from "./views.js";
import { formatBytes, formatCount } from "./wording.js";

const MAX_CELL_LENGTH = 2000;

export const countText = (count: number | undefined): string => (count === undefined ? "unknown" : formatCount(count));

export function shortened(text: string, length = MAX_CELL_LENGTH): string {
  return text.length > length ? `${text.slice(0, length)}… (${formatCount(text.length)} characters)` : text;
}

export function sheetColumns({ fields }: StructType): Sheet["columns"] {
  return fields.map(({ name, type }) => ({ title: name, hint: formatType(type), isNumeric: isNumeric(type) }));
}

export function cellsOf({ schema, columns, length }: Batch): (string | null)[][] {
  const texts = schema.fields.map(({ type }, i) => textsOf(columns[i], type));
  return Array.from({ length }, (_, row) => texts.map((column) => column[row]));
}

/** Rows as in the JSON Lines format, whose numbers a detour through JavaScript values would round. */
export function jsonRowsOf(batch: Batch): string[] {
  const { fields } = batch.schema;
  return cellsOf(batch).map(
    (cells) => `{${fields.map(({ name, type }, i) => `${JSON.stringify(name)}:${asJson(cells[i], type)}`).join()}}`,
  );
}

/** The sampled rows under the later version's columns, then those that only the earlier one has. */
export function rowDifferenceSheet({ added, removed, before, after }: RowSamples): Sheet {
  const later = new Set(added.schema.fields.map(({ name }) => name));
  const fields = [...added.schema.fields, ...removed.schema.fields.filter(({ name }) => !later.has(name))];
  const rowsOf = ({ schema, batches }: RowSample): (string | null)[][] => {
    const places = fields.map(({ name }) => schema.fields.findIndex((field) => field.name === name));
    return batches.flatMap(cellsOf).map((cells) => places.map((at) => (at < 0 ? "" : cells[at])));
  };
  const now = rowsOf(after);
  const pairs = rowsOf(before).flatMap((cells, row): SheetRow[] => {
    const changed = cells.flatMap((cell, i) => (cell === now[row][i] ? [] : i));
    return [
      { tone: "before", cells, changed },
      { tone: "after", cells: now[row], changed },
    ];
  });
  const whole = (tone: "added" | "removed", sample: RowSample): SheetRow[] =>
    rowsOf(sample).map((cells) => ({ tone, cells }));
  return {
    columns: sheetColumns({ type: "struct", fields }),
    rows: [...pairs, ...whole("removed", removed), ...whole("added", added)],
  };
}

export function changesSheet(changes: readonly MetadataChange[]): Sheet {
  const setting = (subject: string, name: string): string => (subject === "property" ? name : "");
  return {
    columns: [{ title: "What" }, { title: "Before" }, { title: "After" }],
    rows: changes.map(({ subject, name, before, after }) => ({
      tone: before === undefined ? "added" : after === undefined ? "removed" : "replaced",
      cells: [
        subject === "table" ? name : `${subject} ${name}`,
        valueWithoutSecrets(setting(subject, name), before ?? ""),
        valueWithoutSecrets(setting(subject, name), after ?? ""),
      ],
    })),
  };
}

export const FILE_COLUMNS = [
  { title: "Path" },
  numericColumn("Rows"),
  numericColumn("Deleted rows"),
  numericColumn("Size"),
];

export function fileRow(state: TableState, file: AddFile): SheetRow {
  const deleted = formatCount(file.deletionVector?.cardinality ?? 0);
  return {
    cells: [withoutSecrets(file.path), countText(liveRowsOf(file)), deleted, formatBytes(file.size)],
    details: statisticsSheet(state, file),
  };
}

/** The statistics as they are logged, under the columns' logical names. */
function statisticsSheet({ schema, config }: TableState, file: AddFile): Sheet {
  const { minValues, maxValues, nullCount } = parseTree(file.stats, true);
  const rows: SheetRow[] = [];
  const visit = ({ fields }: StructType, path: readonly string[], physical: readonly string[]): void => {
    for (const field of fields) {
      const [name, at] = [
        [...path, field.name],
        [...physical, physicalName(field, config.mappingMode)],
      ];
      const cells = [minValues, maxValues, nullCount].map((tree) => {
        const node = nodeAt(tree, at);
        return typeof node === "string" || typeof node === "boolean" ? String(node) : (numberText(node) ?? "");
      });
      if (isStruct(field.type)) visit(field.type, name, at);
      else if (cells.some((cell) => cell !== "")) rows.push({ cells: [formatPath(name), ...cells] });
    }
  };
  visit(schema, [], []);
  return { columns: [{ title: "Column" }, { title: "Minimum" }, { title: "Maximum" }, numericColumn("Nulls")], rows };
}
