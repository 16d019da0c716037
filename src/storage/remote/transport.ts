// Requests through fetch, and the choice between that and Node's own HTTP client.

import { joinBytes } from "../../../common/bytes.js";
import { invalidOption, type StoreSettings, TLS_SETTINGS } from "../options/settings.js";
import { hasPlainNodeFetch, loadNodeTransport } from "../platform.js";
import { type Bytes, connectionFailure, type NoReply, stallTimer, type Transport } from "./exchange.js";

function fetchTransport(send: (url: string, init: RequestInit) => Promise<Response>): Transport {
  return async (outgoing) => {
    const { method, url, body } = outgoing;
    const abort = new AbortController();
    let stalled: NoReply | undefined;
    const timer = stallTimer(outgoing, (failure) => {
      stalled = failure;
      abort.abort();
    });
    const stop = (): void => abort.abort();
    outgoing.signal?.addEventListener("abort", stop);
    try {
      // A cached "not found" would hide new commits. On a write, the header that this adds would be stored with the file.
      const cache = method === "GET" || method === "HEAD" ? "no-store" : undefined;
      const redirect = outgoing.followRedirects ? "follow" : "manual";
      const init = { method, headers: outgoing.headers, body, redirect, cache, signal: abort.signal } as const;
      const response = await send(url, init);
      const chunks: Bytes[] = [];
      const receive = response.status === 200 ? outgoing.receive?.() : undefined;
      const reader = response.body?.getReader();
      while (reader) {
        timer.restart();
        const { done, value } = await reader.read();
        if (done) break;
        if (receive) receive(value);
        else chunks.push(value);
      }
      const { status, headers, redirected } = response;
      return { status, headers, redirected, body: joinBytes(chunks) };
    } catch (error) {
      return stalled ?? connectionFailure(error instanceof Error ? error.cause : undefined);
    } finally {
      outgoing.signal?.removeEventListener("abort", stop);
      timer.stop();
    }
  };
}

export function transportFor(settings: StoreSettings): Transport {
  const needsNode = Boolean(settings.proxyUrl) || TLS_SETTINGS.some((name) => settings[name]);
  if (settings.fetch && needsNode) {
    throw invalidOption("The storage option fetch cannot be used with those for proxies and certificates.");
  }
  if (settings.fetch) return fetchTransport(settings.fetch);
  const byFetch = fetchTransport((url, init) => fetch(url, init));
  let byNode: Promise<Transport> | undefined;
  // Asked for each request, since a program may replace fetch after it has opened a table.
  return async (outgoing) =>
    needsNode || hasPlainNodeFetch() ? (await (byNode ??= loadNodeTransport(settings)))(outgoing) : byFetch(outgoing);
}
