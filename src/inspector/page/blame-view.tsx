// Who changed a row: the commits that touched the rows of a condition, newest first.

import type { VNode } from "preact";
import type { BlameEntryView, TrailView } from "../../display/blame-views.js";
import { Field, Form, StepLink, type ViewProps } from "./controls.js";
import { Loaded, useAnswer } from "./requests.js";
import { changed, href, type Route } from "./route.js";
import { SheetView } from "./sheet.js";

export function BlameView({ route, status }: ViewProps): VNode {
  const { where, key } = route.parameters;
  // A new question starts from the latest version.
  const fresh = { ...route, parameters: { ...route.parameters, to: undefined } };
  return (
    <>
      <div class="heading blame-heading">
        <div>
          <h1>Who changed a row</h1>
          <p class="hint">Each insert, update and delete of the rows that match.</p>
        </div>
        <Form route={fresh} submit="Trace">
          <Field name="where" label="Where" value={where} example="id = 7" />
          <Field name="key" label="Key" value={key} example="optional" />
        </Form>
      </div>
      {where?.trim() ? (
        <Answer route={route} latest={status.latest} />
      ) : (
        <p class="card empty">
          Give a Spark SQL condition, such as <code>id = 7</code>. To see an overwritten row as an update, also give as
          the key the columns that identify a row.
        </p>
      )}
    </>
  );
}

function Answer({ route, latest }: { route: Route; latest: number }): VNode {
  const { where, key, to } = route.parameters;
  const answer = useAnswer("blame", { where, key, to }, to ? "" : String(latest));
  return (
    <Loaded answer={answer} waiting="Reading the files that may hold these rows">
      {(trail) => (
        <>
          <p class={trail.entries.length > 0 ? "hint" : "card empty"} role="status">
            {to && `Up to version ${to}. `}
            {trail.summary}
          </p>
          {trail.entries.length > 0 && (
            <ol class="trail stack">
              {trail.entries.map((entry) => (
                <Entry entry={entry} />
              ))}
            </ol>
          )}
          <Pages route={route} trail={trail} />
        </>
      )}
    </Loaded>
  );
}

function Entry({ entry: { commit, headline, remark, sheet } }: { entry: BlameEntryView }): VNode {
  return (
    <li class={commit ? undefined : "cut"}>
      <section class="card" aria-label={commit ? `Version ${commit.version}` : "Cut in the trail"}>
        <header>
          <h2>
            {commit && <a href={href("version", { version: commit.version })}>Version {commit.version}</a>}
            {commit?.operation && <bdi class="badge">{commit.operation}</bdi>}
            <span>{headline}</span>
          </h2>
          {commit && (
            <p class="hint">
              {commit.author && <bdi>{commit.author}</bdi>}
              <time>{commit.time}</time>
            </p>
          )}
          {commit?.note && <q>{commit.note}</q>}
          {!commit && remark && <p class="hint">{remark}</p>}
        </header>
        {sheet && <SheetView sheet={sheet} empty="" />}
        {commit && remark && <p class="remark">{remark}</p>}
      </section>
    </li>
  );
}

function Pages({ route, trail }: { route: Route; trail: TrailView }): VNode | null {
  if (!trail.truncated && !route.parameters.to) return null;
  const versions = trail.entries.flatMap(({ commit }) => commit?.version ?? []);
  // The last commit may be cut short, so the next page starts with it, unless it filled this one.
  const next = (versions.at(-1) ?? 0) - (versions.length === 1 ? 1 : 0);
  return (
    <nav class="controls" aria-label="Pages">
      <StepLink to={Boolean(route.parameters.to) && changed(route, { to: undefined })}>Latest</StepLink>
      <StepLink to={trail.truncated && next >= 0 && changed(route, { to: next })}>Older commits</StepLink>
    </nav>
  );
}
