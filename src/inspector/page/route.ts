// The whole view is in the address, so that links, reloads and the back button keep it: after the "#" and, where the server
// has many tables, in "?table=".

import { useEffect, useState } from "preact/hooks";

export type Parameters = Readonly<Record<string, string | number | undefined>>;

export interface Route {
  readonly view: string;
  readonly parameters: Readonly<Record<string, string | undefined>>;
}

export function searchOf(parameters: Parameters): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined && value !== "");
  return given.length > 0 ? `?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}` : "";
}

export function href(view: string, parameters: Parameters = {}): string {
  return `#/${view}${searchOf(parameters)}`;
}

/** The one of the server's many tables that the page shows. */
export const chosenTable = new URLSearchParams(location.search).get("table") ?? undefined;

export function tableHref(name: string): string {
  return `./${searchOf({ table: name })}`;
}

/** A link to the same view with some parameters changed. */
export function changed({ view, parameters }: Route, changes: Parameters): string {
  return href(view, { ...parameters, ...changes });
}

export function go(address: string): void {
  location.hash = address;
}

function currentRoute(): Route {
  const [view, search] = location.hash.slice(2).split(/\?(.*)/s);
  return { view: view || "history", parameters: Object.fromEntries(new URLSearchParams(search)) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const update = (): void => setRoute(currentRoute());
    addEventListener("hashchange", update);
    update();
    return () => removeEventListener("hashchange", update);
  }, []);
  return route;
}
