// Compiled by types.test.js, and never run. `same` compiles only if its two types are the same.
import { tableFromArrays } from "apache-arrow";
import { DeltaTable, defineSchema, sql, writeDelta } from "deltalog";
import type { InputRowOf, JsonRowOf, Row, RowOf, Scan, SchemaInput, Snapshot, Timestamp, TypedTable } from "deltalog";
import * as v from "valibot";
import { z } from "zod";
import { type Odd, type OddInput, oddSchema } from "./generated.mjs";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? [] : [mismatch: A];
declare function same<A, B>(...check: Same<A, B>): void;
declare function typeOf<A>(value: A): { is<B>(...check: Same<A, B>): void };
declare const flag: boolean;

const schema = defineSchema({
  id: "BIGINT NOT NULL",
  price: "decimal(10, 2) COMMENT 'may be NOT NULL'",
  at: "TIMESTAMP DEFAULT current_timestamp() NOT NULL",
  tags: "MAP<STRING, ARRAY<DOUBLE>>",
  place: "STRUCT<city: VARCHAR(20) NOT NULL, `zip code` INT, seen: MAP<DATE,BINARY>>",
});
type Schema = typeof schema;
type Float = number | "NaN" | "Infinity" | "-Infinity";

same<
  RowOf<Schema>,
  {
    id: bigint;
    price: string | null;
    at: Timestamp;
    tags: Map<string, (number | null)[] | null> | null;
    place: { city: string; "zip code": number | null; seen: Map<string, Uint8Array | null> | null } | null;
  }
>();
same<
  JsonRowOf<Schema>,
  {
    id: number | string;
    price: string | null;
    at: string;
    tags: Record<string, (Float | null)[] | null> | null;
    place: { city: string; "zip code": number | null; seen: [string, string | null][] | null } | null;
  }
>();

// What the compiler cannot read is unknown.
const vague = defineSchema({ a: String(flag), b: "STRUCT<x: INT COMMENT 'y', z: INT>", c: "VARIANT" });
same<RowOf<typeof vague>, { a: unknown; b: unknown; c: unknown }>();

// Reading
const table = await DeltaTable.open("t", { schema, validator: flag ? z.object({}) : v.object({}) });
typeOf(table).is<TypedTable<Schema>>();
typeOf(await table.scan().toRows()).is<RowOf<Schema>[]>();
typeOf(await table.scan({ orderBy: "id", limit: 1 }).toRows({ json: true })).is<JsonRowOf<Schema>[]>();
typeOf(await table.scan({ columns: ["id", "at"], version: 1 }).toRows()).is<{ id: bigint; at: Timestamp }[]>();
typeOf(await table.scan({ columns: ["id"] }).toRows({ longs: "number" })).is<{ id: number }[]>();
typeOf((await table.scan({ columns: ["id"] }).toRows({ json: flag }))[0].id).is<bigint | number | string>();
for await (const row of (await table.snapshot()).scan({ columns: ["id"] }).rows()) typeOf(row).is<{ id: bigint }>();
typeOf(await table.changes({ columns: ["id", "_change_type"] }).toRows()).is<
  { id: bigint | null; _change_type: string }[]
>();
for await (const { scan } of table.follow({ columns: ["id"] }))
  typeOf(await scan.toRows()).is<{ id: bigint | null }[]>();

// Columns that are chosen at run time may not be there.
const chosen: ("id" | "at")[] = ["id"];
typeOf(await table.scan({ columns: chosen }).toRows()).is<{ id?: bigint; at?: Timestamp }[]>();
typeOf((await table.scan({ columns: ["price", flag ? "id" : "at"] }).toRows())[0].id).is<bigint | undefined>();

const asJson = await DeltaTable.create("t", { schema, json: true, partitionBy: ["price"] });
typeOf(await asJson.scan().toRows()).is<JsonRowOf<Schema>[]>();
await asJson.write(await asJson.scan().toRows(), { mode: "append" });
await asJson.writer().write(await asJson.scan().toRows());
asJson.merge(await asJson.scan().toRows(), { on: "false" });
typeOf(await asJson.scan().toRows({ json: false })).is<RowOf<Schema>[]>();
new Response(await table.scan().toArrowIPC());
new Response(table.scan().toReadableStream({ format: "jsonl" }));

