// The tables of a folder or catalog. They are found and checked in the background, in rounds: first the latest commits of
// each, then the rest of the long logs. A request can reach only a table that the search found.

import { mapLimit } from "../../common/concurrency.js";
import { messageOf, NotFoundError } from "../../common/errors.js";
import type { DeltaLog } from "../../log/delta-log.js";
import { withoutSecrets } from "../display/secrets.js";
import type { TableLine, TablePage } from "./api.js";
import { FIRST_COMMITS, Inspection } from "./inspection.js";
import { pageOf, textIn, type Query } from "./query.js";
import { surveyTable, type TableSurvey } from "./table-survey.js";

/** The tables under a folder or in a catalog. */
export interface TableCollection {
  /** Fit to be shown: it holds no credentials. */
  readonly location: string;
  readonly timeZone: string;
  /** The names of the tables, in order. `onFound` may be told of each before the search ends. */
  readonly names: (search?: { onFound(name: string): void; signal: AbortSignal }) => Promise<string[]>;
  readonly open: (name: string) => Promise<DeltaLog>;
}

const AT_ONCE = 8;
const TABLES_A_PAGE = 100;
const KEPT_INSPECTIONS = 8;
/** The pause between rounds is a multiple of the last round's length, within these limits. */
const PAUSE = { times: 4, leastMs: 2000, mostMs: 60_000 };

export class TableList {
  private readonly surveys = new Map<string, TableSurvey>();
  /** Least recently used first. */
  private readonly inspections = new Map<string, { inspection: Promise<Inspection>; dropped: AbortController }>();
  private search: Promise<void> = Promise.resolve();
  private hasSearched = false;
  private problem?: string;
  private nextRound = 0;

  constructor(
    private readonly collection: TableCollection,
    private readonly storageOptionNames: readonly string[],
    /** Aborted when the server closes. */
    private readonly closing: AbortSignal,
  ) {
    closing.addEventListener("abort", () => this.inspections.forEach(({ dropped }) => dropped.abort()));
  }

  /** Starts a round if one is due. Only a page that shows the list asks, so an idle server reads nothing. */
  async refresh(): Promise<void> {
    const started = performance.now();
    if (started < this.nextRound) return;
    this.nextRound = Infinity;
    await (this.search = this.findTables());
    // This fails only when the server closes.
    await this.checkTables().catch(() => undefined);
    const now = performance.now();
    this.nextRound = now + Math.min(Math.max(PAUSE.times * (now - started), PAUSE.leastMs), PAUSE.mostMs);
  }

  page(query: Pick<Query, "parameters">): TablePage {
    void this.refresh();
    const wanted = textIn(query, "name")?.toLowerCase() ?? "";
    const all = Array.from(this.surveys.values(), ({ line }) => line);
    const count = (test: (line: TableLine) => unknown): number => all.filter(test).length;
    const matching = all.filter(({ name }) => name.toLowerCase().includes(wanted)).sort(byUrgency);
    const [tables, page] = pageOf(query, matching, TABLES_A_PAGE);
    return {
      ...page,
      tables,
      location: this.collection.location,
      timeZone: this.collection.timeZone,
      isSearching: !this.hasSearched,
      problem: this.problem,
      counts: {
        all: all.length,
        flagged: count(({ alert }) => alert),
        broken: count(({ problem }) => problem),
        checked: count(({ isChecked }) => isChecked),
      },
    };
  }

  async inspect(name: string): Promise<Inspection> {
    if (!this.surveys.has(name)) await this.search;
    if (!this.surveys.has(name)) {
      throw new NotFoundError("TABLE_NOT_FOUND", `${JSON.stringify(name)} is not in the list of tables.`);
    }
    const kept = this.inspections.get(name) ?? this.startInspection(name);
    this.inspections.delete(name);
    this.inspections.set(name, kept);
    for (const [old, { dropped }] of [...this.inspections].slice(0, -KEPT_INSPECTIONS)) {
      dropped.abort();
      this.inspections.delete(old);
    }
    return kept.inspection;
  }

  private startInspection(name: string): { inspection: Promise<Inspection>; dropped: AbortController } {
    const dropped = new AbortController();
    const inspection = this.collection
      .open(name)
      .then((log) => new Inspection(log, this.storageOptionNames, dropped.signal));
    // The next request tries again.
    inspection.catch(() => this.inspections.delete(name));
    return { inspection, dropped };
  }

  private async findTables(): Promise<void> {
    const onFound = (name: string): void => {
      if (!this.surveys.has(name)) this.surveys.set(name, { line: { name, alerts: 0, isChecked: false } });
    };
    try {
      const names = new Set(await this.collection.names({ onFound, signal: this.closing }));
      names.forEach(onFound);
      for (const name of this.surveys.keys()) if (!names.has(name)) this.surveys.delete(name);
      this.problem = undefined;
    } catch (error) {
      this.problem = withoutSecrets(messageOf(error));
    }
    this.hasSearched = true;
  }

  private async checkTables(): Promise<void> {
    const check = async (name: string, depth: number, earlier?: TableSurvey): Promise<void> => {
      const open = (): Promise<DeltaLog> => this.collection.open(name);
      this.surveys.set(name, await surveyTable(name, open, { depth, earlier, signal: this.closing }));
    };
    await mapLimit([...this.surveys], AT_ONCE, ([name, earlier]) => check(name, FIRST_COMMITS, earlier));
    // One at a time, since each holds all of its table's files in memory.
    for (const [name, { line }] of this.surveys) if (!line.isChecked) await check(name, Infinity);
  }
}

function byUrgency(a: TableLine, b: TableLine): number {
  const rank = ({ alert, problem }: TableLine): number => (alert ? 0 : problem ? 1 : 2);
  return rank(a) - rank(b) || (a.name < b.name ? -1 : 1);
}
