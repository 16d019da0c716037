// The answers about one version.

import { hasCode, NotFoundError, UsageError } from "../../../common/errors.js";
import { stringifyJson } from "../../../common/json.js";
import { totalsOf } from "../../../log/files/file-set.js";
import { formatType } from "../../../log/schema/ddl.js";
import { commitName } from "../../../log/segment/names.js";
import type { TableState } from "../../../log/segment/table-state.js";
import { fromUtf8 } from "../../../log/values/text.js";
import { sliceBatch } from "../../columns/batch.js";
import { adviceFor } from "../../display/advice.js";
import { commitViewOf, effectFacts, partitionRefLabel } from "../../display/commit-text.js";
import { explainPruning, pruningText } from "../../display/pruning.js";
import { valueWithoutSecrets, withoutSecrets } from "../../display/secrets.js";
import {
  cellsOf,
  changesSheet,
  sheetColumns,
  countText,
  FILE_COLUMNS,
  fileRow,
  shortened,
} from "../../display/sheets.js";
import { type Advice, type Facts, MARKS, numericColumn, type Sheet } from "../../display/views.js";
import { formatBytes, formatCount } from "../../display/wording.js";
import { tableTotals } from "../../history/describe.js";
import { findSteps } from "../../history/history.js";
import { protocolText } from "../../history/metadata-changes.js";
import { missingFiles } from "../../history/missing-files.js";
import { ifPossible, type HistoryStep } from "../../history/replay.js";
import { compareTuples } from "../../scan/partitions.js";
import { planScan } from "../../scan/plan.js";
import type { ActionPage, Definition, VersionSummary } from "../api.js";
import { numberIn, PAGE_SIZE, pageOf, textIn, type Query } from "../query.js";

const MAX_ACTION_LENGTH = 200_000;

function stateIn(query: Query): Promise<TableState> {
  return query.inspection.stateAt(numberIn(query, "version"));
}

async function stepIn(query: Query): Promise<HistoryStep | undefined> {
  const { inspection, signal } = query;
  const version = numberIn(query, "version");
  const known = (await inspection.current()).timeline.at(version);
  return known ?? (await findSteps(inspection.log, { from: version, to: version, signal })).at(0);
}

function factsOf(record: object): Facts {
  return Object.entries(record).map(([name, value]) => [
    name,
    shortened(valueWithoutSecrets(name, typeof value === "string" ? value : stringifyJson(value))),
  ]);
}

export async function summary(query: Query): Promise<VersionSummary> {
  const step = await stepIn(query);
  if (!step)
    return { size: await tableTotals(await stateIn(query)), effects: [], recorded: [], changes: changesSheet([]) };
  const known = (await query.inspection.current()).timeline.at(step.version)?.totals;
  const { operationParameters = {}, operationMetrics = {}, ...rest } = step.commitInfo;
  return {
    commit: commitViewOf(step, query.inspection.log.timeZone),
    size: known ?? (await ifPossible(async () => tableTotals(await stateIn(query)))),
    changesRows: step.changesData,
    effects: effectFacts(step),
    recorded: [...factsOf(operationParameters), ...factsOf(rest), ...factsOf(operationMetrics)],
    changes: changesSheet(step.metadataChanges ?? []),
  };
}

export async function advice(query: Query): Promise<Advice> {
  const { log, storageOptionNames } = query.inspection;
  const step = await stepIn(query);
  if (step) return adviceFor(log, step, { storageOptionNames, signal: query.signal });
  throw new UsageError("INVALID_OPTION", "The log no longer holds this commit, so it cannot be undone.");
}

export async function definition(query: Query): Promise<Definition> {
  const { schema, partitionColumns, protocol, metadata } = await stateIn(query);
  const { id, name, description } = metadata;
  const facts = { Name: name, Description: description, Id: id, Protocol: protocolText(protocol) };
  return {
    columns: {
      columns: [{ title: "Column" }, { title: "Type" }, { title: "Notes" }],
      rows: schema.fields.map(({ name, type, nullable, metadata }) => {
        const generated = metadata["delta.generationExpression"];
        const notes = [
          partitionColumns.includes(name) && "partition column",
          !nullable && "not null",
          typeof generated === "string" && `generated as ${generated}`,
          metadata.comment,
        ];
        return { cells: [name, formatType(type), notes.filter((note) => typeof note === "string").join("; ")] };
      }),
    },
    facts: Object.entries(facts).flatMap(([title, value]) => (value ? [[title, value] as const] : [])),
    properties: factsOf(metadata.configuration),
  };
}

