// The commits, each beside a strip of the table's partitions. Marks differ in shape as well as in colour.

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { MARKS, type Mark } from "../../display/views.js";
import { counted, formatCount } from "../../display/wording.js";
import type { CommitPage } from "../api.js";
import { href } from "./route.js";

const LEGEND: readonly Mark[] = ["added", "appended", "replaced", "compacted", "dropped", "kept"];

const wordFor = (mark: Mark): string => (mark === "appended" ? "appended to" : mark);

export function signedCount(change: number | undefined): string {
  if (change === undefined) return "?";
  return change === 0 ? "0" : `${change < 0 ? "−" : "+"}${formatCount(Math.abs(change))}`;
}

export function CommitGrid({ page, timeZone }: { page: CommitPage; timeZone: string }): VNode {
  const { commits, cells } = page;
  const [reading, setReading] = useState("");
  const hasGrid = cells.length > 0;
  const hasTouched = commits.some(({ marks }) => marks.includes(String(MARKS.indexOf("touched"))));
  const read = (
    version: number,
    marks: string,
    { clientX, currentTarget }: PointerEvent & { currentTarget: Element },
  ): void => {
    const { left, width } = currentTarget.getBoundingClientRect();
    const at = Math.max(0, Math.min(cells.length - 1, Math.floor(((clientX - left) / width) * cells.length)));
    const { first, last, count } = cells[at];
    const name = count > 1 ? `${first} to ${last} (${counted(count, "partition")})` : first;
    setReading(`${name}: ${wordFor(MARKS[Number(marks[at])])} at version ${version}`);
  };
  return (
    <>
      {hasGrid && (
        <div class="legend">
          {LEGEND.concat(hasTouched ? "touched" : []).map((mark) => (
            <span>
              <span class="strip">
                <span class={`mark ${mark}`} />
              </span>
              {wordFor(mark)}
            </span>
          ))}
          <span class="reading">{reading}</span>
        </div>
      )}
      <div class="scroller">
        <table class="commits">
          <thead>
            <tr>
              <th class="number version">Version</th>
              <th class="time">Time ({timeZone})</th>
              <th>What it did</th>
              <th class="number change">Rows</th>
              {hasGrid && (
                <th class="grid" aria-label="Partitions">
                  <div class="axis">
                    <bdi>{cells[0].first}</bdi>
                    {cells.length > 1 && <bdi>{cells[cells.length - 1].last}</bdi>}
                  </div>
                </th>
              )}
            </tr>
          </thead>
          <tbody>
            {commits.map(({ version, time, title, summary, note, warning, mend, rowChange, marks, isKnown }) => (
              <tr key={version} class={mend ? "mended" : warning && "flagged"}>
                <td class="number">
                  {warning && (
                    <span class="flag" role="img" aria-label={`Warning: ${warning}${mend ? `, ${mend}` : ""}`}>
                      {mend ? "✓" : "!"}
                    </span>
                  )}
                  <a href={href("version", { version })} aria-label={`Version ${version}`}>
                    {version}
                  </a>
                </td>
                <td class="time">{time}</td>
                <td class="what" title={[summary, warning, note].filter(Boolean).join("\n")}>
                  <b>{title}</b> {mend && <span class="badge added">{mend}</span>} <bdi>{summary}</bdi>
                  {note && <q>{note}</q>}
                </td>
                <td class="number">{signedCount(rowChange)}</td>
                {hasGrid && (
                  <td class="grid">
                    <a
                      class={isKnown ? "strip" : "strip unknown"}
                      href={href("version", { version, tab: "partitions" })}
                      tabIndex={-1}
                      aria-hidden="true"
                      title={isKnown ? undefined : "This version cannot be rebuilt from the log."}
                      onPointerMove={(event) => read(version, marks, event)}
                      onPointerLeave={() => setReading("")}
                    >
                      <Marks marks={marks} />
                    </a>
                  </td>
                )}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}

/** With few partitions each is a box of its own; with many, neighbours that look alike join. */
function Marks({ marks }: { marks: string }): VNode {
  const runs = [...marks.matchAll(marks.length > 60 ? /(.)\1*/g : /(.)/g)];
  const percent = (cells: number): string => `${(100 * cells) / marks.length}%`;
  return (
    <>
      {runs.map(({ 0: run, 1: digit, index }) => (
        <span
          class={`mark ${MARKS[Number(digit)]}`}
          style={{ left: percent(index), width: `calc(${percent(run.length)} - 1px)` }}
        />
      ))}
    </>
  );
}
