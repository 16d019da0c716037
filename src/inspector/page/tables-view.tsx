// The tables of a folder or catalog, those that need attention first.

import type { VNode } from "preact";
import { counted, formatBytes, formatCount } from "../../display/wording.js";
import type { TableLine, TablePage } from "../api.js";
import { Card, DefinitionList, Field, Form, Pager } from "./controls.js";
import { href, tableHref, type Route } from "./route.js";

export function TablesView({ route, page }: { route: Route; page: TablePage }): VNode {
  const { tables, counts, isSearching, problem } = page;
  const isChecking = isSearching || counts.checked < counts.all;
  const soFar = (count: number): string => `${formatCount(count)}${isChecking ? " so far" : ""}`;
  const filter = counts.all > 0 && (
    <Form route={route} submit="Filter">
      <Field name="name" label="Name" value={route.parameters.name} />
    </Form>
  );
  return (
    <>
      <h1 class="unseen">Tables</h1>
      {problem && (
        <div class="problem" role="alert">
          <p>The search for tables failed. {problem}</p>
        </div>
      )}
      {counts.all > 0 && (
        <DefinitionList
          look="figures"
          facts={[
            ["Tables", isSearching ? soFar(counts.all) : formatCount(counts.all)],
            ["Flagged", soFar(counts.flagged)],
            ["Unreadable", soFar(counts.broken)],
          ]}
        />
      )}
      {(counts.all > 0 || !problem) && (
        <Card title={route.parameters.name ? "Matching tables" : "All tables"} aside={filter}>
          {isChecking && (
            <p class="note" role="status">
              {isSearching
                ? "Looking for tables…"
                : `Checked ${formatCount(counts.checked)} of ${counted(counts.all, "table")}. Flagged ones move to the top.`}
            </p>
          )}
          {tables.length > 0 ? <Lines page={page} /> : !isSearching && <Nothing isFiltered={counts.all > 0} />}
          <Pager route={route} page={page} shown={tables.length} />
        </Card>
      )}
    </>
  );
}

function Nothing({ isFiltered }: { isFiltered: boolean }): VNode {
  return isFiltered ? (
    <p class="empty">No table matches.</p>
  ) : (
    <p class="empty">
      <b>There are no Delta tables here.</b>
      <br />A table appears in this list as soon as it is written.
    </p>
  );
}

function Lines({ page: { tables, timeZone } }: { page: TablePage }): VNode {
  return (
    <table class="tables">
      <thead>
        <tr>
          <th class="name">Table</th>
          <th>State</th>
          <th class="number amount">Rows</th>
          <th class="number amount">Size</th>
          <th class="number version">Version</th>
          <th class="time">Last commit ({timeZone})</th>
        </tr>
      </thead>
      <tbody>
        {tables.map((line) => (
          <Line key={line.name} line={line} />
        ))}
      </tbody>
    </table>
  );
}

function Line({ line }: { line: TableLine }): VNode {
  const { name, version, size, commit, alert, problem } = line;
  return (
    <tr class={alert ? "flagged" : problem && "broken"}>
      <td class="name">
        <a href={tableHref(name)}>
          <bdi>{name.split(/(?<=[/._])/).flatMap((word) => [word, <wbr />])}</bdi>
        </a>
      </td>
      <td class="state">
        <State line={line} />
      </td>
      <td class="number amount">{size && (size.rows === undefined ? "?" : formatCount(size.rows))}</td>
      <td class="number amount">{size && formatBytes(size.bytes)}</td>
      <td class="number version">{version}</td>
      <td class="time" title={commit && `${commit.title}: ${commit.summary}`}>
        {commit?.time}
      </td>
    </tr>
  );
}

function State({ line }: { line: TableLine }): VNode {
  const { name, alert, alerts, problem, isChecked } = line;
  if (alert) {
    return (
      <p>
        <span class="flag" role="img" aria-label="Warning">
          !
        </span>
        <span>
          <a href={tableHref(name) + href("version", { version: alert.version })}>Version {alert.version}</a>{" "}
          {alert.warning}.{alerts > 1 && <span class="hint"> {counted(alerts - 1, "earlier flag")}.</span>}
        </span>
      </p>
    );
  }
  if (!problem) return <p class="hint">{isChecked ? "No open flags" : "Checking…"}</p>;
  return (
    <p title={problem.message}>
      <span class="flag" aria-hidden="true">
        ?
      </span>
      <span class="brief">
        <b>Cannot be read.</b> {problem.message}
      </span>
    </p>
  );
}
