// Asking the server, and showing the wait or the failure.

import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { ErrorView, ListRoutes, Routes } from "../api.js";
import { chosenTable, searchOf, type Parameters } from "./route.js";

export interface RequestState<T> {
  readonly value?: T;
  readonly failure?: ErrorView;
  /** The value belongs to an earlier question. */
  readonly isStale?: boolean;
}

const UNREACHABLE: ErrorView = {
  code: "UNREACHABLE",
  message: "The inspector is not answering. If deltalog ui has stopped, start it again.",
};

type AnyRoutes = Routes & ListRoutes;

const POLL_MS = 1000;

async function requestRoute<Name extends keyof AnyRoutes>(
  name: Name,
  search = "",
  signal?: AbortSignal,
): Promise<RequestState<AnyRoutes[Name]>> {
  try {
    const table = searchOf({ table: chosenTable }).replace("?", search ? "&" : "?");
    const response = await fetch(`api/${name}${search}${table}`, { signal });
    const body: unknown = await response.json();
    // The server is built against the same types.
    return response.ok ? { value: body as AnyRoutes[Name] } : { failure: body as ErrorView };
  } catch {
    return { failure: UNREACHABLE };
  }
}

/**
 * Asks again whenever the parameters or the revision change. The last answer stays until the next arrives. A new revision
 * waits for the answer under way, or a busy table would never show a slow one.
 */
export function useAnswer<Name extends keyof Routes>(
  name: Name,
  parameters: Parameters = {},
  revision = "",
): RequestState<Routes[Name]> {
  const search = searchOf(parameters);
  const question = name + search;
  const [last, setLast] = useState<RequestState<Routes[Name]> & { question?: string; revision?: string }>({});
  const isCurrent = last.question === question && last.revision === revision;
  useEffect(() => {
    if (isCurrent) return undefined;
    const controller = new AbortController();
    void requestRoute(name, search, controller.signal).then((answer) => {
      if (!controller.signal.aborted) setLast({ ...answer, question, revision });
    });
    return () => controller.abort();
  }, [question, last, isCurrent]);
  return last.question === question ? last : { value: last.value, isStale: true };
}

/** Keeps asking while the page is visible. The last answer stays beside a failure. */
export function usePolled<Name extends keyof AnyRoutes>(
  name: Name,
  parameters: Parameters = {},
): RequestState<AnyRoutes[Name]> {
  const search = searchOf(parameters);
  const [answer, setAnswer] = useState<RequestState<AnyRoutes[Name]>>({});
  useEffect(() => {
    const controller = new AbortController();
    async function poll(isFirst: boolean): Promise<void> {
      const next = isFirst || !document.hidden ? await requestRoute(name, search, controller.signal) : undefined;
      if (controller.signal.aborted) return;
      if (next)
        setAnswer((last) => (JSON.stringify(last) === JSON.stringify(next) ? last : { value: last.value, ...next }));
      setTimeout(() => void poll(false), POLL_MS);
    }
    void poll(true);
    return () => controller.abort();
  }, [name, search]);
  return answer;
}

export function Problem({ failure }: { failure: ErrorView }): VNode {
  const [first, ...rest] = failure.message.split("\n");
  return (
    <div class="problem" role="alert">
      <p>{first}</p>
      <pre>{[...rest, failure.code].join("\n")}</pre>
    </div>
  );
}

export function Loaded<T>(props: {
  answer: RequestState<T>;
  waiting: string;
  children: (value: T) => ComponentChildren;
}): VNode {
  const { value, failure, isStale } = props.answer;
  if (failure) return <Problem failure={failure} />;
  if (value === undefined) {
    return (
      <p class="empty waiting" role="status">
        {props.waiting}…
      </p>
    );
  }
  return (
    <div class="stack" aria-busy={isStale}>
      {props.children(value)}
    </div>
  );
}
