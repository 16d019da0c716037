// The page's frame. It keeps asking for the table's status, or the list of tables, which is how new commits appear.

import { render, type VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { BlameView } from "./blame-view.js";
import { CompareView } from "./compare-view.js";
import type { ViewProps } from "./controls.js";
import { HealthView } from "./health-view.js";
import { HistoryView } from "./history-view.js";
import { Problem, usePolled } from "./requests.js";
import { chosenTable, href, useRoute } from "./route.js";
import { TablesView } from "./tables-view.js";
import { VersionView } from "./version-view.js";

const hasManyTables = document.body.hasAttribute("data-many-tables");

const VIEWS = new Map<string, { title: string; View: (props: ViewProps) => VNode }>([
  ["history", { title: "History", View: HistoryView }],
  ["version", { title: "Version", View: VersionView }],
  ["compare", { title: "Compare", View: CompareView }],
  ["blame", { title: "Blame", View: BlameView }],
  ["health", { title: "Health", View: HealthView }],
]);

function TableApp(): VNode {
  const route = useRoute();
  const { value: status, failure } = usePolled("status");
  const { title, View } = VIEWS.get(route.view) ?? { title: "History", View: HistoryView };
  const main = useRef<HTMLElement>(null);
  const shownTitle = useRef(title);
  useEffect(() => {
    document.title = [title, status?.name, "deltalog"].filter(Boolean).join(" · ");
    if (shownTitle.current === title) return;
    shownTitle.current = title;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [title, status?.name]);
  return (
    <>
      <header class="top">
        <Identity
          name={status?.name ?? chosenTable ?? "deltalog"}
          location={status?.location}
          isListed={hasManyTables}
        />
        <nav aria-label="Views">
          {[...VIEWS].map(([name, view]) => (
            <a
              href={href(name, name === "version" ? { version: status?.latest } : {})}
              aria-current={view.title === title ? "page" : undefined}
            >
              {view.title}
            </a>
          ))}
        </nav>
        <span class={failure ? "live off" : "live"} role="status">
          {failure ? "Not updating" : status ? `Live · version ${status.latest}` : "Connecting"}
        </span>
      </header>
      <main class="stack" ref={main} tabIndex={-1}>
        {failure && <Problem failure={failure} />}
        {status ? <View route={route} status={status} /> : !failure && <p class="empty waiting">Reading the log…</p>}
      </main>
    </>
  );
}

function ListApp(): VNode {
  const route = useRoute();
  const { name, offset } = route.parameters;
  const { value: page, failure } = usePolled("tables", { name, offset });
  useEffect(() => {
    document.title = "Tables · deltalog";
  }, []);
  return (
    <>
      <header class="top">
        <Identity name="Tables" location={page?.location} />
        <span class={failure ? "live off" : "live"} role="status">
          {failure ? "Not updating" : page ? "Live" : "Connecting"}
        </span>
      </header>
      <main class="stack">
        {failure && <Problem failure={failure} />}
        {page && <TablesView route={route} page={page} />}
      </main>
    </>
  );
}

function Identity({ name, location, isListed }: { name: string; location?: string; isListed?: boolean }): VNode {
  return (
    <div class="identity">
      <svg viewBox="0 0 16 16" role="img" aria-label="deltalog">
        <path d="M8 2.5 14 13.5H2z" />
      </svg>
      {isListed && (
        <a class="up" href="./">
          Tables
        </a>
      )}
      <b title={name}>{name}</b>
      <bdi title={location}>{location}</bdi>
    </div>
  );
}

const App = hasManyTables && chosenTable === undefined ? ListApp : TableApp;
render(<App />, document.body.appendChild(document.createElement("div")));
