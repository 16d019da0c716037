// Spark SQL's expression grammar, by precedence climbing.

import { DeltaError } from "../../../common/errors.js";
import { parseDataType } from "../../../log/schema/ddl.js";
import type { DataType } from "../../../log/schema/types.js";
import { isWellFormed } from "../../../log/values/text.js";
import { parseHex, readInterval, readNumberLiteral, startsInterval } from "./literals.js";
import { callSyntax, checkExpressionDepth, stringSyntax, type Syntax } from "./syntax.js";
import type { TokenCursor } from "./tokens.js";

const [OR, AND, NOT, PREDICATE, COMPARISON, BIT_OR, BIT_XOR, BIT_AND, SHIFT, SUM, PRODUCT, UNARY] = [
  1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12,
];
const LEVELS: readonly (readonly [number, string])[] = [
  [OR, "OR"],
  [AND, "AND"],
  [PREDICATE, "IS NOT ! IN BETWEEN LIKE ILIKE RLIKE REGEXP"],
  [COMPARISON, "= == != <> < <= > >= <=> !< !>"],
  [BIT_OR, "|"],
  [BIT_XOR, "^"],
  [BIT_AND, "&"],
  [SHIFT, "<< >> >>>"],
  [SUM, "+ - ||"],
  [PRODUCT, "* / % DIV"],
];
const PRECEDENCE = new Map(LEVELS.flatMap(([level, keys]) => keys.split(" ").map((key) => [key, level] as const)));
const SYNONYMS = new Map(Object.entries({ "==": "=", "<>": "!=", "!<": ">=", "!>": "<=", "||": "concat" }));
/** Delta allows these names in a table's rules, though only some builds of Spark know them. */
const ALIASES = new Map(Object.entries({ iff: "if", charindex: "locate" }));
const CHAINS = new Set(["AND", "OR", "concat"]);
const TEMPORAL = new Map<string, "date" | "timestamp" | "timestamp_ntz">([
  ["DATE", "date"],
  ["TIMESTAMP", "timestamp"],
  ["TIMESTAMP_LTZ", "timestamp"],
  ["TIMESTAMP_NTZ", "timestamp_ntz"],
]);
const NOT_NAMES = new Set(["AND", "OR", "WHEN", "THEN", "ELSE"]);
const TRIMS = new Map(Object.entries({ BOTH: "trim", LEADING: "ltrim", TRAILING: "rtrim" }));
/** Words that stand for a comma among a function's arguments. */
const SEPARATORS = new Map(
  Object.entries({ substring: ["FROM", "FOR"], substr: ["FROM", "FOR"], overlay: ["PLACING", "FROM", "FOR"] }),
);
const TAKES_UNIT = /^(?:timestampadd|timestampdiff|date_?add|date_?diff)$/;
const NULL: Syntax = { kind: "literal", type: "void", value: null };

export class Grammar {
  private depth = 0;

  constructor(protected readonly cursor: TokenCursor) {}

  /** An expression whose operators all bind at least as tightly as `level`. */
  expression(level = OR): Syntax {
    checkExpressionDepth(++this.depth);
    const syntax = this.operators(this.prefixed(), level);
    this.depth--;
    return syntax;
  }

  /** An expression with no comparison or logic outside its parentheses. */
  value(): Syntax {
    return this.expression(BIT_OR);
  }

  private operators(first: Syntax, level: number): Syntax {
    for (let left = first; ;) {
      const { key } = this.cursor.peek();
      const precedence = PRECEDENCE.get(key) ?? 0;
      if (precedence < level) return left;
      if (precedence === PREDICATE) {
        left = this.predicate(left);
        continue;
      }
      this.cursor.next();
      const name = SYNONYMS.get(key) ?? key;
      const right = this.expression(precedence + 1);
      if (CHAINS.has(name) && left.kind === "call" && left.name === name) left.operands.push(right);
      else left = callSyntax(name, [left, right]);
    }
  }

