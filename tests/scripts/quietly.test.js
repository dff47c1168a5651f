import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { capture, root } from "../../scripts/run.js";

const quietly = (title, script) =>
  capture(process.execPath, ["scripts/quietly.js", title, "sh", "-c", script]);

test("a step is one line with its progress, and the rest is in a log", () => {
  const { ok, output, errors } = quietly("A good step", 'for i in $(seq 10); do echo "[$i/10] work"; done');
  assert.deepEqual(
    [ok, output.replace(/\d+ s/, "N s"), errors],
    [true, "A good step… 20% 40% 60% 80% N s\n", ""],
  );
  assert.equal(readFileSync(join(root, "build/logs/a-good-step.log"), "utf8").match(/work/g).length, 10);
});

test("a step that fails shows the end of its log, and where the rest is", () => {
  const { ok, errors } = quietly("A bad step", "seq 500; echo the cause; exit 3");
  assert.equal(ok, false);
  assert.match(errors, /\n500\nthe cause\n\nThe whole log is build\/logs\/a-bad-step.log\n$/);
  assert.doesNotMatch(errors, /\n100\n/);
});
