// Reads the fields of an object in a pipeline's files, so that every error names the file and the field.

import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { DeltaError, messageOf, UsageError } from "../../../common/errors.js";
import { getOwn, parseJson } from "../../../common/json.js";
import { suggest } from "../../../common/suggest.js";
import type { NameDefaults } from "../../catalog/catalog.js";
import { parseExpression } from "../../expressions/parser/parse.js";
import { aName, aNameList, isRecord, must, type Check } from "../../options.js";
import type { Clause } from "../spec.js";
import { type DialectSigns, isNewerField } from "./dialect.js";

const ENV = "_{env}";
const aScalar = must("text, a number, true or false", (value) =>
  ["string", "number", "boolean"].includes(typeof value),
);

export interface SpecContext {
  readonly env: string;
  /** Relative paths start here. */
  readonly folder: string;
  readonly isDltMeta: boolean;
  readonly defaults: NameDefaults;
  /** What has been found in the flow that is being read, and in the files that it names. */
  readonly findings?: Findings;
}

interface Findings {
  readonly signs: DialectSigns;
  readonly warnings: string[];
}

export function invalidSpec(origin: string, complaint: string, cause?: unknown): UsageError {
  return new UsageError("INVALID_PIPELINE_SPEC", `${origin}: ${complaint}`, { cause });
}

/** Runs `work`, and reports its errors as faults of the spec at `origin`. */
export function checkingSpec<T>(origin: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof DeltaError || error instanceof SyntaxError
      ? invalidSpec(origin, error.message, error)
      : error;
  }
}

export function clause(sql: string, origin: string, parse: (text: string) => unknown = parseExpression): Clause {
  checkingSpec(origin, () => parse(sql));
  return { sql, origin };
}

export async function readSpecFile(path: string, origin: string): Promise<string> {
  try {
    return (await readFile(path, "utf8")).replace(/^\uFEFF/, "");
  } catch (error) {
    throw invalidSpec(origin, `the file cannot be read: ${messageOf(error)}`, error);
  }
}

export class SpecObject {
  private readonly object: Readonly<Record<string, unknown>>;
  /** The names that were asked for, which are the ones that we know. */
  private readonly known = new Set<string>();

  constructor(
    value: unknown,
    private readonly context: Required<SpecContext>,
    /** Such as "onboarding.json, flow 100". */
    private readonly place: string,
    private readonly prefix = "",
  ) {
    if (!isRecord(value)) throw invalidSpec(this.ownOrigin, "must be an object.");
    this.object = value;
  }

  get names(): string[] {
    return Object.keys(this.object);
  }

  /** The names of the fields that are not null or "". */
  get givenNames(): string[] {
    return this.names.filter((name) => this.object[name] !== null && this.object[name] !== "");
  }

  get defaults(): NameDefaults {
    return this.context.defaults;
  }

  get isDltMeta(): boolean {
    return this.context.isDltMeta;
  }

  get signs(): DialectSigns {
    return this.context.findings.signs;
  }

  get warnings(): readonly string[] {
    return this.context.findings.warnings;
  }

  get ownOrigin(): string {
    return this.prefix ? `${this.place}, ${this.prefix.slice(0, -1)}` : this.place;
  }

  origin(name: string): string {
    return `${this.place}, ${this.prefix}${this.keyOf(name)}`;
  }

  fail(name: string, complaint: string): never {
    throw invalidSpec(this.origin(name), complaint);
  }

  warn(name: string, complaint: string): void {
    this.context.findings.warnings.push(`${this.origin(name)}: ${complaint}`);
  }

  /** Records that releases without dialects refused this field, or its value. */
  markAsNewer(name: string): void {
    this.signs.newerField ??= this.origin(name);
  }

  /** A name that ends in "_{env}" also stands for the one without that ending. Null and "" count as left out. */
  value(name: string, check?: Check): unknown {
    this.known.add(name);
    const value = getOwn(this.object, this.keyOf(name));
    if (value === undefined || value === null || value === "") return undefined;
    const complaint = check?.(value);
    return complaint === undefined ? value : this.fail(name, complaint);
  }