  private prefixed(): Syntax {
    const { cursor } = this;
    if (cursor.accept("NOT") || cursor.accept("!")) return callSyntax("NOT", [this.expression(NOT)]);
    if (cursor.peek().key === "-" && cursor.peek(1).kind === "number") return this.suffixes(readNumberLiteral(cursor));
    if (cursor.accept("-")) return callSyntax("negative", [this.expression(UNARY)]);
    if (cursor.accept("+")) return callSyntax("positive", [this.expression(UNARY)]);
    if (cursor.accept("~")) return callSyntax("~", [this.expression(UNARY)]);
    return this.suffixes(this.primary());
  }

  private predicate(operand: Syntax): Syntax {
    const is = this.cursor.accept("IS");
    const negated = this.cursor.accept("NOT") || this.cursor.accept("!");
    const test = is ? this.afterIs(operand) : this.test(operand, negated);
    return negated ? callSyntax("NOT", [test]) : test;
  }

  private afterIs(operand: Syntax): Syntax {
    const { cursor } = this;
    if (cursor.accept("NULL")) return callSyntax("isnull", [operand]);
    for (const truth of ["TRUE", "FALSE", "UNKNOWN"]) {
      if (cursor.accept(truth)) return callSyntax(`IS ${truth}`, [operand]);
    }
    if (!cursor.accept("DISTINCT")) throw cursor.expected("NULL, TRUE, FALSE, UNKNOWN or DISTINCT FROM");
    cursor.expect("FROM");
    return callSyntax("NOT", [callSyntax("<=>", [operand, this.expression(COMPARISON)])]);
  }

  private test(operand: Syntax, negated: boolean): Syntax {
    const { cursor } = this;
    if (cursor.accept("IN")) return callSyntax("IN", [operand, ...this.list()]);
    if (cursor.accept("BETWEEN")) {
      const low = this.expression(COMPARISON);
      cursor.expect("AND");
      return callSyntax("BETWEEN", [operand, low, this.expression(COMPARISON)]);
    }
    if (cursor.accept("RLIKE") || cursor.accept("REGEXP")) {
      return callSyntax("rlike", [operand, this.expression(COMPARISON)]);
    }
    const name = cursor.accept("LIKE") ? "like" : cursor.accept("ILIKE") ? "ilike" : undefined;
    if (name === undefined) throw cursor.expected("IN, BETWEEN, LIKE, ILIKE or RLIKE");
    const { key } = cursor.peek();
    if (["ANY", "SOME", "ALL"].includes(key) && cursor.peek(1).key === "(") {
      cursor.next();
      const tests = this.list().map((pattern) => callSyntax(name, [operand, pattern]));
      if (tests.length === 0) throw cursor.error(`${key} needs at least one pattern`);
      // NOT applies to each pattern, and the caller puts it around the whole.
      return tests.length === 1 ? tests[0] : callSyntax((key === "ALL") === negated ? "OR" : "AND", tests);
    }
    return callSyntax(name, [
      operand,
      this.expression(COMPARISON),
      ...(cursor.accept("ESCAPE") ? [this.primary()] : []),
    ]);
  }

  protected list(): Syntax[] {
    this.cursor.expect("(");
    this.refuseSubquery();
    const items: Syntax[] = [];
    if (this.cursor.accept(")")) return items;
    do items.push(this.expression());
    while (this.cursor.accept(","));
    this.cursor.expect(")");
    return items;
  }

  private refuseSubquery(): void {
    const { key } = this.cursor.peek();
    const next = this.cursor.peek(1);
    if ((key === "SELECT" || key === "WITH") && next.key !== ")" && next.key !== "," && next.key !== "=") {
      const problem = "Subqueries are not supported (run it first and bind its values with the sql tag): one starts";
      throw this.cursor.error(problem, "DELTA_UNSUPPORTED_SUBQUERY");
    }
  }

  private suffixes(primary: Syntax): Syntax {
    const { cursor } = this;
    for (let operand = primary; ;) {
      if (cursor.accept(".")) operand = callSyntax("[]", [operand, stringSyntax(cursor.name())]);
      else if (cursor.accept("::")) operand = { kind: "cast", operand, type: this.dataType(), orNull: false };
      else if (cursor.accept("[")) {
        operand = callSyntax("[]", [operand, this.expression()]);
        cursor.expect("]");
      } else if (cursor.accept(":")) operand = callSyntax("variant_get", [operand, stringSyntax(this.variantPath())]);
      else if (["COLLATE", "OVER"].includes(cursor.peek().key) && cursor.peek(1).kind !== "end") {
        throw cursor.error(`${cursor.peek().key} is not supported`, "UNSUPPORTED_EXPRESSION");
      } else return operand;
    }
  }

