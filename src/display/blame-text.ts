// A row's trail in words and tables of text, for the page and the terminal alike.

import { struct, type StructField } from "../../log/schema/types.js";
import type { Batch } from "../../log/values/column.js";
import type { ChangedRows } from "../history/blame/commit-changes.js";
import { claimsOf } from "../history/blame/commit-claims.js";
import type { BlamedCommit, Trail, TrailGap } from "../history/blame/index.js";
import type { BlameEntryView, TrailView } from "./blame-views.js";
import { timeText } from "./commit-text.js";
import { cellsOf, sheetColumns } from "./sheets.js";
import type { Sheet, SheetRow, Tone } from "./views.js";
import { counted } from "./wording.js";

const GAP_CAUSES: Readonly<Record<TrailGap["reason"], string>> = {
  vacuumed: "vacuum has deleted files that are needed",
  "log-expired": "the log has expired",
  "log-damaged": "a commit in the log is missing or damaged",
  "type-changed": "the condition does not fit the column types of that time",
  "too-large": "too many rows match to compare them, so narrow the condition",
};

type Fit = (text: string) => string;

/** Of more columns, those that changed come early, or they might be out of sight. */
const MOST_COLUMNS_IN_ORDER = 8;

const VERBS = { insert: "inserted", update: "updated", delete: "deleted" } as const;

/** `fit` may shorten the text of a cell. */
export function blameViewOf(
  { entries, truncated }: Trail,
  timeZone: string,
  fit = (text: string): string => text,
): TrailView {
  const commits = entries.filter((entry) => "changes" in entry);
  const count = commits.flatMap(({ changes }) => changes).reduce((sum, { length }) => sum + length, 0);
  const hasGaps = commits.length < entries.length;
  const found = `${counted(count, "change")} in ${counted(commits.length, "commit")}`;
  const none = hasGaps ? "No change to a matching row can be shown." : "No commit changed a matching row.";
  const all = hasGaps ? `${found}. There may be others where the trail is cut.` : `${found}.`;
  return {
    summary: truncated ? `The latest ${found}. There are more.` : count > 0 ? all : none,
    entries: entries.map((entry) => ("changes" in entry ? commitEntry(entry, timeZone, fit) : gapEntry(entry, fit))),
    truncated,
  };
}

function commitEntry(commit: BlamedCommit, timeZone: string, fit: Fit): BlameEntryView {
  const { version, timestamp, operation, userName, engineInfo, userMetadata, changes } = commit;
  const author = userName && engineInfo ? `${userName} with ${engineInfo}` : (userName ?? engineInfo);
  return {
    commit: { version, time: timeText(timestamp, timeZone), operation, author, note: userMetadata },
    headline: (["insert", "update", "delete"] as const).flatMap((type) => countText(commit, type) ?? []).join(", "),
    remark: remarkOn(changes),
    sheet: sheetOf(changes, fit),
  };
}

/** "2 rows updated (price, day)". */
function countText({ operation, changes }: BlamedCommit, type: ChangedRows["type"]): string | undefined {
  const own = changes.filter((rows) => rows.type === type);
  if (own.length === 0) return undefined;
  // An updated row whose halves are not paired may be listed twice.
  const isExact = own.filter(({ pairedBy }) => !pairedBy).length < 2;
  const count = own.reduce((sum, { length }) => sum + length, 0);
  const isPresumed = !claimsOf({ operation }).editsRows && own.some(({ pairedBy }) => pairedBy === "inferred-key");
  const columns = changedIn(own);
  const words = [isExact ? counted(count, "row") : "rows", isPresumed && "presumably", VERBS[type]];
  return [...words, columns.length > 0 && `(${nameColumns(columns)})`].filter(Boolean).join(" ");
}

function changedIn(changes: readonly ChangedRows[]): string[] {
  return [...new Set(changes.flatMap(({ changedColumns = [] }) => changedColumns.flat()))];
}

function nameColumns(names: readonly string[]): string {
  return names.length > 4
    ? `${names.slice(0, 3).join(", ")} and ${counted(names.length - 3, "more column")}`
    : names.join(", ");
}

function remarkOn(changes: readonly ChangedRows[]): string | undefined {
  const inferred = changes.find(({ pairedBy }) => pairedBy === "inferred-key")?.key;
  const remarks = [
    inferred && `Before and after are presumed to be one row, as they have the same ${nameColumns(inferred)}.`,
    changes.some(({ type, pairedBy }) => type === "update" && !pairedBy) && "Which row became which is not known.",
  ];
  return remarks.filter(Boolean).join(" ") || undefined;
}

function gapEntry({ from, to, reason, rows }: TrailGap, fit: Fit): BlameEntryView {
  const versions = from === to ? `version ${to}` : `versions ${from} to ${to}`;
  return {
    headline: `The trail is cut at ${versions}: ${GAP_CAUSES[reason]}.`,
    remark: rows && `Version ${to} held ${rows.length === 1 ? "this row" : "these rows"}, written then or earlier.`,
    sheet: rows && sheetOf([{ type: "insert", length: rows.length, after: rows }], fit, "held"),
  };
}

/** The later side's columns, then those that only the earlier side has. */
function fieldsOf(changes: readonly ChangedRows[]): StructField[] {
  const batches = [...changes.map(({ after }) => after), ...changes.map(({ before }) => before)];
  const all = batches.flatMap((batch) => batch?.schema.fields ?? []);
  const fields = all.filter((field, i) => all.findIndex(({ name }) => name === field.name) === i);
  if (fields.length <= MOST_COLUMNS_IN_ORDER) return fields;
  const leading = [fields[0].name, ...changes.flatMap(({ key = [] }) => key.slice(0, 3)), ...changedIn(changes)];
  return fields.sort((a, b) => Number(leading.includes(b.name)) - Number(leading.includes(a.name)));
}

function sheetOf(changes: readonly ChangedRows[], fit: Fit, tone?: Tone): Sheet {
  const fields = fieldsOf(changes);
  const cellsIn = (batch: Batch | undefined): (string | null)[][] => {
    if (!batch) return [];
    const places = fields.map(({ name }) => batch.schema.fields.findIndex((field) => field.name === name));
    return cellsOf(batch).map((cells) => places.map((at) => (at < 0 ? "" : cells[at] && fit(cells[at]))));
  };
  const rows = changes.flatMap(({ type, length, before, after, changedColumns }) => {
    const sides = [
      [type === "update" ? "before" : "deleted", cellsIn(before)],
      [type === "update" ? "after" : "inserted", cellsIn(after)],
    ] as const;
    return Array.from({ length }, (_, row): SheetRow[] => {
      const changed = changedColumns?.[row].map((name) => fields.findIndex((field) => field.name === name));
      return sides.flatMap(([own, cells]) =>
        cells.length > 0 ? { tone: tone ?? own, cells: cells[row], changed } : [],
      );
    }).flat();
  });
  return { columns: sheetColumns(struct(fields)), rows };
}
