// Following a table's new rows, a commit at a time, from a saved position.

import { untilAborted } from "../../common/abort.js";
import { sleep } from "../../common/concurrency.js";
import { hasCode, NotFoundError, UsageError } from "../../common/errors.js";
import type { Actions } from "../../log/actions.js";
import { asLoadedState, type DeltaLog } from "../../log/delta-log.js";
import { assertReadable } from "../../log/features/check.js";
import { definitionOf, type TableDefinition } from "../../log/metadata/definition.js";
import { asNullable } from "../../log/schema/compare-types.js";
import { readCommits } from "../../log/segment/load.js";
import type { Commit } from "../../log/segment/log-folder.js";
import type { TableState } from "../../log/segment/table-state.js";
import { aBoolean, aCount, must, oneOf, type OptionChecks } from "../options.js";
import { isEmptyMerge } from "../scan/change-sources.js";
import { fitsSchemaOf, planCommitChanges } from "../scan/changes.js";
import { loadFilter } from "../scan/load-filter.js";
import { planScan, projection, scanChecks, scanFiles, type ScanOptions } from "../scan/plan.js";
import { matchPartitions } from "../scan/prune.js";
import { FileReader, type DataFile } from "../scan/read-file.js";
import type { Scan, ScanPlan } from "../scan/scan.js";
import { sourceOf } from "../scan/table-source.js";
import { formatPosition, parsePosition, type Position, positionAt } from "./follow-position.js";
import { watchChecks, type WatchOptions } from "./watch.js";

/** The options of `table.follow`. */
export interface FollowOptions extends Pick<ScanOptions, "columns" | "where">, Omit<WatchOptions, "from"> {
  /**
   * A step's saved `position`, the first version to give, or "latest" for the commits from now on. Default: the first
   * step holds all of the table's rows.
   */
  readonly from?: string | number;
  /**
   * What to do at a commit that deletes, updates, overwrites or restores rows: fail ("error", the default), give none of
   * its rows ("skip"), or give all rows as the change feed does, with `_change_type` ("include").
   */
  readonly onChange?: "error" | "skip" | "include";
  /** End the iteration when there is no newer commit, instead of waiting for one. */
  readonly untilCaughtUp?: boolean;
}

export const followChecks: OptionChecks<FollowOptions> = {
  ...watchChecks,
  columns: scanChecks.columns,
  where: scanChecks.where,
  from: must('a position, a version or "latest"', (value) => typeof value === "string" || aCount(value) === undefined),
  onChange: oneOf("error", "skip", "include"),
  untilCaughtUp: aBoolean,
};

/** The rows that one commit added. Without `from`, the first step holds all rows of the table instead. */
export interface FollowStep<S = Scan> {
  /** The commit's version. */
  readonly version: number;
  /** Its rows. There are none if it only compacted files or altered the table. */
  readonly scan: S;
  /** Save this once the rows are dealt with. As `from`, it goes on with the next commit. */
  readonly position: string;
  /** True if the commit changed rows, and `onChange: "skip"` passed over it. */
  readonly skipped: boolean;
}

/** The rows of a step are read later, if at all. */
type PlannedStep = FollowStep<() => Promise<ScanPlan>>;

const COMMITS_AT_ONCE = 64;

export function follow<S>(
  log: DeltaLog,
  options: FollowOptions,
  scanOf: (plan: () => Promise<ScanPlan>) => S,
): AsyncGenerator<FollowStep<S>, void> {
  const { from, signal } = options;
  const start = typeof from === "string" && from !== "latest" ? parsePosition(from) : from;
  // Asked for now and not at the first `next`, so that "latest" misses no commit in between.
  const starting = log.at({});
  starting.catch(() => undefined);

  async function* steps(): AsyncGenerator<FollowStep<S>, void> {
    try {
      for await (const step of new Follower(log, options).steps(await untilAborted(starting, signal), start)) {
        if (signal?.aborted) return;
        yield { ...step, scan: scanOf(step.scan) };
      }
    } catch (error) {
      if (!hasCode(error, "ABORTED")) throw error;
    }
  }
  return steps();
}

class Follower {
  constructor(
    private readonly log: DeltaLog,
    private readonly options: FollowOptions,
  ) {}

  async *steps(first: TableState, start: Position | string | number | undefined): AsyncGenerator<PlannedStep, void> {
    const { pollInterval = 500, untilCaughtUp, signal } = this.options;
    let position: Position;
    if (typeof start === "object") position = start;
    else if (typeof start === "number") position = await this.positionBefore(start, first);
    else {
      position = positionAt(first.metadata.id, first.version, asLoadedState(first).origin.head);
      yield this.firstStep(first, position, start === "latest");
    }
    let definition: TableDefinition | undefined;
    while (!signal?.aborted) {
      const { latest, commits } = await untilAborted(this.commitsAfter(position), signal);
      for (const commit of commits) {
        const before = definition;
        definition = await untilAborted(this.definitionAt(commit, before, latest), signal);
        position = positionAt(position.tableId, commit.version, commit.head);
        // A file is read under the latest schema where it can be, so that all steps have the same columns.
        const step = this.stepOf(commit, fitsSchemaOf(definition, latest) ? latest : definition);
        yield { ...step, version: commit.version, position: formatPosition(position) };
      }
      if (position.version < latest.version) continue;
      if (untilCaughtUp) return;
      await sleep(pollInterval, signal);
    }
  }

