import assert from "node:assert/strict";
import { test } from "node:test";
import { layerFaults, usesOf } from "../../scripts/layers.js";

const faultsOf = (texts) =>
  layerFaults(new Map(Object.entries(texts).map(([file, text]) => [file, usesOf(file, text)])));

test("a folder may use only those before it", () => {
  assert.deepEqual(
    faultsOf({ "src/formats/a.c": '#include "model/b.h"', "js/pool/a.ts": 'import "../base/b.js";' }),
    [],
  );
  assert.deepEqual(
    faultsOf({
      "src/model/a.c": '#include "formats/b.h"',
      "js/worker/a.ts": 'import type { B } from "../image/b.js";',
    }),
    [
      "src/model/a.c uses src/formats/b.h, which comes after it",
      "js/worker/a.ts uses js/image/b.ts, which comes after it",
    ],
  );
  assert.match(faultsOf({ "js/loose.ts": "" }).join(), /loose.ts lies outside/);
});

test("files of one folder may not use each other", () => {
  assert.deepEqual(
    faultsOf({ "js/image/a.ts": 'await import("./b.js")', "js/image/b.ts": 'export * from "./a.js";' }),
    ["These use each other: js/image/a.ts → js/image/b.ts → js/image/a.ts"],
  );
});
