// Random CSV and JSON, whose values lie on both sides of every limit of the text kernels.

const ODD = [
  ...[
    "",
    " ",
    "NA",
    "na",
    "N/A",
    "n/a",
    "#N/A",
    "null",
    "NULL",
    "nul",
    "\\N",
    "NaN",
    "-Infinity",
    "-",
    "+1",
    "1.",
    ".5",
  ],
  ...[
    "007",
    "-0",
    "-0.0",
    "00.5",
    "1e5",
    "1E+5",
    "1e-0",
    "1e-",
    "1,234",
    "1.234",
    "1.234,5",
    "1.2.3",
    "3.10",
    "3.9",
    " 12",
  ],
  ...["9223372036854775807", "9223372036854775808", "-9223372036854775808", "18446744073709551617", "16777217"],
  ...["9007199254740993", "0.0000000000000000", "1.0000000000000000", "4503599627370497.5", "12:", "1/2", "1\u00b2"],
  ...[
    "yes",
    "T",
    "truer",
    "1/2/2026",
    "13/2/2026",
    "2026-02-29",
    "2026-13-01",
    "2026-00-10",
    "2026-01-00",
    "0000-01-01",
  ],
  ...[
    "2026-01-02T",
    "2026-01-02T24:00:00",
    "2026-01-02 03:04:60",
    "2026-01-02T03:04:05.",
    "2026-01-02T03:04:05.1234567",
  ],
  ...["2026-01-02T03:04:05+19:00", "2026-01-02T03:04:05+01:60", "2026-01-02T03:04:05z", "2026-01-02Z", "2026/01-02"],
  ...["2/13/2026", "31/4/2026", "29.02.2100", "1/2/26", "1/2/20261", "1/2-2026", "0/1/2026", "1/1/0000", "2026/01/2"],
  ...["1/1/2026 0:00 AM", "1/1/2026 13:00 PM", "1/1/2026 1:00 XM", "1/1/2026 1:0", "1/1/2026 ", "2026/01/0x"],
  ...["Total", "Grand total", "Summe", "# note", "'=1+1", "'Tis", "''+1", "'", "[1, 2]", '{"a": 1}', "c0", "c1"],
];
const LETTERS = [..."abcdefgh  ,;|\t\"'\\/#\n\r\0\u001f\u007féß€中\u{1f600}"];

/** Functions that each give the text of a value of one kind. */
export function valueMakers({ below, pick }) {
  const digits = (count) => Array.from({ length: count }, () => below(10)).join("");
  const whole = (most) => pick(["", "", "-"]) + String(BigInt(digits(1 + below(most))));
  const two = (limit, first = 0) => String(first + below(limit)).padStart(2, "0");
  const year = () => pick([() => 1990 + below(50), () => 100 * (1 + below(99)), () => 1 + below(9999)])();
  const day = () => (below(9) ? `${two(12, 1)}-${two(28, 1)}` : `${pick(["01", "03", "08", "12"])}-${two(3, 29)}`);
  const date = () => (below(20) ? `${String(year()).padStart(4, "0")}-${day()}` : `${pick([2024, 2000, 1604])}-02-29`);
  const seconds = () => pick(["", `:${two(60)}`, `:${two(60)}.${digits(1 + below(6))}`]);
  const time = () => `${date()}${pick(["T", " "])}${two(24)}:${two(60)}${seconds()}`;
  const part = (limit) => pick([String, (n) => String(n).padStart(2, "0")])(1 + below(limit));
  const clock = () =>
    pick(["", ` ${part(23)}:${two(60)}${seconds()}`, ` ${part(12)}:${two(60)}${seconds()} ${pick(["AM", "pm"])}`]);
  const [separator, isDayFirst, hasClock] = [pick([..."//.-"]), below(2), below(2)];
  const local = () =>
    [...(isDayFirst ? [part(28), part(12)] : [part(12), part(28)]), 1000 + below(9000)].join(separator);
  const double = () => Number(`${whole(17)}e${below(24) - 24}`);
  return {
    small: () => whole(2),
    integer: () => whole(9),
    long: () => whole(pick([15, 18, 19])),
    price: () => `${whole(6)}.${digits(2)}`,
    comma: () => `${whole(4)},${digits(1 + below(pick([3, 3, 15])))}`,
    fraction: () => `${whole(9)}.${digits(1 + below(pick([3, 9, 12])))}`,
    double: () => String(double()),
    printed: () => double().toPrecision(17),
    exponent: () => `${whole(1)}${pick(["", `.${digits(1 + below(16))}`])}${pick(["e-", "E-0", "e-1"])}${below(10)}`,
    date,
    time,
    local: () => local() + (hasClock ? clock() : ""),
    slashed: () => date().replaceAll("-", "/") + (hasClock ? clock() : ""),
    code: () => digits(pick([2, 5, 8, 16])),
    zoned: () => time() + pick(["Z", `+${two(15)}`, `-${two(15)}${two(60)}`, `+${two(15)}:${two(60)}`]),
    boolean: () => pick(["true", "false", "TRUE", "False"]),
    text: () => Array.from({ length: below(pick([4, 40])) }, () => pick(LETTERS)).join(""),
    odd: () => pick(ODD),
  };
}

