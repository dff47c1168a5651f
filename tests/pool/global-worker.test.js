// In a file of its own, since the global must be there before the first worker starts.
import assert from "node:assert/strict";
import { test } from "node:test";
import { imageOfPage } from "../support/pictures.js";

test("Node's own workers are used even if a polyfill defines a global Worker", async (t) => {
  globalThis.Worker = t.mock.fn(class {});
  const image = await imageOfPage(t, { value: (x, y) => x + 2 * y });
  const { data } = await image.readRegion({ x: 3, y: 5, width: 2, height: 1 });
  assert.deepEqual([...data], [13, 14]);
  assert.equal(Worker.mock.callCount(), 0);
});
