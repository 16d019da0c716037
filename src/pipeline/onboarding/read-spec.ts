// From an onboarding file to steps. Whatever can be checked without data is checked here, before anything is written.

import { basename, dirname, resolve } from "node:path";
import { DeltaError, UsageError } from "../../../common/errors.js";
import { suggest } from "../../../common/suggest.js";
import { emitWarning } from "../../../common/warnings.js";
import type { NameDefaults } from "../../catalog/catalog.js";
import { type PipelineDialect, type PipelineStep, plainName, refersTo, type TableName, targetsOf } from "../spec.js";
import { dialectRequired } from "./dialect.js";
import { invalidSpec, objectsOf, readSpecFile, type SpecObject } from "./fields.js";
import { type Identity, readFlow } from "./read-flow.js";

export interface SpecRequest {
  readonly env: string;
  /** Those of the warehouse. */
  readonly defaults: NameDefaults;
  readonly dialect?: PipelineDialect;
  readonly group?: string;
  readonly flows?: readonly string[];
}

export interface Spec {
  /** The steps to run, in order. */
  readonly chosen: readonly PipelineStep[];
  /** Those and the steps of the other flows, as far as they could be read. */
  readonly steps: readonly PipelineStep[];
}

interface Flow {
  readonly fields: SpecObject;
  readonly identity: Identity;
  readonly steps: readonly PipelineStep[];
  readonly fault?: DeltaError;
}

export async function readSpec(path: string, request: SpecRequest): Promise<Spec> {
  const file = basename(path);
  const context = {
    env: request.env,
    defaults: request.defaults,
    folder: dirname(resolve(path)),
    isDltMeta: request.dialect === "dlt-meta",
  };
  const all: Flow[] = [];
  for (const fields of await objectsOf(await readSpecFile(path, file), file, "array", context))
    all.push(await flowOf(fields));
  const flows = choose(all, request);

  const rule = flows.find(({ fields }) => fields.signs.quarantineRule)?.fields.signs.quarantineRule;
  const newer = all.find(({ fields }) => fields.signs.newerField)?.fields.signs.newerField;
  if (request.dialect === undefined && rule && newer) throw dialectRequired(rule, newer);
  for (const flow of flows) {
    if (flow.fault) throw flow.fault;
    checkDistinct(flow, all, flows);
  }
  const chosen = inOrder(
    flows.flatMap(({ steps }) => steps),
    file,
    request.defaults,
  );
  for (const warning of new Set(flows.flatMap(({ fields }) => fields.warnings)))
    emitWarning("PIPELINE_SETTING_IGNORED", warning);
  return { chosen, steps: all.flatMap(({ steps }) => steps) };
}

/** A fault is kept for later, since it matters only if the flow is to run. */
async function flowOf(fields: SpecObject): Promise<Flow> {
  const identity = { flow: fields.scalar("data_flow_id") ?? "", group: fields.scalar("data_flow_group") };
  try {
    if (identity.flow === "") fields.fail("data_flow_id", "is required.");
    return { fields, identity, steps: await readFlow(fields, identity) };
  } catch (error) {
    if (!(error instanceof DeltaError)) throw error;
    return { fields, identity, steps: [], fault: error };
  }
}

function choose(all: readonly Flow[], { group, flows }: SpecRequest): Flow[] {
  const inGroup = all.filter(({ identity }) => group === undefined || identity.group === group);
  if (group !== undefined && inGroup.length === 0) {
    const groups = [...new Set(all.flatMap(({ identity }) => identity.group ?? []))];
    throw new UsageError("INVALID_OPTION", `No flow has the data_flow_group "${group}". ${suggest(group, groups)}`);
  }
  const ids = inGroup.map(({ identity }) => identity.flow);
  const unknown = flows?.find((id) => !ids.includes(id));
  if (unknown === undefined) return inGroup.filter(({ identity }) => flows?.includes(identity.flow) ?? true);
  const among = group === undefined ? "" : ` of group ${group}`;
  throw new UsageError("INVALID_OPTION", `No flow${among} has the data_flow_id "${unknown}". ${suggest(unknown, ids)}`);
}

/** Two flows that fill one table would share its ledger, whether or not both are run. The later of two is blamed. */
function checkDistinct(flow: Flow, all: readonly Flow[], chosen: readonly Flow[]): void {
  const { fields, identity } = flow;
  const others = all.filter((other, i) => i < all.indexOf(flow) || !chosen.includes(other));
  if (others.some((other) => other.identity.flow === identity.flow))
    fields.fail("data_flow_id", "is used by two flows.");
  const placesOf = (step: PipelineStep): string[] =>
    targetsOf(step).flatMap(({ name, path }) => (path === undefined ? [name] : [name, `at ${path}`]));
  const places = new Set(others.flatMap(({ steps }) => steps).flatMap(placesOf));
  for (const step of flow.steps) {
    for (const place of placesOf(step)) {
      if (places.has(place)) fields.fail(`${step.layer}_table`, `the table ${place} is filled twice.`);
      places.add(place);
    }
  }
}

function sourcesOf(step: PipelineStep, defaults: NameDefaults): TableName[] {
  if (step.layer === "gold") return step.reads.map((name) => ({ name: plainName(name, defaults) }));
  return [step, ...(step.appends ?? [])].flatMap(({ source }) => (source.kind === "table" ? source.table : []));
}

/** The steps, each after those whose tables it reads. */
function inOrder(steps: readonly PipelineStep[], file: string, defaults: NameDefaults): PipelineStep[] {
  const ordered = new Set<PipelineStep>();
  const visit = (step: PipelineStep, waiting: readonly PipelineStep[]): void => {
    if (ordered.has(step)) return;
    if (waiting.includes(step)) {
      throw invalidSpec(`${file}, flow ${step.flow}, ${step.layer}_table`, `${step.target.name} is made from itself.`);
    }
    const reads = sourcesOf(step, defaults);
    for (const other of steps) {
      const isRead = targetsOf(other).some((target) => reads.some((source) => refersTo(source, target)));
      if (isRead) visit(other, [...waiting, step]);
    }
    ordered.add(step);
  };
  for (const step of steps) visit(step, []);
  return [...ordered];
}
