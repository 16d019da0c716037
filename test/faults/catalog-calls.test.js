import { expect, test } from "vitest";
import { CATALOG_CASES, sweepCatalog } from "../stress/catalog-sweep.js";

test.each(CATALOG_CASES)("$name through a catalog loses and doubles nothing, whichever step fails", async (item) => {
  const { done, failed, unknown } = await sweepCatalog(item, { oneIn: 13 });
  expect(Math.min(done, failed, unknown)).toBeGreaterThan(0);
});

test("the sweep notices an operation that hides a failure", async () => {
  const [, append] = CATALOG_CASES;
  const hiding = { ...append, run: (options) => append.run(options).catch(() => undefined) };
  await expect(sweepCatalog(hiding, { oneIn: 1000 })).rejects.toThrow('the rows after "done"');
});
