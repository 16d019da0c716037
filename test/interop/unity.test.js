// Holds the stand-in for Unity Catalog to the real server's traffic, and reads the tables that the real one managed.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import glob from "fast-glob";
import { describe, expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { UnityServer } from "../catalog/support/unity-server.js";
import { idsOf } from "../support/evolving.js";
import { tempFolder } from "../support/folders.js";

const recording = process.env.DELTALOG_UNITY_RECORDING;

/** What the server makes up, or what no client here uses. */
const UNCOMPARED =
  /^(etag|(created|updated)[-_](time|at|by)|suggested-.*|endpoints|owner|comment|schema_id|storage_root|type_interval_type|view_.*)$/;

function comparable(reply) {
  const kept = (key, value) => (UNCOMPARED.test(key) || (key === "storage_location" && !value) ? undefined : value);
  return reply ? JSON.parse(JSON.stringify(reply, kept)) : undefined;
}

/** Sends the recorded requests to a stand-in, with the lake at `lake`, and yields after each. */
function* replay(lake) {
  const lines = readFileSync(join(recording, "traffic.jsonl"), "utf8")
    .replaceAll("file:///lake", lake)
    .trim()
    .split("\n");
  const [catalog, , ...calls] = lines.map((line) => JSON.parse(line)).filter(({ url }) => url);
  const server = new UnityServer(catalog.response.storage_location, ["unity.d"]);
  for (const { method, url, request, status, response } of calls) {
    server.newId = () => response["table-id"];
    for (const requirement of request?.requirements ?? []) if (requirement.etag) requirement.etag = "etag-0";
    yield {
      server,
      call: `${method} ${url}`,
      recorded: [status, response],
      answered: server.answer(method, url, request),
    };
  }
}

describe.runIf(recording)("the recorded Unity Catalog", () => {
  test("gave the answers that the stand-in gives", () => {
    let steps = 0;
    for (const { call, recorded, answered } of replay("file:///lake")) {
      expect([answered[0], comparable(answered[1])], call).toEqual([recorded[0], comparable(recorded[1])]);
      steps++;
    }
    expect(steps).toBeGreaterThan(90);
  });

  test.each(["as they ended", "with the commits that the catalog still holds unpublished"])(
    "has tables that read %s",
    async (state) => {
      const lake = tempFolder();
      execFileSync("tar", ["-xzf", join(recording, "tables.tar.gz"), "-C", lake]);
      if (state.includes("unpublished")) {
        const [t, n] = [4, 11].map((version) =>
          glob.sync(`**/_delta_log/*0${version}.json`, { cwd: lake, absolute: true }),
        );
        for (const file of [...t.filter((path) => path.includes("/09c3")), ...n]) rmSync(file);
      }
      const { server } = [...replay(pathToFileURL(lake).href)].at(-1);
      const open = (name) =>
        DeltaTable.open(`uc://unity.d.${name}`, {
          storageOptions: { unityEndpoint: "http://127.0.0.1:1", fetch: server.fetch },
        });
      expect(await idsOf(await open("t"))).toEqual([2, 3]);
      expect(await idsOf(await open("n"))).toEqual([7, 8, 99]);
      expect(await idsOf(await open("n"), { version: 10 })).toEqual([7, 8]);
    },
  );
});
