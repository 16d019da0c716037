// Reads a column's DDL in the type system, as log/schema/ddl.ts does at run time. What it cannot follow becomes
// "unknown" or nullable, so that it may say less than the truth but never more.

/** The types that read as the same JavaScript values share a name. */
interface Kinds {
  boolean: "boolean";
  byte: "integer";
  tinyint: "integer";
  short: "integer";
  smallint: "integer";
  int: "integer";
  integer: "integer";
  long: "long";
  bigint: "long";
  float: "float";
  real: "float";
  double: "float";
  decimal: "decimal";
  dec: "decimal";
  numeric: "decimal";
  string: "string";
  char: "string";
  character: "string";
  varchar: "string";
  binary: "binary";
  date: "localTime";
  timestamp_ntz: "localTime";
  timestamp: "timestamp";
  timestamp_ltz: "timestamp";
  variant: "unknown";
  void: "void";
}

export type LeafKind = Kinds[keyof Kinds];

/** `type` is a `LeafKind`, `{ element }`, `{ key, value }` or `{ fields }`. */
export interface FieldShape<Type = unknown, Nullable = boolean, Optional = Nullable> {
  type: Type;
  nullable: Nullable;
  /** A written row may leave it out. */
  optional: Optional;
}

type Space = " " | "\n" | "\r" | "\t";
type Trim<Text> = Text extends `${Space}${infer Rest}` ? Trim<Rest> : Text;

// Each reader gives what it read and the text after that.
type Failed = ["unknown", ""];

type Word<Text, Read extends string = ""> = Text extends `${infer Next}${infer Rest}`
  ? Next extends Space | "<" | ">" | "(" | "," | ":"
    ? [Read, Text]
    : Word<Rest, `${Read}${Next}`>
  : [Read, ""];

type QuotedName<Text, Read extends string = ""> = Text extends `${infer Part}\`${infer Rest}`
  ? Rest extends `\`${infer More}`
    ? QuotedName<More, `${Read}${Part}\``>
    : [`${Read}${Part}`, Rest]
  : Failed;

type Name<Text> = Trim<Text> extends `\`${infer Rest}` ? QuotedName<Rest> : Word<Trim<Text>>;

type NotNull<Text> =
  Word<Trim<Text>> extends [infer First extends string, infer Rest]
    ? Word<Trim<Rest>> extends [infer Second extends string, infer After]
      ? Lowercase<`${First} ${Second}`> extends "not null"
        ? [true, After]
        : [false, Text]
      : never
    : never;

type ReadType<Text> =
  Word<Trim<Text>> extends [infer First extends string, infer Rest]
    ? Trim<Rest> extends `<${infer Inner}`
      ? Nested<Lowercase<First>, Inner>
      : Lowercase<First> extends infer Known extends keyof Kinds
        ? [Kinds[Known], Trim<Rest> extends `(${string})${infer After}` ? After : Rest]
        : Failed
    : never;

type Nested<Kind, Text> = Kind extends "struct"
  ? ReadFields<Text, unknown>
  : ReadType<Text> extends [infer First, infer Rest]
    ? Trim<Rest> extends `,${infer Second}`
      ? ReadType<Second> extends [infer Value, infer After]
        ? Closed<{ key: First; value: Value }, After>
        : never
      : Closed<{ element: First }, Rest>
    : never;

type Closed<Type, Text> = Trim<Text> extends `>${infer Rest}` ? [Type, Rest] : Failed;

type ReadFields<Text, Read> =
  Name<Text> extends [infer Key extends string, infer AfterName]
    ? ReadType<Trim<AfterName> extends `:${infer Rest}` ? Rest : AfterName> extends [infer Type, infer AfterType]
      ? NotNull<AfterType> extends [infer IsNotNull, infer After]
        ? MoreFields<After, Read & Record<Key, FieldShape<Type, IsNotNull extends true ? false : true>>>
        : never
      : never
    : never;

type MoreFields<Text, Read> =
  Trim<Text> extends `,${infer Rest}` ? ReadFields<Rest, Read> : Closed<{ fields: Read }, Text>;

type IsNullable<Rest extends string> =
  NotNull<Rest> extends [true, unknown] ? false : Lowercase<Rest> extends `${string}${Space}not null` ? false : true;

type IsOptional<Rest extends string> =
  Lowercase<Rest> extends `${string}${Space}${"default" | "generated"}${Space}${string}` ? true : IsNullable<Rest>;

/** What follows a column's name, such as "DECIMAL(10,2) NOT NULL". */
export type ColumnShape<Ddl> = string extends Ddl
  ? FieldShape<"unknown", true>
  : ReadType<Ddl> extends [infer Type, infer Rest extends string]
    ? FieldShape<Type, IsNullable<Rest>, IsOptional<Rest>>
    : never;