/** Types that mostly hold the values of each kind. */
const TYPES = {
  small: ["BYTE", "SHORT", "FLOAT", "DECIMAL(2,0)"],
  integer: ["INT", "LONG", "DOUBLE", "DECIMAL(38,20)"],
  long: ["LONG", "DECIMAL(19,0)", "DECIMAL(38,18)"],
  price: ["DECIMAL(8,2)", "DECIMAL(20,4)", "FLOAT"],
  comma: ["DOUBLE", "DECIMAL(25,15)"],
  fraction: ["DOUBLE", "FLOAT", "DECIMAL(30,12)"],
  double: ["DOUBLE", "FLOAT"],
  printed: ["DOUBLE"],
  exponent: ["DOUBLE", "DECIMAL(38,36)"],
  date: ["DATE", "TIMESTAMP", "TIMESTAMP_NTZ"],
  time: ["TIMESTAMP", "TIMESTAMP_NTZ"],
  local: ["DATE", "TIMESTAMP", "TIMESTAMP_NTZ"],
  slashed: ["DATE", "TIMESTAMP"],
  code: ["LONG", "DOUBLE"],
  zoned: ["TIMESTAMP"],
  boolean: ["BOOLEAN"],
  text: ["STRING"],
  odd: ["STRING"],
};

/** Each has a name, a type that may be given for it, and a maker of values, which gives null for a missing one. */
function randomColumns(random) {
  const { below, pick } = random;
  const makers = valueMakers(random);
  const kinds = Object.keys(makers);
  return Array.from({ length: 1 + below(5) }, (_, i) => {
    const [kind, other] = [pick(kinds), pick([...kinds, ...kinds.map(() => "odd")])];
    const [strays, nulls] = [pick([0, 0, 2, 30]), pick([0, 10])];
    const missing = pick([[null], [null, "NA", "null"]]);
    const make = () => (below(100) < nulls ? pick(missing) : makers[below(100) < strays ? other : kind]());
    return { name: `c${i}`, type: pick(TYPES[below(10) ? kind : pick(kinds)]), make };
  });
}

function randomOptions({ below, pick }, columns) {
  const given = below(2) ? [] : columns.filter(() => below(4));
  return {
    schema: given.length > 0 ? given.map(({ name, type }) => `${name} ${type}`).join(", ") : undefined,
    decimal: pick([undefined, undefined, undefined, "point", "comma"]),
    dateOrder: pick([undefined, undefined, undefined, undefined, "dmy", "mdy", "ymd"]),
    timeZone: pick([undefined, undefined, "Asia/Tokyo"]),
    raw: pick([undefined, undefined, true]),
  };
}