  text(name: string, check: Check = aName): string | undefined {
    // The checks that are passed here admit only text.
    const text = this.value(name, check) as string | undefined;
    const isElsewhere = text === undefined && name.endsWith(ENV) && !Object.hasOwn(this.object, this.keyOf(name));
    const other = isElsewhere && this.names.find((key) => this.isForOtherEnv(key, name));
    if (!other) return text;
    // Going on without it would load this environment without its rules, or into another table.
    const complaint = `is missing, though there is ${other}. Set it to null if this environment has none.`;
    // DLT-META goes on without any but these.
    if (!this.isDltMeta || /_database_\{|_transformation_/.test(name)) this.fail(name, complaint);
    this.warn(name, complaint);
    return undefined;
  }

  required(name: string, check?: Check): string {
    return this.text(name, check) ?? this.fail(name, "is required.");
  }

  scalar(name: string): string | undefined {
    const value = this.value(name, aScalar);
    return value === undefined ? undefined : (value as string | number | boolean).toString();
  }

  boolean(name: string): boolean | undefined {
    const text = this.scalar(name)?.toLowerCase();
    if (text === undefined) return undefined;
    return text === "true" || text === "false" ? text === "true" : this.fail(name, "must be true or false.");
  }

  list(name: string): readonly string[] | undefined {
    // The check admits only arrays of text.
    return this.value(name, aNameList) as readonly string[] | undefined;
  }

  /** Column names, as an array, with commas between them, or as the text of a Python list such as "['a', 'b']". */
  columns(name: string): readonly string[] | undefined {
    const value = this.value(name);
    const text = typeof value === "string" && /^\s*\[.*\]\s*$/s.test(value) ? value.replace(/[[\]'"]/g, "") : value;
    const names = typeof text === "string" ? (text.match(/[^,\s](?:[^,]*[^,\s])?/g) ?? []) : this.list(name);
    return names?.length ? names : undefined;
  }

  child(name: string): SpecObject {
    return new SpecObject(this.value(name) ?? {}, this.context, this.place, `${this.prefix}${name}.`);
  }

  /** The objects of an array. */
  children(name: string): SpecObject[] {
    const items = this.value(name) ?? [];
    if (!Array.isArray(items)) this.fail(name, "must be an array of objects.");
    return items.map((item, i) => new SpecObject(item, this.context, this.place, `${this.prefix}${name}[${i}].`));
  }

  /** The text of the file that a field names. */
  async file(name: string): Promise<{ text: string; name: string } | undefined> {
    const path = this.text(name);
    if (path === undefined) return undefined;
    return { text: await readSpecFile(resolve(this.context.folder, path), this.origin(name)), name: path };
  }

  /** The objects of the JSON or YAML file that a field names. */
  async objectsIn(name: string, shape: "object" | "array"): Promise<SpecObject[] | undefined> {
    const file = await this.file(name);
    return file && objectsOf(file.text, file.name, shape, this.context);
  }

  /** As `finishStrictly`, but in DLT-META's dialect it only warns, since DLT-META passes over fields that it lacks. */
  finish(notes: readonly string[] = []): void {
    if (!this.isDltMeta) return this.finishStrictly(notes);
    for (const { key, hint } of this.unknownFields(notes)) this.warn(key, `has no effect. ${hint}`);
  }

  /** Refuses any field that was not asked for, but for notes, nulls and the fields of other environments. */
  finishStrictly(notes: readonly string[] = []): void {
    const unknown = this.unknownFields(notes);
    const newer = this.names.find((key) => isNewerField(this.prefix + key) && !unknown.some((one) => one.key === key));
    if (newer !== undefined) this.markAsNewer(newer);
    for (const { key, hint } of unknown) this.fail(key, `is not a field that deltalog supports here. ${hint}`);
  }

  private unknownFields(notes: readonly string[]): { key: string; hint: string }[] {
    const known = [...this.known];
    const names = known.map((name) => name.replace(ENV, `_${this.context.env}`));
    const isKnown = (key: string): boolean =>
      notes.includes(key) || known.some((name) => name.replace(ENV, "") === key || this.isForOtherEnv(key, name));
    return this.givenNames.filter((key) => !isKnown(key)).map((key) => ({ key, hint: suggest(key, names) }));
  }

  private isForOtherEnv(key: string, name: string): boolean {
    const stem = name.slice(0, -"{env}".length);
    // The last word of bronze_database_quarantine is no environment.
    return name.endsWith(ENV) && key.startsWith(stem) && !/^quarantine(?:_|$)/.test(key.slice(stem.length));
  }

  private keyOf(name: string): string {
    if (!name.endsWith(ENV)) return name;
    const stem = name.slice(0, -ENV.length);
    const own = `${stem}_${this.context.env}`;
    return Object.hasOwn(this.object, own) || !Object.hasOwn(this.object, stem) ? own : stem;
  }
}

/** Each object of the onboarding file starts findings of its own, which the files that it names add to. */
export async function objectsOf(
  text: string,
  file: string,
  shape: "object" | "array",
  context: SpecContext,
): Promise<SpecObject[]> {
  const isYaml = /\.ya?ml$/i.test(file);
  const content = isYaml ? await parseYaml(text, file) : checkingSpec(file, () => parseJson(text));
  const objectOf = (value: unknown, place: string): SpecObject => {
    const object = new SpecObject(value, { findings: { signs: {}, warnings: [] }, ...context }, place);
    if (isYaml) object.signs.newerField ??= file;
    return object;
  };
  if (shape === "object") return [objectOf(content, file)];
  if (!Array.isArray(content)) throw invalidSpec(file, "must hold an array of objects.");
  return content.map((item: unknown, i) => {
    const id = isRecord(item) ? item.data_flow_id : undefined;
    return objectOf(
      item,
      `${file}, ${typeof id === "string" || typeof id === "number" ? `flow ${id}` : `entry ${i + 1}`}`,
    );
  });
}

async function parseYaml(text: string, file: string): Promise<unknown> {
  const { parse } = await import("yaml");
  try {
    return parse(text, { merge: true, logLevel: "error" });
  } catch (error) {
    throw invalidSpec(file, messageOf(error), error);
  }
}