  private async positionBefore(version: number, latest: TableState): Promise<Position> {
    if (version > latest.version + 1) {
      throw new NotFoundError(
        "DELTA_VERSION_NOT_FOUND",
        `Cannot follow ${this.log.folder.url} from version ${version}: its latest version is ${latest.version}.`,
      );
    }
    const head = version > 0 ? await this.log.context.log.readHead(version - 1) : undefined;
    return positionAt(latest.metadata.id, version - 1, head);
  }

  private firstStep(state: TableState, position: Position, isEmpty: boolean): PlannedStep {
    const { log } = this;
    const { columns, where, onChange } = this.options;
    const scan = async (): Promise<ScanPlan> => {
      if (onChange !== "include") return isEmpty ? this.planFiles(state, []) : planScan(log, state, { columns, where });
      const files = isEmpty ? [] : await (await state.files()).collect();
      const adds = files.map((file) => ({ ...file, dataChange: true }));
      const actions = { adds, removes: [], changeFiles: [], transactions: [], domains: [] };
      return planCommitChanges(log, state, state.version, actions, { columns, where });
    };
    return { version: state.version, scan, position: formatPosition(position), skipped: false };
  }

  /** Some of the next commits. The log is checked after they are read, so that they cannot be another table's. */
  private async commitsAfter(position: Position): Promise<{ latest: TableState; commits: Commit[] }> {
    const { log } = this;
    const latest = await log.at({});
    await this.assertHolds(position, latest);
    const last = Math.min(latest.version, position.version + COMMITS_AT_ONCE);
    if (last === position.version) return { latest, commits: [] };
    const commits = await readCommits(log.context.log, position.version + 1, last);
    await this.assertHolds(position, await log.at({}));
    if (commits.length === 0) throw this.expired(position.version + 1);
    return { latest, commits };
  }

  private async assertHolds({ tableId, version, digest }: Position, latest: TableState): Promise<void> {
    const { log } = this;
    if (latest.metadata.id === tableId && version <= latest.version) {
      if (digest === "") return;
      const head =
        version === latest.version ? asLoadedState(latest).origin.head : await log.context.log.readHead(version);
      // The commit itself may have expired, if the next has not.
      if (!head || positionAt(tableId, version, head).digest === digest) return;
    }
    throw new NotFoundError(
      "TABLE_REPLACED",
      `The table at ${log.folder.url} is not the one that was followed to version ${version}: it was replaced, or put back from a backup. Follow it afresh.`,
    );
  }

  /** `before` is the definition at the previous commit, if that is known. */
  private async definitionAt(
    { version, actions }: Commit,
    before: TableDefinition | undefined,
    latest: TableState,
  ): Promise<TableDefinition> {
    if (version === latest.version) return latest;
    if (!before) {
      return this.log.at({ version }).catch((error: unknown) => {
        throw hasCode(error, "DELTA_VERSION_NOT_FOUND") ? this.expired(version) : error;
      });
    }
    const { protocol = before.protocol, metadata = before.metadata } = actions;
    if (protocol === before.protocol && metadata === before.metadata) return before;
    assertReadable(protocol, metadata);
    return definitionOf(protocol, metadata);
  }

  private stepOf({ version, actions }: Commit, definition: TableDefinition): Pick<PlannedStep, "scan" | "skipped"> {
    const { log } = this;
    const { columns, where, onChange = "error" } = this.options;
    if (onChange === "include") {
      return { scan: () => planCommitChanges(log, definition, version, actions, { columns, where }), skipped: false };
    }
    const skipped = changesRows(actions);
    if (skipped && onChange === "error") {
      throw new UsageError(
        "DELTA_SOURCE_TABLE_IGNORE_CHANGES",
        `Version ${version} of ${log.folder.url} (${actions.commitInfo?.operation ?? "a commit"}) changed rows that were there before. ` +
          'To follow such changes, give onChange "include"; to pass over the whole commit, "skip".',
      );
    }
    const files = skipped || isEmptyMerge(actions) ? [] : actions.adds.filter((file) => file.dataChange);
    return { scan: () => this.planFiles(definition, files), skipped };
  }

  private async planFiles(definition: TableDefinition, files: readonly DataFile[]): Promise<ScanPlan> {
    const source = sourceOf(this.log, definition);
    const filter = await loadFilter(source, this.options.where);
    // The files may be from before a column became NOT NULL.
    const fields = projection(asNullable(definition.schema), this.options.columns);
    const tuples = files.map((file) => source.partitioning.parse(file.partitionValues));
    const matches = matchPartitions(source, filter, tuples);
    const wanted = files.filter((_, i) => matches[i] === 1);
    const reader = new FileReader(source, { fields, filter: filter.rows });
    return { schema: reader.schema, batches: (wantsAll) => scanFiles(reader, wanted, wantsAll) };
  }

  private expired(version: number): NotFoundError {
    return new NotFoundError(
      "DELTA_VERSION_NOT_FOUND",
      `The log of ${this.log.folder.url} no longer holds version ${version}, so its rows cannot be told from the rest. Follow the table afresh, without "from".`,
    );
  }
}

/** A restore counts even if it only adds files, since a follower may have had their rows before. */
function changesRows(actions: Actions): boolean {
  if (actions.commitInfo?.operation === "RESTORE" && actions.adds.some((file) => file.dataChange)) return true;
  return actions.removes.some((file) => file.dataChange) && !isEmptyMerge(actions);
}
