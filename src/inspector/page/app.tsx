// The page's frame. It keeps asking for the table's status, which is how new commits appear.

import { render, type VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Status } from "../api.js";
import { BlameView } from "./blame-view.js";
import { CompareView } from "./compare-view.js";
import type { ViewProps } from "./controls.js";
import { HealthView } from "./health-view.js";
import { HistoryView } from "./history-view.js";
import { requestRoute, Problem, type RequestState } from "./requests.js";
import { href, useRoute } from "./route.js";
import { VersionView } from "./version-view.js";

const POLL_MS = 1000;

const VIEWS = new Map<string, { title: string; View: (props: ViewProps) => VNode }>([
  ["history", { title: "History", View: HistoryView }],
  ["version", { title: "Version", View: VersionView }],
  ["compare", { title: "Compare", View: CompareView }],
  ["blame", { title: "Blame", View: BlameView }],
  ["health", { title: "Health", View: HealthView }],
]);

function useStatus(): RequestState<Status> {
  const [answer, setAnswer] = useState<RequestState<Status>>({});
  useEffect(() => {
    async function poll(isFirst: boolean): Promise<void> {
      if (isFirst || !document.hidden) {
        const next = await requestRoute("status");
        setAnswer((last) => (JSON.stringify(last) === JSON.stringify(next) ? last : { value: last.value, ...next }));
      }
      setTimeout(() => void poll(false), POLL_MS);
    }
    void poll(true);
  }, []);
  return answer;
}

function App(): VNode {
  const route = useRoute();
  const { value: status, failure } = useStatus();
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
        <div class="identity">
          <svg viewBox="0 0 16 16" role="img" aria-label="deltalog">
            <path d="M8 2.5 14 13.5H2z" />
          </svg>
          <b>{status?.name ?? "deltalog"}</b>
          <bdi title={status?.location}>{status?.location}</bdi>
        </div>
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

render(<App />, document.body.appendChild(document.createElement("div")));
