// The corpus of real files is not part of the project. These tests run where it lies beside the checkout.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { DeeptileError, open } from "../../dist/index.js";
import { startNginx } from "../support/nginx.js";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const corpus = pathOf("../../../shared/corpus");
const everyday = pathOf("../../../shared/everyday");
const checkers = pathOf("../../../shared/conformance");
const skip = !existsSync(checkers) && "there is no corpus beside the checkout";

async function assertConforms(checker, ...options) {
  const { error, stdout } = await new Promise((resolve) => {
    const args = [join(checkers, checker), pathOf("../../dist/index.js"), ...options];
    execFile(process.execPath, args, (failure, text) => resolve({ error: failure, stdout: text }));
  });
  assert.match(stdout, /^[1-9]\d* passed, 0 failed$/m, stdout || error?.message);
  assert.ifError(error);
}

test("the corpus reads as expected from disk", { skip }, () => assertConforms("check.mjs"));

test("everyday files read as expected from disk", { skip }, () =>
  assertConforms("check.mjs", "--corpus", everyday),
);

test("everyday files show as expected", { skip }, () => assertConforms("shown.mjs", "--corpus", everyday));

for (const root of [corpus, everyday]) {
  test(`${basename(root)} reads as expected from nginx`, { skip }, async (t) => {
    const { url, close } = await startNginx({ root });
    t.after(close);
    await assertConforms("check.mjs", "--corpus", root, "--base", url);
  });
}

/** The first image of the dataset and, in a plate, the fields of its first well. */
async function readSomePixels(dataset) {
  const fields = (await dataset.plates[0]?.wells[0]?.fields()) ?? [];
  for (const image of [await dataset.image(), ...fields]) {
    const { data, width, height, samples } = await image.readTile({ column: 0, row: 0 });
    assert.ok(data.length > 0 && data.length === width * height * samples);
  }
}

test("each file that contradicts itself gives pixels with a warning, or a clear error", {
  skip,
}, async (t) => {
  const rows = readFileSync(join(corpus, "no-expectation.tsv"), "utf8").trim().split("\n").slice(1);
  assert.ok(rows.length > 0);
  for (const [path] of rows.map((row) => row.split("\t"))) {
    await t.test(path, async () => {
      let dataset;
      try {
        dataset = await open(join(corpus, path));
        await readSomePixels(dataset);
        assert.ok(dataset.warnings.length > 0, "it gave pixels without a warning");
      } catch (error) {
        if (!(error instanceof DeeptileError)) throw error;
        assert.match(error.code, /^(corrupt|unsupported|not-found|limit)$/);
        assert.ok(error.message.includes(path), error.message);
      } finally {
        dataset?.close();
      }
    });
  }
});