// @ts-expect-error No such column.
table.scan({ columns: ["idd"] });
// @ts-expect-error No such option.
table.scan({ limt: 1 });
// @ts-expect-error No such option.
await table.scan().toRows({ jsn: true });
// @ts-expect-error The projection left it out.
void (await table.scan({ columns: ["id"] }).toRows())[0].price;
// @ts-expect-error No such column.
await DeltaTable.create("t", { schema, partitionBy: ["day"] });
// @ts-expect-error Only a declared schema is checked on opening.
await DeltaTable.open("t", { schema: "id BIGINT" });
// @ts-expect-error No such column.
await table.optimize({ zOrderBy: ["prize"] });

// Writing
interface Event {
  id: number;
  place?: { city: string };
}
declare const events: Event[];
const input: InputRowOf<Schema> = { id: 1, price: 2.5, at: new Date(), tags: { a: [1, null] }, place: null };
await table.write([input, { id: 2n }]);
await table.write(events);
await table.write(await table.scan().toRows());
await table.write(table.scan().rows());
await table.write(table.scan());
await table.write(tableFromArrays({ id: [1n] }));
await table.writer().write([input]);
await writeDelta("t", events, { schema });
// @ts-expect-error The wrong type.
await table.write([{ id: "1" }]);
// @ts-expect-error No such column.
await table.write([{ id: 1, prize: 2 }]);
// @ts-expect-error A NOT NULL column is missing.
await table.write([{ price: 2 }]);
// @ts-expect-error A NOT NULL field is null.
await table.write([{ id: 1, place: { city: null } }]);
// @ts-expect-error No such column.
await table.writer().write({ id: 1, prize: 2 });

await table.update({ set: { price: sql`${1}`, "place.city": "'Oslo'" }, where: "id = 1" });
// @ts-expect-error No such column.
await table.update({ set: { prize: "1" } });
// @ts-expect-error No such column, beside one that there is.
await table.update({ set: { price: "1", prize: "1" } });

const merge = table.merge([{ id: 1, deleted: true }], { on: "target.id = source.id" });
merge
  .whenMatchedDelete()
  .whenMatchedUpdate({ set: { "target.price": "1" } })
  .whenNotMatchedInsert({ values: { id: "1" } });
table.merge(events, { on: "true" });
table.merge(table.scan(), { on: "true" });
// @ts-expect-error No such column.
merge.whenMatchedDelete().whenMatchedUpdate({ set: { prize: "1" } });
// @ts-expect-error The wrong type.
table.merge([{ id: "1" }], { on: "true" });

// A typed table goes wherever a table does.
export const plain: [DeltaTable, Snapshot, Scan] = [table, await table.snapshot(), table.scan({ columns: ["id"] })];

// @ts-expect-error Its rows are JSON.
export const notJson: TypedTable<Schema> = asJson;
// @ts-expect-error Its rows are JSON.
export const notJsonScan: ReturnType<typeof table.scan<undefined>> = asJson.scan();

// Without a declared schema, nothing is typed.
declare const anySchema: SchemaInput;
for (const untyped of [
  await DeltaTable.open("t"),
  await DeltaTable.open("t", { json: true }),
  await DeltaTable.open("t", JSON.parse("{}")),
  await DeltaTable.create("t", JSON.parse("{}")),
  await DeltaTable.create("t", { schema: JSON.parse("{}"), partitionBy: [String(flag)] }),
  await DeltaTable.create("t", { schema: anySchema, partitionBy: ["a"] }),
  await DeltaTable.create("t", { schema: "id BIGINT" }),
  await DeltaTable.create("t", {
    schema: { type: "struct", fields: [{ name: "a", type: "long", nullable: true, metadata: {} }] },
  }),
] as const) {
  typeOf(untyped).is<DeltaTable>();
  typeOf(await untyped.scan().toRows()).is<Row[]>();
  typeOf(await untyped.scan().toRows<Event>()).is<Event[]>();
}
same<Awaited<ReturnType<typeof DeltaTable.open>>, DeltaTable>();
same<Awaited<ReturnType<typeof DeltaTable.create>>, DeltaTable>();

// What `deltalog types` printed.
typeOf(await (await DeltaTable.open("t", { schema: oddSchema })).scan().toRows()).is<Odd[]>();
same<
  Odd,
  {
    n: bigint;
    'a "b"\n*/': string | null;
    ["__proto__"]: boolean | null;
    s: { "x`y": (string | null)[] | null; select: number } | null;
    d: number;
  }
>();
export const filledIn: Pick<OddInput, "n" | "d"> = {};
