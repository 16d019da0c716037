import { createHash, createHmac } from "node:crypto";
import { describe, expect, test, vi } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { useCleanEnvironment, warningCodes } from "../storage/support/environment.js";
import { s3Error } from "../storage/support/mock-s3.js";
import { codeOf, idsOf } from "../support/evolving.js";
import { failureOf } from "../support/rows.js";
import { newGlueLake } from "./support/glue.js";
import { glueError } from "./support/mock-glue.js";

useCleanEnvironment();

const MERGE = { schemaMode: "merge" };
const PROVIDER = { "spark.sql.sources.provider": "delta" };
const once = (operation, reply) => {
  let isDone = false;
  return (request) => (request.operation === operation && !isDone ? ((isDone = true), reply(request)) : undefined);
};

test("a new table goes below its database, and has the entry that Athena's manual gives", async () => {
  const { glue, write, open, columns, storageOptions } = await newGlueLake();
  const schema =
    "id BIGINT, Day DATE, n ARRAY<INT>, m MAP<STRING, STRUCT<a: SMALLINT, b: DECIMAL(9,2)>>, at TIMESTAMP_NTZ";
  await DeltaTable.create("glue://Shop.T", { storageOptions, schema, partitionBy: ["Day"] });
  await write([{ id: 1 }]);
  expect(glue.tables.get("shop.t")).toMatchObject({
    TableType: "EXTERNAL_TABLE",
    Parameters: { EXTERNAL: "TRUE", ...PROVIDER },
    PartitionKeys: [],
    StorageDescriptor: { Location: "s3://lake/shop.db/t", SerdeInfo: { Parameters: { path: "s3://lake/shop.db/t" } } },
  });
  expect(columns()).toEqual([
    "id bigint",
    "day date",
    "n array<int>",
    "m map<string,struct<a:smallint,b:decimal(9,2)>>",
    "at timestamp",
  ]);
  expect([(await open()).url, await idsOf(await open("s3://lake/shop.db/t"))]).toEqual(["glue://shop.t", [1]]);
  expect(glue.requests.map(({ operation }) => operation)).not.toContain("UpdateTable");
});

test("requests are signed for Glue in the region, as Signature Version 4 has it", async () => {
  const { glue, storageOptions } = await newGlueLake();
  await DeltaTable.exists("glue://shop.t", { storageOptions: { ...storageOptions, glueCatalogId: "123" } });
  const [{ headers, body }] = glue.requests;
  expect(body).toEqual({ CatalogId: "123", DatabaseName: "shop", Name: "t" });
  const [, scope, names, signature] = /Credential=dummy\/(.*), SignedHeaders=(.*), Signature=(.*)/.exec(
    headers.authorization,
  );
  const hash = (text) => createHash("sha256").update(text).digest("hex");
  const mac = (key, text) => createHmac("sha256", key).update(text).digest();
  const lines = names.split(";").map((name) => `${name}:${headers[name]}`);
  const request = ["POST", "/", "", ...lines, "", names, hash(JSON.stringify(body))].join("\n");
  const signed = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, hash(request)].join("\n");
  expect(signature).toBe(mac(scope.split("/").reduce(mac, "AWS4dummy"), signed).toString("hex"));
  expect([scope.slice(9), names]).toEqual(["eu-west-1/glue/aws4_request", expect.stringContaining("x-amz-target")]);
});

test("the endpoint is the region's or a given one, and is never guessed", async () => {
  const urls = [];
  const fetch = async (url) => (urls.push(url), Response.json({ __type: "EntityNotFoundException" }, { status: 400 }));
  const exists = (more) =>
    DeltaTable.exists("glue://a.b", {
      storageOptions: { fetch, accessKeyId: "dummy", secretAccessKey: "dummy", ...more },
    });
  expect(await codeOf(exists())).toBe("INVALID_OPTION");
  expect(await codeOf(exists({ region: "eu-west-1", endpoint: "http://127.0.0.1:1" }))).toBe("INVALID_OPTION");
  await exists({ region: "eu-west-1" });
  vi.stubEnv("AWS_ENDPOINT_URL", "http://127.0.0.1:1");
  await exists();
  vi.stubEnv("AWS_ENDPOINT_URL_GLUE", "http://127.0.0.1:2");
  await exists();
  expect(urls).toEqual(["https://glue.eu-west-1.amazonaws.com/", "http://127.0.0.1:1/", "http://127.0.0.1:2/"]);
});

