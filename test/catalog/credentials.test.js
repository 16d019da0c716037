import { describe, expect, onTestFinished, test, vi } from "vitest";
import { DeltaTable, writeDelta } from "../../src/index.js";
import { useCleanEnvironment } from "../storage/support/environment.js";
import { everythingIn } from "../storage/support/leaks.js";
import { s3Error } from "../storage/support/mock-s3.js";
import { serveS3 } from "../storage/support/servers.js";
import { codeOf, idsOf } from "../support/evolving.js";
import { failureOf } from "../support/rows.js";
import { NAME, newLake } from "./support/lake.js";
import { UnityServer } from "./support/unity-server.js";

useCleanEnvironment();

describe("signing in to the catalog", () => {
  /** The host and the token of each request that asking for a table makes. */
  async function requestsOf(options, tokenReply) {
    const seen = [];
    const { storageOptions } = newLake((send, { url, headers, body }) => {
      const isSignIn = url.endsWith("/token");
      seen.push(isSignIn ? `${url} ${Buffer.from(body)}` : `${new URL(url).host} ${headers.get("authorization")}`);
      return isSignIn ? tokenReply() : send();
    });
    await DeltaTable.exists(NAME, { storageOptions: { ...storageOptions, unityEndpoint: undefined, ...options } });
    return [...new Set(seen)];
  }

  test.each([
    [{}, { DATABRICKS_HOST: "dbc.test", DATABRICKS_TOKEN: "a" }, "dbc.test Bearer a"],
    [{}, { DATABRICKS_WORKSPACE_URL: "https://dbc.test/", DATABRICKS_ACCESS_TOKEN: "a" }, "dbc.test Bearer a"],
    [{}, { UNITY_WORKSPACE_URL: "https://uc.test", UNITY_ACCESS_TOKEN: "a" }, "uc.test Bearer a"],
    [{ databricks_host: "https://dbc.test", databricks_token: "a" }, { DATABRICKS_TOKEN: "b" }, "dbc.test Bearer a"],
    [{ unityEndpoint: "https://uc.test/api/2.1/unity-catalog", unityToken: async () => "a" }, {}, "uc.test Bearer a"],
    [{ unityEndpoint: "https://uc.test" }, { DATABRICKS_HOST: "dbc.test", DATABRICKS_TOKEN: "a" }, "uc.test null"],
    [{ unityEndpoint: "https://uc.test", token: "for the store" }, {}, "uc.test null"],
  ])("with the options %j and the variables %j, it is asked as %s", async (options, variables, request) => {
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
    expect(await requestsOf(options)).toEqual([request]);
  });

  test.each([
    [undefined, "https://dbc.test/oidc/v1/token", "all-apis"],
    [
      "tenant",
      "https://login.microsoftonline.com/tenant/oauth2/v2.0/token",
      "2ff814a6-3304-4ab8-85cb-cd0e6f879c1d%2F.default",
    ],
  ])("a service principal of the tenant %s gets a token once", async (unityTenantId, url, scope) => {
    const options = { unityEndpoint: "dbc.test", unityClientId: "id", unityClientSecret: "s&t", unityTenantId };
    const issue = vi.fn(() => Response.json({ access_token: "issued", expires_in: 3600 }));
    expect(await requestsOf(options, issue)).toEqual([
      `${url} grant_type=client_credentials&scope=${scope}&client_id=id&client_secret=s%26t`,
      "dbc.test Bearer issued",
    ]);
    expect(issue).toHaveBeenCalledOnce();
    const error = await failureOf(requestsOf(options, () => new Response("s&t is wrong", { status: 401 })));
    expect([error.code, everythingIn(error).includes("s&t")]).toEqual(["ACCESS_DENIED", false]);
  });

  test("a refused token is asked for again, and never shown", async () => {
    const { server, storageOptions } = newLake();
    server.accepts = (token) => token === "fresh";
    const unityToken = vi.fn(() => "fresh").mockReturnValueOnce("stale");
    expect(await DeltaTable.exists(NAME, { storageOptions: { ...storageOptions, unityToken } })).toBe(false);
    const error = await failureOf(
      DeltaTable.open(NAME, { storageOptions: { ...storageOptions, unityToken: "stale" } }),
    );
    expect([error.code, everythingIn(error).includes("stale")]).toEqual(["ACCESS_DENIED", false]);
  });

  test("a server that is no catalog does not pass for one without the table", async () => {
    const { storageOptions } = newLake(() => new Response("<html>", { status: 404 }));
    expect(await codeOf(DeltaTable.exists(NAME, { storageOptions }))).toBe("STORAGE_FAILED");
    expect(await codeOf(DeltaTable.exists(NAME))).toBe("INVALID_OPTION");
  });
});

