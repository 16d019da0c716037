import { DeltaTable, Warehouse, writeDelta } from "../../../src/index.js";
import { serve, serveS3 } from "../../storage/support/servers.js";
import { MockGlue } from "./mock-glue.js";

/** Glue and S3, on loopback until the test ends. */
export async function newGlueLake() {
  const glue = new MockGlue();
  const { s3, storageOptions } = await serveS3({
    glueEndpoint: await serve(glue.handle),
    region: "eu-west-1",
    maxRetries: 2,
  });
  return {
    glue,
    s3,
    storageOptions,
    open: (name = "glue://shop.t") => DeltaTable.open(name, { storageOptions }),
    write: (rows, options, name = "glue://shop.t") =>
      writeDelta(name, rows, { storageOptions, mode: "append", ...options }),
    warehouse: (address = "glue://shop") => Warehouse.open(address, { storageOptions }),
    columns: () => glue.tables.get("shop.t").StorageDescriptor.Columns.map(({ Name, Type }) => `${Name} ${Type}`),
  };
}
