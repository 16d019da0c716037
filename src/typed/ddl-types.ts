// Reads a column's DDL in the type system, as log/schema/ddl.ts does at run time. What it cannot follow becomes
// "unknown" or nullable, so that it may say less than the truth but never more.

/** A lookup from each DDL type to its kind. The types that read as the same JavaScript values share one. */
type Kinds = {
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
};

/** The kind of a type that does not nest. */
export type LeafKind = Kinds[keyof Kinds];

/** What the compiler knows of one column or field. */
export interface FieldShape<Type = unknown, Nullable = boolean, Optional = Nullable> {
  /** A `LeafKind`, `{ element }`, `{ key, value }` or `{ fields }`. */
  type: Type;
  /** False if it is declared NOT NULL. */
  nullable: Nullable;
  /** A written row may leave it out. */
  optional: Optional;
}

/** A character that separates words. */
type Space = " " | "\n" | "\r" | "\t";
/** The text without the spaces at its start. */
type Trim<Text> = Text extends `${Space}${infer Rest}` ? Trim<Rest> : Text;

// Each reader below gives what it read and the text after that.

/** What a reader gives for text that it cannot follow. */
type Failed = ["unknown", ""];

/** Reads up to a space or a punctuation mark. */
type Word<Text, Read extends string = ""> = Text extends `${infer Next}${infer Rest}`
  ? Next extends Space | "<" | ">" | "(" | "," | ":"
    ? [Read, Text]
    : Word<Rest, `${Read}${Next}`>
  : [Read, ""];

/** Reads a name up to its closing backtick. Two backticks stand for one. */
type QuotedName<Text, Read extends string = ""> = Text extends `${infer Part}\`${infer Rest}`
  ? Rest extends `\`${infer More}`
    ? QuotedName<More, `${Read}${Part}\``>
    : [`${Read}${Part}`, Rest]
  : Failed;

/** Reads a field's name, in backticks or not. */
type Name<Text> = Trim<Text> extends `\`${infer Rest}` ? QuotedName<Rest> : Word<Trim<Text>>;

/** Reads NOT NULL if that comes next, and gives whether it did. */
type NotNull<Text> =
  Word<Trim<Text>> extends [infer First extends string, infer Rest]
    ? Word<Trim<Rest>> extends [infer Second extends string, infer After]
      ? Lowercase<`${First} ${Second}`> extends "not null"
        ? [true, After]
        : [false, Text]
      : never
    : never;

/** Reads one type, passing over a length or precision in parentheses. */
type ReadType<Text> =
  Word<Trim<Text>> extends [infer First extends string, infer Rest]
    ? Trim<Rest> extends `<${infer Inner}`
      ? Nested<Lowercase<First>, Inner>
      : Lowercase<First> extends infer Known extends keyof Kinds
        ? [Kinds[Known], Trim<Rest> extends `(${string})${infer After}` ? After : Rest]
        : Failed
    : never;

/** Reads what follows the "<" of a struct, map or array. */
type Nested<Kind, Text> = Kind extends "struct"
  ? ReadFields<Text, unknown>
  : ReadType<Text> extends [infer First, infer Rest]
    ? Trim<Rest> extends `,${infer Second}`
      ? ReadType<Second> extends [infer Value, infer After]
        ? Closed<{ key: First; value: Value }, After>
        : never
      : Closed<{ element: First }, Rest>
    : never;

/** Reads the ">" that ends a nested type. */
type Closed<Type, Text> = Trim<Text> extends `>${infer Rest}` ? [Type, Rest] : Failed;

/** Reads a struct's fields, adding each to those already `Read`. */
type ReadFields<Text, Read> =
  Name<Text> extends [infer Key extends string, infer AfterName]
    ? ReadType<Trim<AfterName> extends `:${infer Rest}` ? Rest : AfterName> extends [infer Type, infer AfterType]
      ? NotNull<AfterType> extends [infer IsNotNull, infer After]
        ? MoreFields<After, Read & Record<Key, FieldShape<Type, IsNotNull extends true ? false : true>>>
        : never
      : never
    : never;

/** Reads on after a field: a comma and the next one, or the end of the struct. */
type MoreFields<Text, Read> =
  Trim<Text> extends `,${infer Rest}` ? ReadFields<Rest, Read> : Closed<{ fields: Read }, Text>;

/** True unless the text after a column's type starts or ends with NOT NULL. */
type IsNullable<Rest extends string> =
  NotNull<Rest> extends [true, unknown] ? false : Lowercase<Rest> extends `${string}${Space}not null` ? false : true;

/** Whether a written row may leave the column out: it is nullable, or the table fills it in. */
type IsOptional<Rest extends string> =
  Lowercase<Rest> extends `${string}${Space}${"default" | "generated"}${Space}${string}` ? true : IsNullable<Rest>;

/** What follows a column's name, such as "DECIMAL(10,2) NOT NULL". */
export type ColumnShape<Ddl> = string extends Ddl
  ? FieldShape<"unknown", true>
  : ReadType<Ddl> extends [infer Type, infer Rest extends string]
    ? FieldShape<Type, IsNullable<Rest>, IsOptional<Rest>>
    : never;
