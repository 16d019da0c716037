import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { assertReadable, assertWritable, hasFeature } from "../../../log/features/check.js";
import { FEATURES } from "../../../log/features/known-features.js";
import { definitionOf } from "../../../log/metadata/definition.js";
import { PROPERTY_FORMATS } from "../../../log/metadata/property-formats.js";
import { define, refusal } from "../../support/definitions.js";

const { metadata } = define("a int");
const legacy = (minReaderVersion, minWriterVersion) => ({ minReaderVersion, minWriterVersion });
const listing = (readerFeatures, writerOnly = []) => ({
  ...legacy(3, 7),
  readerFeatures,
  writerFeatures: [...readerFeatures, ...writerOnly],
});
const withSchema = (from, to) => ({ ...metadata, schemaString: metadata.schemaString.replace(from, to) });

test.each([
  [legacy(1, 4), "checkConstraints", true],
  [legacy(1, 3), "changeDataFeed", false],
  [legacy(2, 5), "columnMapping", true],
  [legacy(1, 6), "columnMapping", false],
  [listing([]), "appendOnly", false],
  [listing(["typeWidening-preview"]), "typeWidening", true],
])("%j has %s: %s", (protocol, name, expected) => {
  expect(hasFeature(protocol, name)).toBe(expected);
});

test.each(["geospatial", "geospatial-preview", "fromTheFuture"])("reading is refused by the name %s", (name) => {
  expect(refusal(() => assertReadable(listing([name]), metadata))).toMatch(
    new RegExp(`^DELTA_UNSUPPORTED_FEATURES_FOR_READ.*"${name}"`),
  );
});

test.each(["icebergCompatV2", "collations", "fromTheFuture"])(
  "a table with %s reads, and writing is refused by name",
  (name) => {
    const protocol = listing(["deletionVectors"], [name]);
    expect(refusal(() => assertReadable(protocol, metadata))).toBe("accepted");
    expect(refusal(() => assertWritable(protocol, metadata))).toMatch(
      new RegExp(`^DELTA_UNSUPPORTED_FEATURES_FOR_WRITE.*"${name}"`),
    );
  },
);

test("versions from the future are refused", () => {
  expect(refusal(() => assertReadable(legacy(4, 7), metadata))).toMatch(/reader version 4/);
  expect(refusal(() => assertWritable(legacy(1, 8), metadata))).toMatch(/writer version 8/);
});

test("a recorded type change that is no widening is refused", () => {
  const changed = withSchema("{}", '{"delta.typeChanges":[{"fromType":"long","toType":"integer"}]}');
  expect(refusal(() => assertReadable(listing(["typeWidening"]), changed))).toMatch(
    /^DELTA_UNSUPPORTED_TYPE_CHANGE_IN_SCHEMA/,
  );
});

test.each([
  ["decimal(4,1)", /^accepted/],
  ["decimal(3,1)", /^DELTA_UNSUPPORTED_TYPE_CHANGE_IN_SCHEMA/],
])("a recorded change from byte to %s reads only if every byte fits", (toType, outcome) => {
  const changed = withSchema("{}", JSON.stringify({ "delta.typeChanges": [{ fromType: "byte", toType }] }));
  expect(refusal(() => assertReadable(listing(["typeWidening-preview"]), changed))).toMatch(outcome);
});

test("a type that comes with a feature is refused by the feature's name", () => {
  expect(refusal(() => definitionOf(listing(["geospatial"]), withSchema("integer", "geometry(OGC:CRS84)")))).toMatch(
    /"geospatial"/,
  );
});

test("mapped columns under a protocol without mapping are refused, not read as nulls", () => {
  const mapped = define("a int", { "delta.columnMapping.mode": "name" }).metadata;
  expect(refusal(() => definitionOf(legacy(1, 2), mapped))).toMatch(/^DELTA_FEATURES_PROTOCOL_METADATA_MISMATCH/);
});

const page = readFileSync(new URL("../../../docs/features.md", import.meta.url), "utf8");

test("the table in the docs is the table in the code", () => {
  const [, ...rows] = page.slice(page.indexOf("| Feature ")).split("\n\n")[0].split("\n").slice(1);
  const yes = (flag) => (flag ? "yes" : "no");
  expect(
    rows.map((row) =>
      row
        .split("|")
        .slice(1, -1)
        .map((cell) => cell.trim()),
    ),
  ).toEqual(
    FEATURES.map(({ name, aliases = [], support, note }) => [
      [name, ...aliases].map((spelling) => `\`${spelling}\``).join(", "),
      yes(support !== "none"),
      yes(support === "write"),
      note,
    ]),
  );
});

test("the docs name every table property", () => {
  expect(Object.keys(PROPERTY_FORMATS).filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
