// Compiles the examples of the doc comments against the package's declarations, so `npm run build` comes first.
// test/doc-comments.test.js runs them.
import { join } from "node:path";
import ts from "typescript";
import { findExamples, programOf } from "./api/examples.js";
import { root, writeIfChanged } from "./build/files.js";

const PREAMBLE = `
type Given = { table: DeltaTable; warehouse: Warehouse; rows: { id: number; day: string; price: number }[] };
declare function example(place: string, body: (given: Given) => Promise<void>): Promise<void>;`;

const file = join(root, ".cache/api/examples.ts");
const text = programOf(findExamples(), PREAMBLE);
writeIfChanged(file, text);

const program = ts.createProgram([file], {
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ESNext,
  types: ["node"],
  strict: true,
  skipLibCheck: true,
  noEmit: true,
});
for (const { start, messageText } of ts.getPreEmitDiagnostics(program)) {
  const place = [...text.slice(0, start).matchAll(/^await example\("(.*?)"/gm)].at(-1)?.[1] ?? file;
  console.error(`${place}: the example does not compile: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`);
  process.exitCode = 1;
}