/** The partitions that the commit touched come first. */
export async function partitions(query: Query): Promise<Sheet> {
  const [state, step] = await Promise.all([stateIn(query), stepIn(query)]);
  const { partitioning } = state;
  const touches = step?.touches ?? [];
  const outcomes = new Map(
    touches.flatMap(({ key, outcome }) => (outcome === "dropped" ? [] : [[key, outcome] as const])),
  );
  const live = partitioning.fields.length > 0 ? await (await state.files()).groupByPartition() : [];
  const all = [
    ...touches
      .filter(({ outcome }) => outcome === "dropped")
      .map((ref) => ({ ref, tone: "dropped" as const, files: undefined })),
    ...live.map(({ key, tuple, files }) => ({
      ref: { partitioning, key, tuple },
      tone: outcomes.get(key) ?? ("kept" as const),
      files,
    })),
  ].sort((a, b) => MARKS.indexOf(a.tone) - MARKS.indexOf(b.tone) || compareTuples(a.ref.tuple, b.ref.tuple));
  const [shown, page] = pageOf(query, all);
  const earlier = shown.some(({ files }) => !files) ? await query.inspection.stateAt(state.version - 1) : undefined;
  const held = new Map((await earlier?.files())?.partitions().map(({ key, files }) => [key, files]));
  return {
    columns: [{ title: "Partition" }, numericColumn("Rows"), numericColumn("Files"), numericColumn("Size")],
    rows: shown.map(({ ref, tone, files }) => {
      const totals = totalsOf(files ?? held.get(ref.key) ?? []);
      return {
        tone,
        cells: [partitionRefLabel(ref), countText(totals.rows), formatCount(totals.files), formatBytes(totals.bytes)],
      };
    }),
    page,
    note: earlier && `A dropped partition shows what it held at version ${earlier.version}.`,
  };
}

export async function files(query: Query): Promise<Sheet> {
  const { log } = query.inspection;
  const [state, where] = [await stateIn(query), textIn(query, "where")];
  const pruning = await explainPruning(log, state, where);
  const [shown, page] = pageOf(
    query,
    pruning.files.sort((a, b) => (a.path < b.path ? -1 : 1)),
  );
  const missing = new Set(await missingFiles(log.folder, shown, query));
  return {
    columns: FILE_COLUMNS,
    rows: shown.map((file) => ({ ...fileRow(state, file), tone: missing.has(file) ? "missing" : undefined })),
    page,
    note: where && pruningText(pruning),
  };
}

export async function actions(query: Query): Promise<ActionPage> {
  const version = numberIn(query, "version");
  const bytes = await query.inspection.log.context.log.read(commitName(version));
  if (!bytes)
    throw new NotFoundError("DELTA_VERSION_NOT_FOUND", `The log holds no commit file for version ${version}.`);
  const [lines, page] = pageOf(
    query,
    fromUtf8(bytes)
      .split("\n")
      .filter((line) => line.trim() !== ""),
  );
  return {
    ...page,
    actions: lines.map(withoutSecrets).map((line) => ({
      kind: /^\s*\{\s*"(\w+)"/.exec(line)?.[1] ?? "damaged",
      gist: /"(?:path|operation|appId|domain)"\s*:\s*"([^"]{1,300})/.exec(line)?.[1] ?? "",
      text: shortened(line, MAX_ACTION_LENGTH),
    })),
  };
}

export async function rows(query: Query): Promise<Sheet> {
  const state = await stateIn(query);
  const plan = await planScan(query.inspection.log, state, { where: textIn(query, "where"), signal: query.signal });
  const offset = numberIn(query, "offset", 0);
  const cells: (string | null)[][] = [];
  let seen = 0;
  await explainingVacuum(async () => {
    for await (const batch of plan.batches()) {
      if (seen + batch.length > offset)
        cells.push(...cellsOf(sliceBatch(batch, Math.max(0, offset - seen), offset + PAGE_SIZE - seen)));
      seen += batch.length;
      if (seen > offset + PAGE_SIZE) break;
    }
  });
  const hasMore = seen > offset + PAGE_SIZE;
  const logged = textIn(query, "where") ? undefined : (await (await state.files()).totals()).rows;
  return {
    columns: sheetColumns(plan.schema),
    rows: cells.map((row) => ({ cells: row.map((cell) => cell && shortened(cell)) })),
    page: { offset, pageSize: PAGE_SIZE, total: hasMore ? logged : seen, hasMore },
  };
}

export async function explainingVacuum<T>(read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (cause) {
    if (!hasCode(cause, "FILE_NOT_FOUND")) throw cause;
    throw new NotFoundError(
      cause.code,
      "These rows can no longer be read: a file that holds them is gone, most likely to a vacuum. The log still has the " +
        `schema, partitions and file list, and Health shows which versions can be read.\n${cause.message}`,
      { cause },
    );
  }
}
