// Decides whether a file stores a column exactly as we would, so that its pages mean the same under our schema.

import { struct, type StructField } from "../../../log/schema/types.js";
import type { LeafColumn, LeafType, SchemaNode } from "../format/schema.js";
import { leafType } from "../reading/leaf-types.js";
import { usesLegacyCalendar } from "../reading/legacy-calendar.js";
import { type FileShape, type ProjectionContext, projectFile } from "../reading/projection.js";
import { Repetition } from "../format/constants.js";

/** A leaf of the file that holds the values of one of ours. */
export interface MatchedLeaf {
  readonly stored: LeafColumn;
  /** The names on the way to our leaf. The file's may differ: in case, by column mapping, or inside a list. */
  readonly path: readonly string[];
  /** Whether its pages hold definition levels. */
  readonly hasLevels: boolean;
}

const SHREDDED_VARIANT = /(^|\.)typed_value(\.|$)/;

/**
 * The file's leaves for `field`, which we store as `ours`. Undefined if reading would change anything: a type, a unit, a
 * calendar, the levels of nesting, or a field that the file lacks.
 */
export function matchLeaves(
  context: ProjectionContext,
  field: StructField,
  ours: SchemaNode,
): MatchedLeaf[] | undefined {
  const matched: MatchedLeaf[] = [];
  function match(shape: FileShape, node: SchemaNode, above: readonly string[], outerLevels: boolean): boolean {
    if (shape.repetition !== node.repetition || shape.children.length !== node.children.length) return false;
    const path = [...above, node.name];
    const hasLevels = outerLevels || node.repetition !== Repetition.required;
    const { leaf } = shape;
    if (!leaf || !node.leaf) return shape.children.every((child, i) => match(child, node.children[i], path, hasLevels));
    matched.push({ stored: leaf, path, hasLevels });
    // A leaf without a wanted type is read only for its levels.
    if (leaf.wanted === undefined || SHREDDED_VARIANT.test(leaf.path)) return false;
    return isSameType(leaf, node.leaf) && !usesLegacyCalendar(context.file, leaf);
  }
  const shape = projectFile(context, struct([field])).shape.children.at(0);
  return shape && match(shape, ours, [], false) ? matched : undefined;
}

function isSameType(a: LeafType, b: LeafType): boolean {
  const unitOf = ({ annotation }: LeafType): string => (annotation.kind === "timestamp" ? annotation.unit : "");
  return a.physical === b.physical && a.width === b.width && leafType(a) === leafType(b) && unitOf(a) === unitOf(b);
}