/** Now and then changes, drops or adds one character. */
function damaged({ below, pick }, text) {
  if (below(5)) return text;
  const characters = [...text];
  characters.splice(below(characters.length), below(2), pick(["", ...'",\n\\{}[]:0e.-u ']));
  return characters.join("");
}

export function randomCsv(random, rows) {
  const { below, pick } = random;
  const columns = randomColumns(random);
  const delimiter = pick([",", ",", ";", "\t", "|"]);
  const escape = pick([undefined, undefined, undefined, "quote", "backslash", "none"]);
  const [lineEnd, padding, quotes] = [pick(["\n", "\n", "\r\n", "\r"]), below(8) ? "" : " ", pick([0, 0, 20, 100])];
  const field = (text) => {
    if (escape === "none") return (text ?? "").replace(/[\r\n]/g, "").replaceAll(delimiter, "");
    if (below(100) >= quotes && !/^"|[\r\n]/.test(text) && !text?.includes(delimiter)) return text ?? "";
    return `"${(text ?? "").replace(escape === "backslash" ? /["\\]/g : /"/g, escape === "backslash" ? "\\$&" : '""')}"`;
  };
  const line = (texts) => texts.map(field).join(delimiter + padding);
  const names = columns.map(({ name }) => name);
  const body = Array.from({ length: rows }, () =>
    below(150) ? line(columns.map(({ make }) => make())) : pick(["", line(names), line(names.map(() => "# a note"))]),
  );
  const options = {
    ...randomOptions(random, columns),
    ...{ escape, delimiter: pick([undefined, delimiter]), comment: pick([undefined, "#"]) },
    nullValues: pick([undefined, undefined, ["NA", "-"], ["a word that is more than sixteen bytes", "12"]]),
  };
  return { text: damaged(random, [line(names), ...body].join(lineEnd) + pick(["", lineEnd])), options };
}

export function randomJson(random, rows) {
  const { below, pick } = random;
  const columns = randomColumns(random);
  const [isSpaced, isAscii, omitted, isShuffled] = [!below(4), !below(3), pick([0, 20]), !below(3)];
  const space = () => (isSpaced ? pick(["", " ", "\r\n\t "]) : "");
  const unit = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const string = (text) => (isAscii ? JSON.stringify(text).replace(/[^ -~]/g, unit) : JSON.stringify(text));
  const joined = (open, items, close) => open + space() + items.join(`${space()},${space()}`) + space() + close;
  const isBare = (text) => /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?|true|false|NaN)$/.test(text);
  const members = columns.map(({ name, make }) => {
    const isQuoted = !below(5);
    const scalar = (text = make()) => (text === null || (isBare(text) && !isQuoted) ? `${text}` : string(text));
    const list = () =>
      joined(
        "[",
        Array.from({ length: below(3) }, () => scalar()),
        "]",
      );
    const value = pick([
      scalar,
      scalar,
      scalar,
      scalar,
      list,
      () =>
        object([
          { name, value: list },
          { name: "é", value: scalar },
        ]),
    ]);
    return { name: below(4) ? name : `a key of more than sixteen bytes ${name}`, value };
  });
  function object(all) {
    const present = all.filter(() => below(100) >= omitted);
    if (isShuffled && present.length > 0) present.push(...present.splice(below(present.length), 1));
    if (present.length > 0 && !below(1000)) present.push(present[0]);
    const key = (name) =>
      below(500) ? string(name) : pick([string(name.toUpperCase()), `"${name.replace(/./g, unit)}"`]);
    const value = (member) =>
      below(2000) ? member.value() : pick(['"\\ud83d"', '"\\ude00\\ud83d"', '"\\/\\b\\f"', "{}"]);
    return joined(
      "{",
      present.map((member) => `${key(member.name)}${space()}:${space()}${value(member)}`),
      "}",
    );
  }
  const objects = Array.from({ length: rows }, () => object(members));
  const text = below(3) ? objects.join(pick(["\n", "\r\n", ""])) : joined("[", objects, "]");
  return { text: damaged(random, text), options: { ...randomOptions(random, columns), format: "json" } };
}
