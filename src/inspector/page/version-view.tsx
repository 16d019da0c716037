import type { VNode } from "preact";
import type { VersionSummary } from "../api.js";
import { AdvicePanel } from "./advice-panel.js";
import { signedCount } from "./commit-grid.js";
import { Card, FactList, Field, Figures, Form, Pager, StepLink, Tabs, type ViewProps } from "./controls.js";
import { Loaded, useAnswer } from "./requests.js";
import { href } from "./route.js";
import { SheetView } from "./sheet.js";

const TABS = ["summary", "schema", "partitions", "files", "actions", "data"];

export function VersionView({ route, status }: ViewProps): VNode {
  const { version = String(status.latest), where, undo } = route.parameters;
  const tab = TABS.find((name) => name === route.parameters.tab) ?? "summary";
  const number = Number(version);
  const answer = useAnswer("summary", { version }, String(number <= status.latest));
  const commit = answer.isStale ? undefined : answer.value?.commit;
  const showsAdvice = commit !== undefined && (commit.warning ?? undo) !== undefined;
  const offersUndo = commit !== undefined && number > 0 && answer.value?.changesRows === true && !showsAdvice;
  const props = { route: { ...route, parameters: { ...route.parameters, version } }, status };
  const near = (other: number): string => href("version", { version: other, tab, where });
  return (
    <>
      <div class="heading">
        <div>
          <h1>
            Version {version} {commit && <span class="badge">{commit.title}</span>}
          </h1>
          <p class="hint">
            {commit ? `${commit.time} ${status.timeZone} · ${commit.summary}` : "\u00a0"}
            {commit?.note && <q>{commit.note}</q>}
          </p>
        </div>
        <StepLink to={number > 0 && near(number - 1)}>← Earlier</StepLink>
        <StepLink to={number < status.latest && near(number + 1)}>Later →</StepLink>
        <StepLink to={number > 0 && href("compare", { from: number - 1, to: number })}>Compare with previous</StepLink>
        {offersUndo && <StepLink to={href("version", { version, tab, where, undo: 1 })}>Undo…</StepLink>}
      </div>
      {showsAdvice && <AdvicePanel key={version} commit={commit} revision={status.revision} />}
      <Tabs names={TABS} current={tab} hrefOf={(name) => href("version", { version, tab: name })} />
      {tab === "schema" && <Schema {...props} />}
      {tab === "partitions" && <Partitions {...props} />}
      {(tab === "files" || tab === "data") && <Filtered key={tab} {...props} />}
      {tab === "actions" && <Actions {...props} />}
      {(tab === "summary" || !TABS.includes(tab)) && (
        <Loaded answer={answer} waiting="Reading the commit">
          {(summary) => <Summary {...summary} />}
        </Loaded>
      )}
    </>
  );
}

function Summary({ commit, size, effects, recorded, changes }: VersionSummary): VNode {
  const gone = "Its commit file has been cleaned up, and only a checkpoint is left.";
  return (
    <>
      {size ? (
        <Figures size={size} more={commit && [["Change in rows", signedCount(commit.rowChange)]]} />
      ) : (
        <p class="card empty">This version cannot be rebuilt from the log, so only its own actions are known.</p>
      )}
      {changes.rows.length > 0 && (
        <Card title="Schema and properties">
          <SheetView sheet={changes} empty="" />
        </Card>
      )}
      <div class="pair">
        <Card title="What its actions did">
          <FactList facts={effects} empty={commit ? "It changed no files." : gone} />
        </Card>
        <Card title="What its writer recorded">
          <FactList facts={recorded} empty={commit ? "Nothing." : gone} />
        </Card>
      </div>
    </>
  );
}

function Schema({ route }: ViewProps): VNode {
  return (
    <Loaded answer={useAnswer("definition", { version: route.parameters.version })} waiting="Reading the schema">
      {({ columns, facts, properties }) => (
        <>
          <Card title="Columns">
            <SheetView sheet={columns} empty="The table has no columns yet." />
          </Card>
          <div class="pair">
            <Card title="Table">
              <FactList facts={facts} empty="" />
            </Card>
            <Card title="Properties">
              <FactList facts={properties} empty="None are set." />
            </Card>
          </div>
        </>
      )}
    </Loaded>
  );
}

function Partitions({ route }: ViewProps): VNode {
  const { version, offset } = route.parameters;
  return (
    <Card title="Partitions">
      <Loaded answer={useAnswer("partitions", { version, offset })} waiting="Reading the partitions">
        {(sheet) => (
          <SheetView sheet={sheet} route={route} empty="This version has no partition columns, or no files." />
        )}
      </Loaded>
    </Card>
  );
}

function Filtered({ route }: ViewProps): VNode {
  const { version, offset, where, tab } = route.parameters;
  const name = tab === "files" ? "files" : "rows";
  const filter = (
    <Form route={route} submit="Filter">
      <Field name="where" label="Where" value={where} example="a Spark SQL condition" />
    </Form>
  );
  return (
    <Card title={name === "files" ? "Files" : "Rows"} aside={filter}>
      <Loaded answer={useAnswer(name, { version, offset, where })} waiting={`Reading the ${name}`}>
        {(sheet) => (
          <SheetView sheet={sheet} route={route} empty={where ? `No ${name} match.` : `This version has no ${name}.`} />
        )}
      </Loaded>
    </Card>
  );
}

function Actions({ route }: ViewProps): VNode {
  const { version, offset } = route.parameters;
  return (
    <Card title="Actions, as logged">
      <Loaded answer={useAnswer("actions", { version, offset })} waiting="Reading the commit file">
        {(page) => (
          <>
            {page.actions.length === 0 && <p class="empty">There are no actions here.</p>}
            {page.actions.map(({ kind, gist, text }) => (
              <details class="action" key={text} open={page.actions.length <= 3}>
                <summary>
                  <span class={`badge ${kind === "add" ? "added" : kind === "remove" ? "removed" : ""}`}>{kind}</span>
                  <bdi>{gist}</bdi>
                </summary>
                <pre>{indented(text)}</pre>
              </details>
            ))}
            <Pager route={route} page={page} shown={page.actions.length} />
          </>
        )}
      </Loaded>
    </Card>
  );
}

/** Lays JSON out without parsing it, which would round long numbers and refuse a damaged line. */
function indented(json: string): string {
  let depth = 0;
  const newLine = (): string => `\n${"  ".repeat(Math.max(0, Math.min(depth, 20)))}`;
  return json.replace(/"(?:[^"\\]|\\.)*"?|\{\}|\[\]|[{}[\],:]\s*/g, (match) => {
    const token = match.startsWith('"') ? match : match.trim();
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") {
      depth--;
      return newLine() + token;
    }
    return token === ":" ? ": " : token.length === 1 ? token + newLine() : token;
  });
}