  /** What follows the colon in `v:items[0].name`, as a path for variant_get. */
  private variantPath(): string {
    const { cursor } = this;
    const field = (name: string): string => (name.includes("'") ? `["${name}"]` : `['${name}']`);
    let path = cursor.peek().key === "[" ? "$" : `$${field(cursor.name())}`;
    for (;;) {
      if (cursor.accept(".")) path += field(cursor.name());
      else if (cursor.accept("[")) {
        const { kind, text } = cursor.peek();
        if (kind !== "string" && kind !== "number") throw cursor.expected("a position or a quoted name");
        cursor.next();
        cursor.expect("]");
        path += kind === "string" ? field(text) : `[${text}]`;
      } else return path;
    }
  }

  protected primary(): Syntax {
    const { cursor } = this;
    const token = cursor.peek();
    if (token.kind === "number") return readNumberLiteral(cursor);
    if (token.kind === "string") {
      let text = "";
      while (cursor.peek().kind === "string") text += cursor.next().text;
      if (!isWellFormed(text)) throw cursor.error("The string holds half a surrogate pair", undefined, token);
      return stringSyntax(text);
    }
    if (token.kind === "binary") {
      const value = parseHex(cursor.next().text);
      if (value === undefined) throw cursor.error("Expected hex digits", "INVALID_TYPED_LITERAL", token);
      return { kind: "literal", type: "binary", value };
    }
    if (token.key === "(") return this.parenthesized();
    if (token.kind === "symbol" || token.kind === "end" || NOT_NAMES.has(token.key)) throw cursor.expected("a value");
    return this.keyword() ?? this.nameOrCall();
  }

  /** A run of opening parentheses is read in a loop: programs that build ((a OR b) OR c) OR d make very long ones. */
  private parenthesized(): Syntax {
    let open = 0;
    while (!this.startsOwnOperand() && this.cursor.accept("(")) open++;
    this.refuseSubquery();
    for (let inner = this.expression(); ; inner = this.operators(this.suffixes(inner), OR)) {
      const items = [inner];
      while (this.cursor.accept(",")) items.push(this.expression());
      this.cursor.expect(")");
      if (items.length > 1) inner = callSyntax("struct", items);
      if (--open === 0) return inner;
    }
  }

  /** Whether the parenthesis ahead opens something that a subclass reads, such as a subquery. */
  protected startsOwnOperand(): boolean {
    return false;
  }

  private keyword(): Syntax | undefined {
    const { cursor } = this;
    const { key } = cursor.peek();
    if (cursor.accept("NULL")) return NULL;
    if (cursor.accept("TRUE") || cursor.accept("FALSE"))
      return { kind: "literal", type: "boolean", value: key === "TRUE" };
    if (cursor.accept("CASE")) return this.caseWhen();
    if (key === "INTERVAL" && startsInterval(cursor)) return readInterval(cursor);
    const type = TEMPORAL.get(key);
    if (type === undefined || cursor.peek(1).kind !== "string") return undefined;
    cursor.next();
    return { kind: "temporal", type, text: cursor.next().text };
  }

  private caseWhen(): Syntax {
    const { cursor } = this;
    const subject = cursor.peek().key === "WHEN" ? undefined : this.expression();
    const operands = subject === undefined ? [] : [subject];
    cursor.expect("WHEN");
    do {
      operands.push(this.expression());
      cursor.expect("THEN");
      operands.push(this.expression());
    } while (cursor.accept("WHEN"));
    operands.push(cursor.accept("ELSE") ? this.expression() : NULL);
    cursor.expect("END");
    return callSyntax(subject === undefined ? "CASE WHEN" : "CASE", operands);
  }

  private nameOrCall(): Syntax {
    const { cursor } = this;
    const parts = [cursor.name()];
    if (cursor.accept("(")) {
      this.refuseSubquery();
      const call = this.call(ALIASES.get(parts[0].toLowerCase()) ?? parts[0].toLowerCase());
      cursor.expect(")");
      return call;
    }
    while (cursor.accept(".")) parts.push(cursor.name());
    return { kind: "name", parts };
  }

