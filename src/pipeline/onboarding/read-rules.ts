// A layer's rules file, and its quarantine table.

import { ACTIONS, type Layer, type LoadStep, type Rule } from "../spec.js";
import { clause, type SpecObject } from "./fields.js";
import { readTarget } from "./read-tables.js";

export async function readChecks(fields: SpecObject, layer: Layer): Promise<Pick<LoadStep, "rules" | "quarantine">> {
  const file = (await fields.objectsIn(`${layer}_data_quality_expectations_json_{env}`, "object"))?.[0];
  const rules = file ? ACTIONS.flatMap((action) => rulesOf(file, action)) : [];
  const rule = rules.find(({ action }) => action === "expect_or_quarantine");
  fields.signs.quarantineRule ??= rule?.origin;
  file?.finishStrictly();
  const named = fields.givenNames.filter((name) => name.startsWith(`${layer}_`) && name.includes("_quarantine"));
  if (!fields.isDltMeta)
    return { rules, quarantine: rule || named.length > 0 ? readTarget(fields, layer, true) : undefined };

  // DLT-META makes a quarantine table only for a rule, and only if the flow names the table and its database.
  const needed = [`${layer}_quarantine_table`, `${layer}_database_quarantine_{env}`];
  const missing = needed.find((name) => fields.value(name) === undefined);
  if (rule && missing === undefined) return { rules, quarantine: readTarget(fields, layer, true) };
  if (rule && missing) fields.warn(missing, "is not given, so no rows are quarantined.");
  for (const name of named) fields.value(name);
  return { rules: rules.filter(({ action }) => action !== "expect_or_quarantine") };
}

function rulesOf(file: SpecObject, action: Rule["action"]): Rule[] {
  const [own, all] = [action, action.replace("expect", "expect_all")];
  const names = (action === "expect_or_quarantine" ? [own] : [own, all]).filter(
    (name) => file.value(name) !== undefined,
  );
  // In DLT-META, the shorter name's rules take the place of the other's.
  const isReplaced = file.isDltMeta && names.length > 1;
  if (isReplaced) file.warn(all, `has no effect beside ${own}.`);
  return (isReplaced ? [own] : names).flatMap((groupName) => {
    const group = file.child(groupName);
    return group.names.map((name) => ({ name, action, ...clause(group.required(name), group.origin(name)) }));
  });
}
