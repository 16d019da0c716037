import { DeltaTable } from "../../src/index.js";

/** Makes a table whose names need quoting, and whose columns are filled in. */
export function createOddTable(location) {
  return DeltaTable.create(location, {
    schema:
      'n BIGINT NOT NULL GENERATED ALWAYS AS IDENTITY (START WITH 5), `a "b"\n*/` DECIMAL(5,2), __proto__ BOOLEAN, ' +
      "s STRUCT<`x``y`: ARRAY<TIMESTAMP_NTZ>, `select`: TINYINT NOT NULL>, d INT NOT NULL DEFAULT 7",
    properties: { "delta.columnMapping.mode": "name", "delta.feature.allowColumnDefaults": "supported" },
  });
}
