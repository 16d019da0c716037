// A report as text, JSON or JUnit XML.

import { checkOptions, oneOf } from "../options.js";
import type { CaseResult, ConformanceReport } from "./run.js";

/** Lines for a person, the report itself as JSON, or JUnit XML for a CI server. */
export type ReportFormat = "text" | "json" | "junit";

/**
 * A report as the content of a file, with a closing line break. The default format is "text".
 * @example
 * const xml = formatReport(await runConformance({ path: "./cases" }), "junit");
 * console.log(xml.split("\n")[1]); // => <testsuites>
 */
export function formatReport(report: ConformanceReport, format: ReportFormat = "text"): string {
  checkOptions("formatReport", { format }, { format: oneOf("text", "json", "junit") });
  if (format === "json") return `${JSON.stringify(report, null, 2)}\n`;
  const lines = format === "junit" ? junitLines(report) : [...report.results.map(resultText), summaryText(report)];
  return `${lines.join("\n")}\n`;
}

export function resultText({ name, status, detail }: CaseResult): string {
  const label = status === "failed" ? "FAILED" : status;
  return [`${label.padEnd(12)}${name}`, ...(detail?.split("\n") ?? [])].join(`\n${" ".repeat(14)}`);
}

export function summaryText({ engine, counts }: ConformanceReport): string {
  const { passed, differs, unsupported, failed } = counts;
  const totals = `${passed} passed, ${differs} differ on purpose, ${unsupported} unsupported, ${failed} failed`;
  return `\n${engine.name} ${engine.version}: ${totals}`;
}

function junitLines({ engine, counts, results }: ConformanceReport): string[] {
  const totals = `tests="${results.length}" failures="${counts.failed}" errors="0" skipped="${counts.unsupported}"`;
  const cases = results.map(({ name, status, detail = "", seconds }) => {
    const body = {
      passed: "",
      differs: `<system-out>${xml(detail)}</system-out>`,
      unsupported: `<skipped message="${xml(detail)}"/>`,
      failed: `<failure message="${xml(detail.split("\n")[0])}">${xml(detail)}</failure>`,
    }[status];
    return `    <testcase classname="${xml(engine.name)}" name="${xml(name)}" time="${seconds}">${body}</testcase>`;
  });
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    "<testsuites>",
    `  <testsuite name="${xml(`${engine.name} ${engine.version}`)}" ${totals}>`,
    ...cases,
    "  </testsuite>",
    "</testsuites>",
  ];
}

/** XML 1.0 has no way to hold most control characters or a lone surrogate, so those are replaced. */
function xml(text: string): string {
  return text
    .replace(/(?![\t\n\r])[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "\ufffd")
    .replace(/[<>&"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}
