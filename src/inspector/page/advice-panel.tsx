// The command that undoes a commit, or why there is none.

import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { CommitView } from "../../display/views.js";
import { Loaded, useAnswer } from "./requests.js";
import { href } from "./route.js";

const MAX_LINKS = 10;

export function AdvicePanel({ commit, revision }: { commit: CommitView; revision: string }): VNode {
  const answer = useAnswer("advice", { version: commit.version }, revision);
  const isResolved = answer.value?.verdict === "resolved";
  return (
    <section
      class={`advice ${isResolved ? "resolved" : commit.warning ? "" : "asked"}`}
      aria-label="Recovery"
      aria-live="polite"
    >
      <h2>
        {commit.warning && (
          <span class="flag" aria-hidden="true">
            {isResolved ? "✓" : "!"}
          </span>
        )}
        {commit.warning ? `This commit ${commit.warning}` : `Undo version ${commit.version}`}
      </h2>
      <Loaded answer={answer} waiting="Checking whether it can be undone">
        {({ headline, details, commands, obstacles = [] }) => (
          <>
            <p>
              <b>{headline}</b> {obstacles.length > 0 ? details[0] : details.join(" ")}
            </p>
            {obstacles.length > 0 && (
              <p class="obstacles">
                In the way:
                {obstacles.slice(-MAX_LINKS).map((version) => (
                  <a key={version} class="button" href={href("version", { version, undo: 1 })}>
                    Version {version}
                  </a>
                ))}
              </p>
            )}
            {obstacles.length > 0 && details.length > 1 && <p>{details.slice(1).join(" ")}</p>}
            {commands.map((command) => (
              <Command key={command} text={command} />
            ))}
            {commands.length > 0 && (
              <p class="hint">
                Run {commands.length > 1 ? "each" : "it"} in a terminal, before the next vacuum. Add{" "}
                <code>--dry-run</code> to see the effect first.
              </p>
            )}
          </>
        )}
      </Loaded>
    </section>
  );
}

function Command({ text }: { text: string }): VNode {
  const [label, setLabel] = useState("Copy");
  const code = useRef<HTMLElement>(null);
  const select = (): void => {
    if (code.current) getSelection()?.selectAllChildren(code.current);
    setLabel("Selected: copy it");
  };
  return (
    <div class="command">
      <code ref={code}>{text}</code>
      <button
        class="button primary"
        onClick={() => void navigator.clipboard.writeText(text).then(() => setLabel("Copied"), select)}
      >
        {label}
      </button>
    </div>
  );
}
