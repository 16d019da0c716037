// Everything seen under one column or key, at every depth. This is the first pass over the files.

import { DataError } from "../../../common/errors.js";
import { isNumeric, isTemporal } from "../../../log/schema/type-families.js";
import { type DataType, isStruct } from "../../../log/schema/types.js";
import { containerItems, cellsByKey } from "../json/records.js";
import { cleanName, fieldFinder, nameKey } from "../names.js";
import { ARRAY, type Cells, type NamedCells, OBJECT, SCALAR_KINDS } from "../text/cells.js";
import { namesVersions } from "../values/numbers.js";
import type { ConventionFlags } from "../values/scalars.js";
import { ScalarEvidence } from "./scalar-evidence.js";

const MAX_COLUMNS = 20_000;
/** An object with more keys than this is data keyed by id, not a struct. */
export const MAX_FIELDS = 1000;

export class ColumnEvidence {
  /** By dialect. */
  readonly scalars = new Map<string, ScalarEvidence>();
  /** By `nameKey`, in the order first seen. */
  readonly fields = new Map<string, ColumnEvidence>();
  elements: ColumnEvidence | undefined;
  hasObjects = false;
  /** Every file that has this column leaves its header empty. */
  unnamed = true;
  private readonly findKnown: ReturnType<typeof fieldFinder>;

  /** `known` is the type that the table or the given schema has here. */
  constructor(
    readonly name: string,
    readonly known: DataType | undefined,
    private readonly options: ConventionFlags,
  ) {
    this.findKnown = fieldFinder(known !== undefined && isStruct(known) ? known.fields : []);
  }

  get hasScalars(): boolean {
    return this.scalars.size > 0;
  }

  /** Whether it, or something inside it, has had no value, though one could tell something. */
  get lacksValues(): boolean {
    const inner = [...this.fields.values(), ...(this.elements ? [this.elements] : [])];
    if (inner.length > 0) return inner.some((part) => part.lacksValues);
    return !this.hasScalars && !this.hasObjects && (this.known === undefined || hasOpenQuestions(this.known));
  }

  /** Takes in the columns of some records. */
  addColumns(cells: Cells, members: readonly NamedCells[], dialect: string): void {
    for (const member of members) {
      const column = this.fieldFor(member.name, true);
      column.unnamed &&= member.unnamed ?? false;
      column.add(cells, member.cells, dialect);
      if (this.fields.size <= MAX_COLUMNS) continue;
      const advice = "If the keys are ids, make each entry a row of its own.";
      throw new DataError("TOO_MANY_COLUMNS", `${cells.origin.name} has more than ${MAX_COLUMNS} columns. ${advice}`);
    }
  }

  /** The evidence under a name, which is added if it is new. */
  fieldFor(name: string, isColumn: boolean): ColumnEvidence {
    const known = this.findKnown(name, isColumn);
    const key = nameKey(known?.name ?? name);
    const type = known?.type === "void" ? undefined : known?.type;
    const column =
      this.fields.get(key) ?? new ColumnEvidence(known?.name ?? (cleanName(name) || name), type, this.options);
    this.fields.set(key, column);
    return column;
  }

  /** The evidence on an array's elements, which is added if it is new. */
  elementEvidence(): ColumnEvidence {
    const { known } = this;
    const type = typeof known === "object" && known.type === "array" ? known.elementType : undefined;
    return (this.elements ??= new ColumnEvidence(this.name, type, this.options));
  }

  private scalarsIn(dialect: string): ScalarEvidence {
    const isTyped = this.known !== undefined;
    const holdsVersions = !isTyped && namesVersions(this.name);
    const evidence = this.scalars.get(dialect) ?? new ScalarEvidence(this.options, dialect, isTyped, holdsVersions);
    this.scalars.set(dialect, evidence);
    return evidence;
  }

  /** Takes in some values of this column or field. */
  add(cells: Cells, values: Int32Array, dialect: string): void {
    const { known } = this;
    if (known !== undefined && !hasOpenQuestions(known)) return;
    const { kinds } = cells;
    const present = cells.kindsAmong(values);
    const [objects, arrays] = [OBJECT, ARRAY].map((kind) => (present & (1 << kind)) !== 0);
    if (present & SCALAR_KINDS) this.scalarsIn(dialect).addAll(cells, values);
    this.hasObjects ||= objects;
    for (const member of objects ? cellsByKey(cells, values) : []) {
      if (known === undefined && this.fields.size > MAX_FIELDS) break;
      this.fieldFor(member.name, false).add(cells, member.cells, dialect);
    }
    if (arrays) {
      const { items } = containerItems(cells, objects ? values.filter((cell) => kinds[cell] === ARRAY) : values);
      this.elementEvidence().add(cells, items, dialect);
    }
  }
}

/** Whether values of a known type can still tell something: how they are written, or fields that the type lacks. */
function hasOpenQuestions(type: DataType): boolean {
  if (typeof type === "object") return type.type !== "map";
  return type !== "variant" && (isNumeric(type) || isTemporal(type));
}