test.each([
  ["Spark", PROVIDER, "s3://lake/shop.db/t-__PLACEHOLDER__", "s3a://lake/50% off/t"],
  ["Spark, without a path", PROVIDER, "s3://lake/50% off/t-__PLACEHOLDER__"],
  ["Athena", { table_type: "DELTA" }, "s3://lake/50% off/t/"],
  ["the crawler, for manifests", { classification: "delta" }, "s3://lake/50% off/t/_symlink_format_manifest/"],
])("a table is found by the entry of %s", async (_, Parameters, Location, path) => {
  const { glue, write, open } = await newGlueLake();
  await write([{ id: 7 }], {}, "s3://lake/50%25 off/t");
  glue.add({ Name: "t", Parameters, StorageDescriptor: { Location, SerdeInfo: { Parameters: { path } } } });
  expect(await idsOf(await open())).toEqual([7]);
});

test("what is no Delta table in S3 is refused, and nothing is written", async () => {
  const { glue, s3, write, open } = await newGlueLake();
  glue.add({ Name: "t", Parameters: { table_type: "ICEBERG" }, StorageDescriptor: { Location: "s3://lake/t" } });
  glue.databases.set("bare", { Name: "bare" }).set("local", { Name: "local", LocationUri: "file:/spark-warehouse" });
  const codes = ["shop.t", "bare.t", "local.t", "none.t", "shop"].map((name) =>
    codeOf(write([{ id: 1 }], {}, `glue://${name}`)),
  );
  expect(await Promise.all(codes)).toEqual([
    ...Array(3).fill("CATALOG_UNSUPPORTED"),
    "SCHEMA_NOT_FOUND",
    "INVALID_LOCATION",
  ]);
  expect([await codeOf(open("glue://shop.other")), s3.files.size]).toEqual(["TABLE_NOT_FOUND", 0]);
});

test("a refused signature is reported without the request that it quotes", async () => {
  const { glue, open } = await newGlueLake();
  glue.intercept = () => glueError("InvalidSignatureException", "x-amz-security-token:SECRET");
  expect(await failureOf(open())).toMatchObject({
    code: "ACCESS_DENIED",
    message: expect.not.stringContaining("SECRET"),
  });
});

describe("creating", () => {
  test("racing creators end in one table with every row", async () => {
    const { glue, write, open } = await newGlueLake();
    await Promise.all([1, 2, 3].map((id) => write([{ id }])));
    expect([await idsOf(await open()), glue.tables.size]).toEqual([[1, 2, 3], 1]);
  });

  test("a creator whose rival took the name for another folder follows it there", async () => {
    const { glue, s3, write, open } = await newGlueLake();
    glue.intercept = once("CreateTable", async () => void (await write([{ id: 2 }])));
    await write([{ id: 1 }]);
    expect(await idsOf(await open())).toEqual([1, 2]);
    expect([...s3.files.keys()].filter((key) => key.startsWith("shop.db/t/"))).toEqual([]);
  });

  test("a lost reply and throttling double nothing", async () => {
    const { glue, write, open } = await newGlueLake();
    const lose = once("CreateTable", (request) => (glue.answer(request), { status: 503 }));
    const throttle = once("GetTable", () => glueError("ThrottlingException"));
    glue.intercept = (request) => lose(request) ?? throttle(request);
    await write([{ id: 1 }], { mode: "error" });
    expect(await idsOf(await open())).toEqual([1]);
  });

  test("if Glue refuses the name, nothing is committed", async () => {
    const { glue, s3, write } = await newGlueLake();
    glue.intercept = once("CreateTable", () => glueError("AccessDeniedException", "no glue:CreateTable"));
    expect((await failureOf(write([{ id: 1 }]))).message).toContain("no glue:CreateTable");
    expect(s3.files.size).toBe(0);
  });

  test("an entry whose first commit never came is no table, and the next write finishes it", async () => {
    const { s3, write, open, warehouse, columns } = await newGlueLake();
    s3.intercept = ({ method, key }) =>
      method === "PUT" && key.endsWith(".json") ? s3Error(403, "AccessDenied") : undefined;
    await failureOf(write([{ other: "x" }]));
    s3.intercept = () => undefined;
    expect([columns(), await (await warehouse()).tableExists("t")]).toEqual([["other string"], false]);
    await write([{ id: 1n }], { mode: "error" });
    expect([columns(), await idsOf(await open())]).toEqual([["id bigint"], [1]]);
  });

  test("a dropped table keeps its files, and its rows do not come back under its name", async () => {
    const { write, open, warehouse } = await newGlueLake();
    await write([{ id: 1 }]);
    expect(await (await warehouse()).dropTable("t")).toBe(true);
    await write([{ id: 2 }]);
    expect([await idsOf(await open()), await idsOf(await open("s3://lake/shop.db/t"))]).toEqual([[2], [1]]);
  });
});