  /** What stands between a function's parentheses. */
  private call(name: string): Syntax {
    const { cursor } = this;
    if (cursor.peek().key === ")") return callSyntax(name, []);
    if (name === "cast" || name === "try_cast") {
      const operand = this.expression();
      cursor.expect("AS");
      return { kind: "cast", operand, type: this.dataType(), orNull: name === "try_cast" };
    }
    if (name === "extract") {
      const part = stringSyntax(cursor.peek().kind === "string" ? cursor.next().text : cursor.name());
      cursor.expect("FROM");
      return callSyntax("date_part", [part, this.expression()]);
    }
    if (name === "trim") return this.trim();
    const operands = [this.argument(name, name === "position" ? COMPARISON : OR)];
    const separators = name === "position" ? ["IN"] : (SEPARATORS.get(name) ?? []);
    while (cursor.accept(",") || cursor.accept(separators.at(operands.length - 1) ?? ",")) {
      operands.push(this.argument(name, OR));
    }
    const [unit] = operands;
    if (TAKES_UNIT.test(name) && operands.length === 3 && unit.kind === "name") {
      const unitName = stringSyntax(unit.parts.join("."));
      return callSyntax(name.endsWith("add") ? "timestampadd" : "timestampdiff", [unitName, ...operands.slice(1)]);
    }
    return callSyntax(name, operands);
  }

  private argument(functionName: string, level: number): Syntax {
    const { cursor } = this;
    if (cursor.peek().key === "*") throw cursor.error(`${functionName}(*) is not supported`, "UNSUPPORTED_EXPRESSION");
    if (cursor.peek(1).key === "=" && cursor.peek(2).key === ">") {
      throw cursor.error(`Named arguments of ${functionName} are not supported`, "UNSUPPORTED_EXPRESSION");
    }
    const argument = this.expression(level);
    if (cursor.peek().key === "->") return this.lambda(argument);
    if (functionName !== "struct" || !cursor.accept("AS")) return argument;
    return callSyntax("AS", [argument, stringSyntax(cursor.name())]);
  }

  /** Its head, `x` or `(x, y)`, has been read as a name or a struct. */
  private lambda(head: Syntax): Syntax {
    const names = (head.kind === "call" && head.name === "struct" ? head.operands : [head]).map((variable) => {
      if (variable.kind === "name" && variable.parts.length === 1) return stringSyntax(variable.parts[0]);
      throw this.cursor.error("Expected the names of a lambda's variables before the arrow");
    });
    this.cursor.next();
    return callSyntax("->", [this.expression(), ...names]);
  }

  /** trim([BOTH | LEADING | TRAILING] [characters] FROM text), trim(characters, text) or trim(text). */
  private trim(): Syntax {
    const { cursor } = this;
    const side = cursor.peek(1).key === ")" ? undefined : TRIMS.get(cursor.peek().key);
    if (side !== undefined) cursor.next();
    const operands = cursor.peek().key === "FROM" ? [] : [this.expression()];
    if (cursor.accept("FROM") || cursor.accept(",")) operands.push(this.expression());
    return callSyntax(side ?? "trim", operands);
  }

  /** Finds where the type ends, and leaves reading it to the DDL parser. */
  dataType(): DataType {
    const { cursor } = this;
    const first = cursor.peek();
    if (first.kind !== "word") throw cursor.expected("a type");
    if (first.key === "INTERVAL") throw cursor.error("A cast to INTERVAL is not supported", "UNSUPPORTED_DATATYPE");
    cursor.next();
    const [open, close] = ["ARRAY", "MAP", "STRUCT"].includes(first.key) ? "<>" : "()";
    if (cursor.peek().key.startsWith(open)) {
      let depth = 0;
      do {
        if (cursor.peek().kind === "end") throw cursor.expected(`"${close}"`);
        for (const mark of cursor.next().key) depth += mark === open ? 1 : mark === close ? -1 : 0;
      } while (depth > 0);
    }
    try {
      return parseDataType(cursor.textFrom(first.start));
    } catch (error) {
      if (!(error instanceof DeltaError)) throw error;
      throw cursor.error(`${error.message} The type is`, "UNSUPPORTED_DATATYPE", first);
    }
  }
}
