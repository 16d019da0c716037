// A request's parameters, and the paging that they ask for.

import { UsageError } from "../../common/errors.js";
import type { Paged } from "../display/views.js";
import type { Inspection } from "./inspection.js";

export interface Query {
  readonly inspection: Inspection;
  readonly parameters: URLSearchParams;
  /** Aborted when the page no longer waits for the answer. */
  readonly signal: AbortSignal;
}

type Asked = Pick<Query, "parameters">;

export const PAGE_SIZE = 50;

export function textIn({ parameters }: Asked, name: string): string | undefined {
  return parameters.get(name)?.trim() || undefined;
}

export function numberIn(query: Asked, name: string, fallback?: number): number {
  const text = textIn(query, name) ?? String(fallback ?? "");
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new UsageError("INVALID_OPTION", `"${name}" must be a whole number, 0 or more.`);
}

export function pageOf<T>(query: Asked, items: readonly T[], pageSize = PAGE_SIZE): [T[], Paged] {
  const offset = numberIn(query, "offset", 0);
  const page = { offset, pageSize, total: items.length, hasMore: offset + pageSize < items.length };
  return [items.slice(offset, offset + pageSize), page];
}
