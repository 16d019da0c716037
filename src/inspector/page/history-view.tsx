import type { VNode } from "preact";
import { formatBytes, formatCount } from "../../display/wording.js";
import type { Overview } from "../api.js";
import { Chart } from "./chart.js";
import { CommitGrid } from "./commit-grid.js";
import { Card, Field, Figures, Form, Pager, type ViewProps } from "./controls.js";
import { Loaded, useAnswer } from "./requests.js";
import { href } from "./route.js";

export function HistoryView({ route, status }: ViewProps): VNode {
  const { where, kind, offset } = route.parameters;
  const overview = useAnswer("overview", {}, status.revision);
  const commits = useAnswer("commits", { where, kind, offset }, status.revision);
  const [column] = status.partitionColumns;
  const filters = (
    <Form route={route} submit="Filter">
      {column && <Field name="where" label="Partition" value={where} example={`${column} = …`} />}
      <label>
        Show
        <select name="kind" value={kind ?? ""} onChange={({ currentTarget }) => currentTarget.form?.requestSubmit()}>
          <option value="">All commits</option>
          <option value="flagged">Flagged</option>
          {overview.value?.kinds.map(([value, title]) => (
            <option value={value}>{title}</option>
          ))}
        </select>
      </label>
    </Form>
  );
  return (
    <>
      <h1 class="unseen">History</h1>
      <Loaded answer={overview} waiting="Reading the log">
        {(value) => <Outline overview={value} isComplete={status.isComplete} />}
      </Loaded>
      <Card title="Commits" aside={filters}>
        {!status.isComplete && (
          <p class="note" role="status">
            {status.problem
              ? `Only the latest commits could be read. ${status.problem}`
              : "These are the latest commits. Reading the earlier ones…"}
          </p>
        )}
        <Loaded answer={commits} waiting="Reading commits">
          {(page) => (
            <>
              {page.commits.length > 0 ? (
                <CommitGrid page={page} timeZone={status.timeZone} />
              ) : (
                <p class="empty">
                  {(where ?? kind ?? offset)
                    ? "No commit matches."
                    : "The log holds a checkpoint, but no commit files."}
                </p>
              )}
              <Pager route={route} page={page} shown={page.commits.length} />
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}

function Outline({ overview, isComplete }: { overview: Overview; isComplete: boolean }): VNode {
  const { alerts, size, commits, points } = overview;
  return (
    <>
      {alerts.map(({ version, warning, title, time }) => (
        <div class="alert" key={version}>
          <span class="flag" aria-hidden="true">
            !
          </span>
          <p>
            <b>
              Version {version} {warning}.
            </b>{" "}
            {title} at {time}.
          </p>
          <a class="button primary" href={href("version", { version })}>
            Review and undo
          </a>
        </div>
      ))}
      <Figures size={size} more={[["Commits", `${formatCount(commits)}${isComplete ? "" : "+"}`]]} />
      {points.length > 0 && (
        <div class="pair">
          <Chart title="Rows over time" points={points} measure="rows" format={formatCount} />
          <Chart title="Size over time" points={points} measure="bytes" format={formatBytes} />
        </div>
      )}
    </>
  );
}
