// The TypeScript types of a declared schema's rows. They follow the table of values in docs/types.md.

import type { Timestamp } from "../columns/timestamp.js";
import type { ColumnShape, FieldShape, LeafKind } from "./ddl-types.js";
import type { DeclaredSchema } from "./declared-schema.js";

/** The `FieldShape` of each declared column, by name. */
export type ColumnShapes<Schema extends DeclaredSchema> = {
  -readonly [Name in keyof Schema["columns"]]: ColumnShape<Schema["columns"][Name]>;
};

/** The `RowOptions` that rows are read with. */
export interface Reading<Json extends boolean = boolean, Longs = "bigint" | "number"> {
  /** Whether values are given in the form that `JSON.stringify` keeps whole. */
  json: Json;
  /** Whether a long is given as a bigint or as a number. */
  longs: Longs;
}

/** A lookup from each `LeafKind` to the value that a scan gives. */
type ReadLeaves<Json, Longs> = {
  boolean: boolean;
  integer: number;
  long: Longs extends "number" ? number : Json extends true ? number | string : bigint;
  float: Json extends true ? number | "NaN" | "Infinity" | "-Infinity" : number;
  decimal: string;
  string: string;
  binary: Json extends true ? string : Uint8Array;
  localTime: string;
  timestamp: Json extends true ? string : Timestamp;
  unknown: unknown;
  void: null;
};

/** The value that a scan gives for a type, at any depth. */
type ReadValue<Type, How extends Reading> = Type extends LeafKind
  ? ReadLeaves<How["json"], How["longs"]>[Type]
  : Type extends { element: infer Element }
    ? (ReadValue<Element, How> | null)[]
    : Type extends { key: infer Key; value: infer Value }
      ? ReadMap<Key, ReadValue<Key, How>, ReadValue<Value, How> | null, How["json"]>
      : Type extends { fields: infer Fields }
        ? ReadRow<Fields, How>
        : never;

/** A map reads as a `Map`. As JSON it is an object, or pairs if its keys are not text. */
type ReadMap<KeyType, Key, Value, Json> = Json extends true
  ? KeyType extends "string"
    ? Record<string, Value>
    : [Key, Value][]
  : Map<Key, Value>;

/** The value that a scan gives for a field, with null if it is nullable. */
type ReadField<Field, How extends Reading> =
  Field extends FieldShape<infer Type, infer Nullable, unknown>
    ? ReadValue<Type, How> | (Nullable extends true ? null : never)
    : never;

/** Makes an editor show an object's members, and not the names of the types that made it. */
type Plain<T> = T extends unknown ? { [Key in keyof T]: T[Key] } : never;

/** The object that a scan gives for a row or a struct. */
export type ReadRow<Fields, How extends Reading> = Plain<{ [Name in keyof Fields]: ReadField<Fields[Name], How> }>;

/** A lookup from each `LeafKind` to the values that a write takes. */
type WrittenLeaves<Json> = {
  boolean: boolean;
  integer: number | bigint;
  long: number | bigint | (true extends Json ? string : never);
  float: number | bigint | (true extends Json ? "NaN" | "Infinity" | "-Infinity" : never);
  decimal: string | number | bigint;
  string: string;
  binary: Uint8Array | (true extends Json ? string : never);
  localTime: string | Date;
  timestamp: string | Date;
  unknown: unknown;
  void: null;
};

/** The values that a write takes for a type, at any depth. */
type WrittenValue<Type, Json> = Type extends LeafKind
  ? WrittenLeaves<Json>[Type]
  : Type extends { element: infer Element }
    ? object & ArrayLike<WrittenValue<Element, Json> | null | undefined>
    : Type extends { key: infer Key; value: infer Value }
      ? WrittenMap<WrittenValue<Key, Json>, WrittenValue<Value, Json> | null | undefined>
      : Type extends { fields: infer Fields }
        ? WrittenRow<Fields, Json>
        : never;

/** A write takes a map as a `Map`, as pairs or, if its keys may be text, as an object. */
type WrittenMap<Key, Value> =
  | ReadonlyMap<Key, Value>
  | readonly (readonly [Key, Value])[]
  | (string extends Key ? Readonly<Record<string, Value>> : never);

/** The values that a write takes for a field, with null if it is nullable. */
type WrittenField<Field, Json> =
  Field extends FieldShape<infer Type, infer Nullable, unknown>
    ? WrittenValue<Type, Json> | (Nullable extends true ? null : never)
    : never;

/** The names of the fields that a written row may not leave out. */
type RequiredNames<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends { optional: false } ? Name : never;
}[keyof Fields];

/** The object that a write takes for a row or a struct. */
type WrittenRow<Fields, Json> = Plain<
  { [Name in RequiredNames<Fields>]: WrittenField<Fields[Name], Json> } & {
    [Name in Exclude<keyof Fields, RequiredNames<Fields>>]?: WrittenField<Fields[Name], Json> | undefined;
  }
>;

/** The fields with NOT NULL taken off, at every depth. */
export type AllNullable<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends { type: infer Type } ? FieldShape<NullableInside<Type>, true> : never;
};

/** A type with NOT NULL taken off every field inside it. */
type NullableInside<Type> = Type extends { fields: infer Fields }
  ? { fields: AllNullable<Fields> }
  : Type extends object
    ? { [Part in keyof Type]: NullableInside<Type[Part]> }
    : Type;

/** A name that is one of several, or a list of unknown length, does not say that a column is there. */
type SureNames<Names extends readonly unknown[]> = Names extends readonly [infer First, ...infer Rest]
  ? OnlyName<First> | SureNames<Rest>
  : never;

/** The name if it is a single one, and `never` if it is a union of several. */
type OnlyName<Name, All = Name> = Name extends unknown ? ([All] extends [Name] ? Name : never) : never;

/** The fields that a scan's `columns` option leaves. */
export type Projection<Fields, Names> = Names extends readonly unknown[]
  ? Pick<Fields, SureNames<Names> & keyof Fields> &
      Partial<Pick<Fields, Exclude<Names[number], SureNames<Names>> & keyof Fields>>
  : Fields;

/** A row of a declared schema, as `toRows()` gives it. */
export type RowOf<Schema extends DeclaredSchema> = ReadRow<ColumnShapes<Schema>, Reading<false, "bigint">>;

/** A row of a declared schema, as `toRows({ json: true })` gives it. */
export type JsonRowOf<Schema extends DeclaredSchema> = ReadRow<ColumnShapes<Schema>, Reading<true, "bigint">>;

/** A row of a declared schema, as a write takes it. `Json` is for a table that was opened with `json: true`. */
export type InputRowOf<Schema extends DeclaredSchema, Json extends boolean = false> = WrittenRow<
  ColumnShapes<Schema>,
  Json
> &
  object;
