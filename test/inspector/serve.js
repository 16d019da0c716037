import { PassThrough } from "node:stream";
import { once } from "node:events";
import { expect, onTestFinished, vi } from "vitest";
import { run } from "../../src/cli/program.js";

/** Runs `deltalog ui` in this process until the test ends. */
export async function serveUi(...args) {
  const [stdout, stderr, stop] = [new PassThrough(), new PassThrough(), new AbortController()];
  const ended = run(["ui", ...args], { stdout, stderr, env: {}, signal: stop.signal });
  onTestFinished(async () => {
    stop.abort();
    await ended;
  });
  const [line] = await Promise.race([once(stdout, "data"), ended.then(() => [undefined])]);
  if (line === undefined) throw new Error(String(stderr.read()));
  const api = async (route) => (await fetch(`${String(line).trim()}api/${route}`)).json();
  /** Waits until every table is checked, and the list is as expected. */
  const listed = (expected) =>
    vi.waitFor(
      async () => {
        const { isSearching, counts, tables } = await api("tables");
        expect([isSearching, counts.checked, tables]).toMatchObject([false, counts.all, expected]);
      },
      { timeout: 25_000 },
    );
  return { api, listed };
}
