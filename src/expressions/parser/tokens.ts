// Spark SQL's lexical rules.

import { type ErrorCode, ExpressionError } from "../../../common/errors.js";

export interface Token {
  readonly kind: "word" | "quotedName" | "number" | "string" | "binary" | "symbol" | "end";
  /** For a string or a quoted name, what it stands for; for binary, the hex digits; otherwise the text as written. */
  readonly text: string;
  /** What the grammar matches: a word in upper case, or a symbol. Empty for other tokens. */
  readonly key: string;
  readonly start: number;
  readonly end: number;
}

const MAX_LENGTH = 32 * 1024 * 1024;
const SPACE = /\s+|--[^\r\n]*/y;
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?(?:bd|[lsyfd])?(?!\w)/iy;
const WORD = /[\p{L}\p{M}\p{N}_]+/uy;
const SYMBOL = /<=>|>>>|<<|>>|<=|>=|<>|!=|==|!<|!>|\|\||::|->|[-+*/%&|^~!=<>()[\],.:;?]/y;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|([01][0-7]{2})|(.))/gs;
const ESCAPED = new Map(
  Object.entries({ "0": "\0", b: "\b", n: "\n", r: "\r", t: "\t", Z: "\x1a", "%": "\\%", _: "\\_" }),
);

function syntaxError(
  text: string,
  at: number,
  problem: string,
  code: ErrorCode = "PARSE_SYNTAX_ERROR",
  noun = "expression",
): ExpressionError {
  const [from, to] = [Math.max(0, at - 60), at + 60];
  const excerpt = `${from > 0 ? "..." : ""}${text.slice(from, to)}${to < text.length ? "..." : ""}`;
  return new ExpressionError(code, `${problem} at character ${at + 1} of the ${noun}: ${excerpt}`);
}

/** The tokens of the text, closed by one of kind "end". */
export function tokenize(text: string): Token[] {
  if (text.length > MAX_LENGTH) {
    throw new ExpressionError("EXPRESSION_TOO_COMPLEX", `An expression is at most ${MAX_LENGTH} characters long.`);
  }
  const tokens: Token[] = [];
  for (let at = skipBlanks(text, 0); at < text.length;) {
    const token = tokenAt(text, at);
    tokens.push(token);
    at = skipBlanks(text, token.end);
  }
  tokens.push({ kind: "end", text: "", key: "", start: text.length, end: text.length });
  return tokens;
}

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? text.slice(at, pattern.lastIndex) : undefined;
}

function skipBlanks(text: string, start: number): number {
  for (let at = start; ;) {
    const next = text.startsWith("/*", at) ? commentEnd(text, at) : at + (matchAt(SPACE, text, at)?.length ?? 0);
    if (next === undefined) throw syntaxError(text, at, "A comment is never closed", "UNCLOSED_BRACKETED_COMMENT");
    if (next === at) return at;
    at = next;
  }
}

/** The end of the block comment that opens at `start`; undefined if it is never closed. Such comments nest. */
export function commentEnd(text: string, start: number): number | undefined {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
}

function tokenAt(text: string, start: number): Token {
  const first = text[start];
  if (first === "'" || first === '"') return quoted("string", text, start, start);
  if (first === "`") return quoted("quotedName", text, start, start);
  if (text[start + 1] === "'" || text[start + 1] === '"') {
    if (first === "r" || first === "R") return quoted("string", text, start, start + 1);
    if (first === "x" || first === "X") return quoted("binary", text, start, start + 1);
  }
  const number = matchAt(NUMBER, text, start);
  if (number !== undefined) return { kind: "number", text: number, key: "", start, end: start + number.length };
  const symbol = matchAt(SYMBOL, text, start);
  if (symbol !== undefined) return { kind: "symbol", text: symbol, key: symbol, start, end: start + symbol.length };
  const word = matchAt(WORD, text, start);
  if (word !== undefined) return { kind: "word", text: word, key: word.toUpperCase(), start, end: start + word.length };
  throw syntaxError(text, start, `Unexpected character ${JSON.stringify(first)}`);
}

/** Quoted text whose opening mark is at `open`. After a prefix letter, nothing inside is an escape. */
function quoted(kind: Token["kind"], text: string, start: number, open: number): Token {
  const mark = text[open];
  const doubles = open === start;
  const backslashes = doubles && kind === "string";
  let content = "";
  let from = open + 1;
  for (let at = from; at < text.length; at++) {
    if (backslashes && text[at] === "\\") at++;
    else if (text[at] === mark) {
      const piece = text.slice(from, at);
      content += backslashes ? unescape(piece) : piece;
      if (!doubles || text[at + 1] !== mark) return { kind, text: content, key: "", start, end: at + 1 };
      from = ++at;
    }
  }
  throw syntaxError(text, start, `The quote ${mark} is never closed`);
}

function unescape(text: string): string {
  return text.replace(ESCAPE, (_, short?: string, long?: string, octal?: string, other: string = "") => {
    const hex = short ?? long;
    if (hex !== undefined) return String.fromCodePoint(parseInt(hex, 16));
    return octal === undefined ? (ESCAPED.get(other) ?? other) : String.fromCharCode(parseInt(octal, 8));
  });
}

/** A reading position among the tokens of one text. */
export class TokenCursor {
  private readonly tokens: readonly Token[];
  private position = 0;

  /** `noun` is what errors call the text. */
  constructor(
    readonly text: string,
    private readonly noun?: string,
  ) {
    this.tokens = tokenize(text);
  }

  /** A negative distance looks back. Past either end is the token "end". */
  peek(ahead = 0): Token {
    const at = this.position + ahead;
    return this.tokens[at >= 0 && at < this.tokens.length ? at : this.tokens.length - 1];
  }

  next(): Token {
    const token = this.peek();
    if (token.kind !== "end") this.position++;
    return token;
  }

  /** Steps over the next token if it is this keyword or symbol. */
  accept(key: string): boolean {
    if (this.peek().key !== key) return false;
    this.position++;
    return true;
  }

  expect(key: string): void {
    if (!this.accept(key)) throw this.expected(`"${key}"`);
  }

  expectEnd(): void {
    if (this.peek().kind !== "end") throw this.expected("an operator or the end");
  }

  name(): string {
    const { kind } = this.peek();
    if (kind !== "word" && kind !== "quotedName") throw this.expected("a name");
    return this.next().text;
  }

  /** The text from `start` to the end of the last token read. */
  textFrom(start: number): string {
    return this.text.slice(start, this.tokens[this.position - 1].end);
  }

  expected(what: string): ExpressionError {
    const { kind, start, end } = this.peek();
    const found = kind === "end" ? "nothing more" : this.text.slice(start, Math.min(end, start + 40));
    return this.error(`Expected ${what} but found ${found}`);
  }

  error(problem: string, code?: ErrorCode, token = this.peek()): ExpressionError {
    return syntaxError(this.text, token.start, problem, code, this.noun);
  }
}
