// The small parts that several views share.

import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Facts, Paged } from "../../display/views.js";
import { formatBytes, formatCount } from "../../display/wording.js";
import type { Size, Status } from "../api.js";
import { changed, go, type Route } from "./route.js";

export interface ViewProps {
  readonly route: Route;
  readonly status: Status;
}

export function Card(props: { title: string; aside?: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <section class="card" aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

export function FactList({ facts, empty }: { facts: Facts; empty: string }): VNode {
  return facts.length === 0 ? <p class="empty">{empty}</p> : <DefinitionList facts={facts} look="facts" />;
}

export function DefinitionList({ facts, look }: { facts: Facts; look: "facts" | "figures" }): VNode {
  return (
    <dl class={look}>
      {facts.map(([name, value]) => (
        <div>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Figures({ size, more = [] }: { size: Size | undefined; more?: Facts }): VNode {
  const figures: Facts = size
    ? [
        ["Rows", size.rows === undefined ? "not logged" : formatCount(size.rows)],
        ["Size", formatBytes(size.bytes)],
        ["Files", formatCount(size.files)],
        ["Partitions", size.partitions > 0 ? formatCount(size.partitions) : "none"],
      ]
    : [];
  return <DefinitionList facts={[...figures, ...more]} look="figures" />;
}

/** A link, or its look-alike where there is nowhere to go. It stays one element, so that it keeps the focus. */
export function StepLink({ to, children }: { to: string | false; children: ComponentChildren }): VNode {
  return to ? (
    <a class="button" href={to}>
      {children}
    </a>
  ) : (
    <a class="button" role="link" aria-disabled="true" tabIndex={-1}>
      {children}
    </a>
  );
}

export function Pager({ route, page, shown }: { route: Route; page: Paged; shown: number }): VNode | null {
  const { offset, pageSize, total, hasMore } = page;
  if (offset === 0 && !hasMore) return null;
  const at = (next: number): string => changed(route, { offset: Math.max(0, next) || undefined });
  const range = shown > 0 ? `${formatCount(offset + 1)} to ${formatCount(offset + shown)}` : "None";
  return (
    <nav class="pager" aria-label="Pages">
      <span>{total === undefined ? range : `${range} of ${formatCount(total)}`}</span>
      <StepLink to={offset > 0 && at(0)}>First</StepLink>
      <StepLink to={offset > 0 && at(offset - pageSize)}>Previous</StepLink>
      <StepLink to={hasMore && at(offset + pageSize)}>Next</StepLink>
    </nav>
  );
}

export function Tabs(props: { names: readonly string[]; current: string; hrefOf: (name: string) => string }): VNode {
  return (
    <nav class="tabs" aria-label="Sections">
      {props.names.map((name) => (
        <a href={props.hrefOf(name)} aria-current={name === props.current ? "page" : undefined}>
          {name[0].toUpperCase() + name.slice(1)}
        </a>
      ))}
    </nav>
  );
}

/** A form whose fields are parameters of the address. */
export function Form(props: { route: Route; submit: string; children: ComponentChildren }): VNode {
  const onSubmit = (event: SubmitEvent & { currentTarget: HTMLFormElement }): void => {
    event.preventDefault();
    const values = [...new FormData(event.currentTarget)].filter(
      (entry): entry is [string, string] => typeof entry[1] === "string",
    );
    go(changed(props.route, { ...Object.fromEntries(values), offset: undefined }));
  };
  return (
    <form class="controls" onSubmit={onSubmit}>
      {props.children}
      <button class="button">{props.submit}</button>
    </form>
  );
}

/** What is being typed survives the redraw that a new commit causes. Only a new `value` replaces it. */
export function Field(props: {
  name: string;
  label: string;
  value?: string;
  example?: string;
  isVersion?: boolean;
}): VNode {
  const { name, label, value = "", example, isVersion } = props;
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    if (input.current) input.current.value = value;
  }, [value]);
  const kind = isVersion ? ({ inputMode: "numeric", pattern: "[0-9]+", required: true, class: "short" } as const) : {};
  return (
    <label>
      {label}
      <input ref={input} name={name} placeholder={example} autocomplete="off" spellcheck={false} {...kind} />
    </label>
  );
}
