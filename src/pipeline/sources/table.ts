// A Delta table as a source: its rows, and then those that each commit appends; or each time all its rows, as a snapshot.

import { prefetch } from "../../../common/concurrency.js";
import { ConflictError, DataError } from "../../../common/errors.js";
import type { Actions, AddFile } from "../../../log/actions.js";
import type { TableState } from "../../../log/segment/table-state.js";
import type { Input } from "../../columns/input.js";
import { scanFiles } from "../../scan/plan.js";
import { FileReader } from "../../scan/read-file.js";
import { sourceOf } from "../../scan/table-source.js";
import type { DeltaTable } from "../../table.js";
import type { TableOrigin } from "../spec.js";
import { plainSchema, type Tables } from "../tables.js";
import type { StepSource } from "./source.js";

interface Commits {
  readonly tableId: string;
  /** Null for all the rows of version `to`. */
  readonly from: number | null;
  readonly to: number;
}

// The ledger holds only what `next` gave. What a source of files gave lacks these fields.
const commitsOf = (input: string): Commits => JSON.parse(input) as Commits;
const removesRows = ({ removes }: Actions): boolean => removes.some(({ dataChange }) => dataChange);

/** With `commitByCommit`, each commit of the table is an input of its own. */
export function tableSource(
  origin: TableOrigin,
  table: DeltaTable,
  tables: Tables,
  commitByCommit: boolean,
): StepSource {
  const { log } = table;
  const { name } = origin.table;
  const { signal } = tables;

  let hasHeldBack = false;

  function commitsIn(from: number, to: number): AsyncIterable<Actions & { version: number }> {
    const versions = Array.from({ length: to - from + 1 }, (_, i) => from + i);
    return prefetch(versions, 8, async (version) => ({ version, ...(await log.readCommit(version)) }));
  }

  /** A batch is read with the columns of its last version, so it ends before a skipped commit that may replace them. */
  async function lastOfBatch(from: number | null, latest: number, emptyTo: number | undefined): Promise<number> {
    // Commits that are known to hold no rows make no batch of their own.
    const first = emptyTo === undefined ? undefined : emptyTo + 1;
    if (commitByCommit) return first ?? from ?? log.earliestVersion();
    if (from === null || !origin.skipChangeCommits) return latest;
    for await (const commit of commitsIn((first ?? from) + 1, latest)) {
      if (commit.metadata && removesRows(commit)) return commit.version - 1;
    }
    return latest;
  }

  async function addedFiles({ from, to }: Commits, end: TableState): Promise<Iterable<AddFile>> {
    if (from === null) return end.files();
    const files: AddFile[] = [];
    for await (const commit of commitsIn(from, to)) {
      if (!removesRows(commit)) {
        for (const file of commit.adds) if (file.dataChange) files.push(file);
      } else if (!origin.skipChangeCommits) {
        throw new DataError(
          "DELTA_SOURCE_TABLE_IGNORE_CHANGES",
          `Version ${commit.version} of ${name} changed or deleted rows, and a pipeline follows only appends. ` +
            "Drop the tables made from it to load them afresh, or set the reader option skipChangeCommits.",
        );
      }
    }
    return files;
  }

  async function open(commits: Commits): Promise<Input> {
    const end = await log.at({ version: commits.to });
    const files = await addedFiles(commits, end);
    const schema = plainSchema(end.schema);
    const batches = scanFiles(new FileReader(sourceOf(log, end), { fields: end.schema.fields, signal }), files);
    async function* bare(): Input["batches"] {
      for await (const batch of batches) yield { ...batch, schema };
    }
    return { schema, batches: bare(), close: async () => void (await batches.return()) };
  }

  return {
    async next(taken, empty) {
      const { version, metadata } = await log.at({});
      const last = taken.length > 0 ? commitsOf(taken[taken.length - 1]) : undefined;
      if (origin.isSnapshots) {
        const isTaken = last?.tableId === metadata.id && last.to === version;
        return isTaken
          ? undefined
          : JSON.stringify({ tableId: metadata.id, from: null, to: version } satisfies Commits);
      }
      if (last && (last.tableId !== metadata.id || last.to > version)) {
        throw new ConflictError(
          "DIFFERENT_DELTA_TABLE_READ_BY_STREAMING_SOURCE",
          `${name} is not the table that earlier runs read. Drop the tables made from it to load them afresh.`,
        );
      }
      if (last?.to === version) return undefined;
      const from = last ? last.to + 1 : null;
      const emptyTo = empty === undefined ? undefined : commitsOf(empty).to;
      if (emptyTo === version) return undefined;
      const to = await lastOfBatch(from, version, emptyTo);
      hasHeldBack = to < version;
      return JSON.stringify({ tableId: metadata.id, from, to } satisfies Commits);
    },
    hasHeldBack: () => hasHeldBack,
    isIntact: async (input) => commitsOf(input).tableId === (await log.at({})).metadata.id,
    filesIn: () => [],
    open: (input) => open(commitsOf(input)),
    openAll: (input) => open({ ...commitsOf(input), from: null }),
  };
}