describe.each([true, false])("vended credentials, with the Delta API: %s", (hasDeltaApi) => {
  /** A bucket that holds each key to its right, its prefix and its expiry. The caller's own key may do anything. */
  async function guardedLake() {
    const { s3, storageOptions: own } = await serveS3();
    const server = new UnityServer("s3://bucket/lake");
    const grants = [];
    server.vend = (prefix, right) => {
      const grant = { prefix: `${prefix.replace("s3://bucket/", "")}/`, right, expiresAt: Date.now() + 3_600_000 };
      const keys = { "s3.access-key-id": `VENDED${grants.push(grant) - 1}`, "s3.secret-access-key": "hush" };
      return { config: { ...keys, "s3.session-token": "hush" }, expiresAt: grant.expiresAt };
    };
    const refused = [];
    s3.intercept = ({ method, key, query, headers }) => {
      const grant = grants[/VENDED(\d+)/.exec(headers.authorization)?.[1]];
      const mayAct = grant?.right === "READ_WRITE" || method === "GET" || method === "HEAD";
      if (!grant || (mayAct && (query.get("prefix") ?? key).startsWith(grant.prefix) && Date.now() < grant.expiresAt))
        return;
      refused.push(`${method} ${key}`);
      return s3Error(403, Date.now() < grant.expiresAt ? "AccessDenied" : "ExpiredToken");
    };
    const storageOptions = { ...own, unityEndpoint: await server.listen() };
    onTestFinished(() => server.close());
    server.hasDeltaApi = hasDeltaApi;
    if (hasDeltaApi) await writeDelta(NAME, [{ id: 1 }], { storageOptions });
    else {
      await writeDelta("s3://bucket/lake/t", [{ id: 1 }], { storageOptions });
      server.addExternal("main.d.t", "s3://bucket/lake/t");
    }
    const first = grants.length;
    s3.requests.length = 0;
    const rights = () => grants.slice(first).map(({ right }) => right);
    return {
      s3,
      server,
      grants,
      rights,
      refused,
      storageOptions,
      table: await DeltaTable.open(NAME, { storageOptions }),
    };
  }

  test("have the least right, are renewed before they expire, and are never shown", async () => {
    const { s3, table, rights, refused } = await guardedLake();
    expect([await idsOf(table), rights()]).toEqual([[1], ["READ"]]);
    await table.write([{ id: 2 }], { mode: "append" });
    expect(rights()).toEqual(["READ", "READ_WRITE"]);
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 3_500_000 });
    onTestFinished(() => vi.useRealTimers());
    expect([await idsOf(table), rights()]).toEqual([
      [1, 2],
      ["READ", "READ_WRITE", "READ"],
    ]);
    expect(refused).toEqual([]);
    expect(s3.requests.filter(({ headers }) => !headers.authorization.includes("VENDED"))).toEqual([]);
    expect(everythingIn([table, await table.snapshot()])).not.toContain("hush");
  });

  test("are asked for again if the store refuses them early", async () => {
    const { table, grants } = await guardedLake();
    grants.at(-1).expiresAt = 0;
    expect(await idsOf(table)).toEqual([1]);
  });

  test("stay under their prefix, and the caller's own reach further only by consent", async () => {
    const { server, storageOptions, refused } = await guardedLake();
    await writeDelta("s3://bucket/lake/shallow-source", [{ id: 5 }], { storageOptions });
    const source = await DeltaTable.open("s3://bucket/lake/shallow-source", { storageOptions });
    await source.clone("s3://bucket/lake/shallow", { shallow: true });
    server.addExternal("main.d.shallow", "s3://bucket/lake/shallow");
    const open = (options) => DeltaTable.open("uc://main.d.shallow", { storageOptions, ...options });
    expect(await codeOf(idsOf(await open()))).toBe("EXTERNAL_PATH_NOT_ALLOWED");
    expect(await idsOf(await open({ allowExternalPaths: ["s3://bucket/lake/shallow-source"] }))).toEqual([5]);
    expect(refused).toEqual([]);
  });
});