describe("Glue's columns", () => {
  test("follow a change of the schema, though someone else changes the entry meanwhile", async () => {
    const { glue, write, columns } = await newGlueLake();
    await write([{ id: 1n }]);
    glue.intercept = once("UpdateTable", () => glue.add({ ...glue.tables.get("shop.t"), Owner: "them" }));
    await write([{ id: 2n, b: "x" }], MERGE);
    expect([columns(), glue.tables.get("shop.t").Owner]).toEqual([["id bigint", "b string"], "them"]);
  });

  test("are not put back by the writer of an earlier version", async () => {
    const { glue, write, columns } = await newGlueLake();
    await write([{ id: 1n }]);
    glue.intercept = once("UpdateTable", async () => void (await write([{ c: true }], MERGE)));
    await write([{ b: "x" }], MERGE);
    expect(columns()).toEqual(["id bigint", "b string", "c boolean"]);
  });

  test("that could not be updated give a warning, and the next write mends them", async () => {
    const { glue, write, columns } = await newGlueLake();
    const codes = warningCodes();
    await write([{ id: 1n }]);
    glue.intercept = once("UpdateTable", () => glueError("AccessDeniedException"));
    expect(await write([{ b: "x" }], MERGE)).toMatchObject({ committed: true });
    expect([codes, columns()]).toEqual([["CATALOG_NOT_UPDATED"], ["id bigint"]]);
    await write([{ id: 3n }]);
    expect(columns()).toEqual(["id bigint", "b string"]);
  });

  test("keep the crawler's partition keys, comments and copy of the schema, and Spark's made-up column", async () => {
    const { glue, write, columns } = await newGlueLake();
    const Location = "s3://lake/t";
    await write([{ id: 1n, p: "a" }], { partitionBy: ["p"] }, Location);
    const copy = { "spark.sql.sources.schema.numParts": "1", "spark.sql.sources.schema.part.0": "{}" };
    const [PartitionKeys, Columns] = [
      [{ Name: "p", Type: "string" }],
      [{ Name: "id", Type: "bigint", Comment: "theirs" }],
    ];
    glue.add({
      Name: "t",
      Parameters: { ...PROVIDER, ...copy },
      PartitionKeys,
      StorageDescriptor: { Location, Columns },
    });
    await write([{ b: "x", p: "a" }], MERGE);
    const entry = glue.tables.get("shop.t");
    expect(entry).toMatchObject({ PartitionKeys, StorageDescriptor: { Columns: [...Columns, { Name: "b" }] } });
    const { fields } = JSON.parse(entry.Parameters["spark.sql.sources.schema.part.0"]);
    expect(fields.map(({ name }) => name)).toEqual(["id", "p", "b"]);

    glue.add({
      Name: "t",
      Parameters: PROVIDER,
      StorageDescriptor: { Location, Columns: [{ Name: "col", Type: "array<string>" }] },
    });
    await write([{ c: true, p: "a" }], MERGE);
    expect(columns()).toEqual(["col array<string>"]);
  });
});
