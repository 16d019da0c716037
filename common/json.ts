// JSON that keeps 64-bit whole numbers, which JSON.parse would round.

const MAX_DEPTH = 1000;
/** 2^53 has sixteen digits, so text without such a run after a separator is safe for JSON.parse. */
const LONG_NUMBER = /(?:^|[:,[])\s*-?\d{16}/;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const LITERALS = [
  ["true", true],
  ["false", false],
  ["null", null],
] as const;

/** JSON whose whole numbers past 2^53 are bigints. */
export type JsonValue = null | boolean | number | bigint | string | readonly JsonValue[] | JsonObject;

/** A JSON object whose keys are not known in advance, such as a column's metadata. */
export interface JsonObject {
  /** A key that the object lacks reads as undefined, though the type does not say so. */
  readonly [key: string]: JsonValue;
}

/** A JSON tree whose numbers are whatever the caller made of their text. */
export type JsonTree<N> =
  null | boolean | string | N | readonly JsonTree<N>[] | { readonly [key: string]: JsonTree<N> };

/** Whole numbers past 2^53 become bigints. `__proto__` is an ordinary key. Throws a `SyntaxError`. */
export function parseJson(text: string): JsonValue {
  if (LONG_NUMBER.test(text) || mayNestTooDeep(text)) return parseJsonWith(text, exactNumber);
  // JSON.parse gives nothing but JSON values.
  return JSON.parse(text) as JsonValue;
}

/** JSON.parse takes any depth, and whatever walked its result would overflow the stack. */
function mayNestTooDeep(text: string): boolean {
  if (text.length <= 2 * MAX_DEPTH) return false;
  let count = 0;
  for (const bracket of "[{") {
    for (let at = text.indexOf(bracket); at >= 0 && count <= MAX_DEPTH; at = text.indexOf(bracket, at + 1)) count++;
  }
  return count > MAX_DEPTH;
}

function exactNumber(text: string): number | bigint {
  const value = Number(text);
  return Number.isSafeInteger(value) || text.length > 400 || /[.eE]/.test(text) ? value : BigInt(text);
}

/** How a lenient reader departs from strict JSON. It also ignores whatever follows the first value. */
export interface JsonDialect<N> {
  /** A sticky pattern for every value without quotes or brackets. Its matches are all handed to `number`. */
  readonly words: RegExp;
  readonly singleQuotes: boolean;
  /** Whether a string may hold control characters that are not escaped. */
  readonly rawControls: boolean;
  readonly unescape: (content: string) => string;
  /** Makes an object from its members as written, so their order and any repeated keys can be kept. */
  readonly object: (members: [string, JsonTree<N>][]) => N;
}

/** Parses JSON, handing the text of each number to `number`. Throws a `SyntaxError`. */
export function parseJsonWith<N>(text: string, number: (text: string) => N, dialect?: JsonDialect<N>): JsonTree<N> {
  const otherQuote = dialect?.singleQuotes ? 39 : 34;
  let at = 0;

  function fail(): never {
    throw new SyntaxError(
      at < text.length ? `Unexpected character in JSON at position ${at}` : "Unexpected end of JSON",
    );
  }

  function peek(): string {
    let code = text.charCodeAt(at);
    while (code === 32 || code === 10 || code === 13 || code === 9) code = text.charCodeAt(++at);
    return text.charAt(at);
  }

  function accept(character: string): boolean {
    if (peek() !== character) return false;
    at++;
    return true;
  }

  function string(): string {
    peek();
    const quote = text.charCodeAt(at);
    if (quote !== 34 && quote !== otherQuote) fail();
    const start = at++;
    let escaped = false;
    for (let code = text.charCodeAt(at); code !== quote; code = text.charCodeAt(++at)) {
      if (!(code >= 32) && !(dialect?.rawControls && at < text.length)) fail();
      if (code === 92) {
        escaped = true;
        at++;
      }
    }
    at++;
    if (escaped && dialect) return dialect.unescape(text.slice(start + 1, at - 1));
    // A quoted JSON text parses to a string.
    return escaped ? (JSON.parse(text.slice(start, at)) as string) : text.slice(start + 1, at - 1);
  }

  function key(): string {
    const name = string();
    return accept(":") ? name : fail();
  }

  function object(depth: number): JsonTree<N> {
    const result: Record<string, JsonTree<N>> = {};
    if (accept("}")) return result;
    do setOwn(result, key(), value(depth));
    while (accept(","));
    return accept("}") ? result : fail();
  }

  function members(depth: number): [string, JsonTree<N>][] {
    const result: [string, JsonTree<N>][] = [];
    if (accept("}")) return result;
    do result.push([key(), value(depth)]);
    while (accept(","));
    return accept("}") ? result : fail();
  }

  function array(depth: number): JsonTree<N> {
    const result: JsonTree<N>[] = [];
    if (accept("]")) return result;
    do result.push(value(depth));
    while (accept(","));
    return accept("]") ? result : fail();
  }

  function value(depth: number): JsonTree<N> {
    if (depth > MAX_DEPTH) throw new SyntaxError(`JSON nests more than ${MAX_DEPTH} levels deep`);
    if (peek() === '"' || text.charCodeAt(at) === otherQuote) return string();
    if (accept("{")) return dialect ? dialect.object(members(depth + 1)) : object(depth + 1);
    if (accept("[")) return array(depth + 1);
    const start = at;
    const words = dialect ? dialect.words : NUMBER;
    words.lastIndex = at;
    if (words.test(text)) {
      at = words.lastIndex;
      return number(text.slice(start, at));
    }
    if (dialect) fail();
    const [word, literal] = LITERALS.find(([name]) => text.startsWith(name, start)) ?? fail();
    at += word.length;
    return literal;
  }

  const result = value(0);
  return dialect || peek() === "" ? result : fail();
}

/** Like JSON.stringify, with bigints as bare numbers. */
export function stringifyJson(value: unknown): string {
  try {
    return value === undefined ? "null" : JSON.stringify(value);
  } catch (error) {
    // JSON.stringify refuses a bigint with a TypeError.
    if (error instanceof TypeError) return stringifyExactly(value, 0);
    throw error;
  }
}

function stringifyExactly(value: unknown, depth: number): string {
  if (depth > MAX_DEPTH) throw new TypeError(`The value is circular, or nests more than ${MAX_DEPTH} levels deep`);
  if (typeof value === "bigint") return value.toString();
  if (isLeftOut(value)) return "null";
  if (typeof value !== "object" || value === null || ("toJSON" in value && typeof value.toJSON === "function")) {
    return JSON.stringify(value);
  }
  if (Array.isArray(value)) return `[${Array.from(value, (item) => stringifyExactly(item, depth + 1)).join(",")}]`;
  const members = Object.entries(value)
    .filter(([, member]) => !isLeftOut(member))
    .map(([key, member]) => `${JSON.stringify(key)}:${stringifyExactly(member, depth + 1)}`);
  return `{${members.join(",")}}`;
}

function isLeftOut(value: unknown): boolean {
  return value === undefined || typeof value === "function" || typeof value === "symbol";
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isJsonArray(value: unknown): value is readonly JsonValue[] {
  return Array.isArray(value);
}

/** Reads a key that came from a user or a log, so that "constructor" does not find Object's. */
export function getOwn<T>(record: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(record, key) ? record[key] : undefined;
}

/** Sets a key that came from a user or a log, so that `__proto__` does not change the prototype. */
export function setOwn<T>(record: Record<string, T>, key: string, value: T): void {
  if (key === "__proto__") {
    Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true });
  } else {
    record[key] = value;
  }
}
